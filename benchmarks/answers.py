"""A chat model's answers for the benchmarks, written by `Writer` and cached between commands.

Keys and seeds follow from the name of the setting, and requests and messages from their place in `inputs/`.
"""

import hashlib
import json
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.batching import BatchedModel
from benchmarks.corpus import CACHE, load_network
from disc import Writer
from disc.core.messages import Message
from disc.lessons.edits import delete_words
from disc.models.presets import CHAT_MODEL
from disc.text.forecast import Forecast
from disc.text.vocabulary import load_vocabulary
from disc.write_options import Keywords

SMALL_MODEL = "HuggingFaceTB/SmolLM2-135M-Instruct"

# The model as it is published, for a set length, with nothing read on the way.
BARE = Keywords(system="", min_p=0, until_read=False, with_model=False)
_BATCH = 32
_RECENT_TEXTS = 512


@cache
def inputs(name: str) -> list[str]:
    return Path(__file__).with_name("inputs").joinpath(f"{name}.txt").read_text(encoding="utf-8").splitlines()


class RememberingModel(BatchedModel):
    """Keeps what it expected of each text that it read, so that a change to the search needs no new forward pass."""

    def __init__(self, network: Any, tokenizer: Any) -> None:
        super().__init__(network, tokenizer)
        self._recent: deque[tuple[list[int], list[int], Forecast]] = deque(maxlen=_RECENT_TEXTS)

    def forecast(self, prompt: list[int], tokens: list[int]) -> Forecast:
        for earlier_prompt, earlier, known in self._recent:
            if (earlier_prompt, earlier[: len(tokens)]) == (prompt, tokens):  # A model never looks ahead.
                return known[: len(tokens)]
        digest = hashlib.sha256(repr((self.network.name_or_path, prompt, tokens)).encode()).hexdigest()
        path = CACHE / f"forecast-{digest[:20]}.npz"
        if not path.exists():
            CACHE.mkdir(exist_ok=True)
            np.savez(path, *super().forecast(prompt, tokens).arrays())
        with np.load(path) as arrays:
            self._recent.append((prompt, tokens, Forecast(*arrays.values())))
        return self._recent[-1][2]


@cache
def batched_model(name: str = CHAT_MODEL) -> RememberingModel:
    return RememberingModel(*load_network(name))


@dataclass(frozen=True)
class Setting:
    """messages: "words", "8 bytes" or "4 bits", the last by the paper's scheme."""

    messages: str = "words"
    tokens: int = 200
    temperature: float = 0.7
    top_p: float = 1.0
    may_end: bool = False


@dataclass(frozen=True)
class Answer:
    setting: Setting
    index: int
    text: str = ""
    tokens: int = 0
    entropy: float = 0.0

    def random_bytes(self, purpose: str, count: int) -> bytes:
        return hashlib.shake_256(f"{self.setting}/{self.index}/{purpose}".encode()).digest(count)

    def cut(self, tokens: int) -> str:
        ends = load_vocabulary(CHAT_MODEL).encode(self.text)[1][:tokens, 1]
        return self.text[: ends[-1]]

    def with_deletions(self, share: float) -> str:
        return delete_words(self.text, share, "", np.random.default_rng(self.index))

    @property
    def key(self) -> bytes:
        return self.random_bytes("key", 16)

    @property
    def request(self) -> str:
        return inputs("requests")[self.index % len(inputs("requests"))]

    @property
    def scheme(self) -> str:
        return "paper" if self.setting.messages == "4 bits" else "token"

    @property
    def message(self) -> Message:
        if self.setting.messages == "4 bits":
            return self.random_bytes("message", 1)[0] >> 4
        if self.setting.messages == "8 bytes":
            return self.random_bytes("message", 8)
        return inputs(self.setting.messages)[self.index % len(inputs(self.setting.messages))]


def answers(setting: Setting, count: int, make: type[Answer] = Answer) -> list[Answer]:
    made = []
    for first in range(0, count, _BATCH):
        blanks = [make(setting, index) for index in range(first, min(first + _BATCH, count))]
        rows = cached(blanks, partial(_write_all, blanks))
        made += [replace(blank, **row) for blank, row in zip(blanks, rows, strict=True)]
    return made


def _write_all(blanks: list[Answer]) -> list[dict[str, object]]:
    return batched_model().run([partial(_write, blank) for blank in blanks])


def _write(blank: Answer) -> dict[str, object]:
    setting = blank.setting
    options = BARE | Keywords(
        max_new_tokens=setting.tokens,
        min_new_tokens=0 if setting.may_end else setting.tokens,
        temperature=setting.temperature,
        top_p=setting.top_p,
        seed=int.from_bytes(blank.random_bytes("seed", 4)),
    )
    written = Writer(blank.key, batched_model()).generate(blank.request, blank.message, scheme=blank.scheme, **options)
    return {"text": written.text.strip(), "tokens": written.tokens, "entropy": written.entropy}


def cached(name: object, make: Callable[[], list[Any]]) -> list[Any]:
    path = CACHE / f"answers-{hashlib.sha256(repr(name).encode()).hexdigest()[:20]}.json"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        path.write_text(json.dumps(make()))
    return list(json.loads(path.read_text()))
