"""The tokens that a model's prompts begin with, a chat's system prompt above all. They need to be run only once."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import takewhile

from disc.models.engine import Engine
from disc.text.prompt import Prompt

# They differ in every field, so what their prompts share holds no part of a date.
_TIMES = datetime(1999, 1, 3, 4, 5, 7), datetime(2042, 12, 25, 22, 38, 49)
_ASKS_THE_TIME = re.compile(r"""\bstrftime_now\(\s*(?P<format>"[^"]*"|'[^']*')\s*\)""")
_TOKENS_A_DATE_MAY_GROW = 16


class SharedStart:
    """Where a prompt is cut changes its rounding. So a start is known by what stands around its date, on any day."""

    def __init__(self, model: Engine, system: str = "") -> None:
        early, late = (_start_at(model, system, time) for time in _TIMES)
        self._before_date = _common_start(early, late)
        rest = len(self._before_date)
        self._after_date = _common_start(early[rest:][::-1], late[rest:][::-1])[::-1]
        self._longest = min(max(len(early), len(late)) + _TOKENS_A_DATE_MAY_GROW, model.window // 2)

    def length_in(self, prompt: list[int]) -> int:
        """0 if the prompt begins otherwise, or has nothing more."""
        before, after = self._before_date, self._after_date
        if prompt[: len(before)] != before:
            return 0
        stops = range(min(len(before) + len(after), self._longest), min(self._longest + 1, len(prompt)))
        return next((stop for stop in stops if prompt[:stop][stop - len(after) :] == after), 0)


def _start_at(model: Engine, system: str, time: datetime) -> list[int]:
    options = {}
    if model.chats:  # transformers gives a template no other clock, so the time is written into a copy of it.
        template = model.tokenizer.get_chat_template()
        options["chat_template"] = _ASKS_THE_TIME.sub(lambda call: time.strftime(call["format"]), template)
    prompts = (replace(Prompt.of(text, system), template_options=options) for text in ("a", "1"))
    return _common_start(*map(model.encode_prompt, prompts))


def _common_start(first: Sequence[int], second: Sequence[int]) -> list[int]:
    return [token for token, _ in takewhile(lambda pair: pair[0] == pair[1], zip(first, second, strict=False))]
