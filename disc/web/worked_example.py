"""The lessons' ready-made answer, with the model's forecast of it, so that it reads before any model has loaded.

`python -m disc.web.worked_example` writes it anew. No score or verdict is stored.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from disc.core.arrays import Positions
from disc.models.forecasting import forecast_text
from disc.models.loading import load_model
from disc.text.forecast import Forecast
from disc.text.prompt import Prompt
from disc.text.views import readings
from disc.text.vocabulary import CHAT_MODEL
from disc.web import presets, writing
from disc.web.host import DEMO_KEY, Host

FILE = Path(__file__).with_name("worked_example.json")
MESSAGE = "hello"
_PROMPT = Prompt.of("Tell me a story about a fox who finds a map.", presets.SYSTEM_PROMPT)
# Longer than the message needs, so that the lessons have enough tokens of each kind to compare.
_SAMPLING = replace(presets.CHAT.sampling, min_new_tokens=300, seed=0, until_read=True, with_model=True)


class WorkedExample:
    def __init__(self) -> None:
        saved = json.loads(FILE.read_text(encoding="utf-8"))
        self.text: str = saved["text"]
        self.tokens: list[int] = saved["tokens"]
        self.opening: int = saved["opening"]
        self._view: dict[str, Any] = saved["view"]

    def forecast(self, tokens: Positions) -> Forecast | None:
        """Only the text as given has one."""
        if tokens.tolist() != self._view["tokens"]:
            return None
        rivals, *logits = self._view["forecast"]
        return Forecast(np.array(rivals, np.int32), *(np.array(each, np.float32) for each in logits))


def _make() -> dict[str, Any]:
    order = Host((CHAT_MODEL,)).order(None, _PROMPT, _SAMPLING, DEMO_KEY, MESSAGE, "token", 4)
    *_, last = writing.write(order)
    assert isinstance(last, writing.Progress)
    model = load_model(order.model, engine=order.engine)
    tokens = readings(model.vocabulary, last.text)[-1].tokens
    rivals, *logits = forecast_text(model, tokens, None).arrays()
    forecast = [rivals.tolist(), *(each.astype(float).round(2).tolist() for each in logits)]
    return {
        "text": last.text,
        "tokens": [step.chosen.token for step in last.steps],
        "opening": sum(step.in_opening for step in last.steps),
        "view": {"tokens": tokens.tolist(), "forecast": forecast},
    }


if __name__ == "__main__":
    FILE.write_text(json.dumps(_make(), separators=(",", ":")) + "\n", encoding="utf-8")
