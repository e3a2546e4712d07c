"""The text that the lessons take apart: the ready-made one, or a visitor's, read without the model or with it."""

import json
import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from disc.core.arrays import Positions
from disc.core.messages import Payload
from disc.core.prf import root_secret
from disc.lessons.message_path import SCHEME, Carrier, carriers
from disc.lessons.reading import LessonReading, reread
from disc.models.forecasting import forecast_text
from disc.models.loading import load_model
from disc.text.forecast import Forecast
from disc.text.views import headless_views, views_of
from disc.text.vocabulary import CHAT_MODEL, load_vocabulary
from disc.web.host import DEMO_KEY, Host
from disc.web.requests import WriteRequest
from disc.web.runtime import writing, zero_gpu
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.writing import Written

_EXAMPLE_LOCK = threading.Lock()

FILE = Path(__file__).with_name("worked_example.json")
MESSAGE = "hello"


@dataclass(frozen=True)
class Study:
    """`written` is None for the ready-made text. Where its word cannot be followed, `obstacle` says why."""

    text: str
    reading: LessonReading
    written: Written | None = None
    payload: Payload | None = None
    carriers: list[Carrier] = field(default_factory=list, repr=False)
    obstacle: str = ""


def example() -> Study:
    """A class that opens the tab together reads it once."""
    with _EXAMPLE_LOCK:
        return _example()


@cache
def _example() -> Study:
    saved, payload = WorkedExample(), Payload.of(MESSAGE)
    root, vocabulary = root_secret(DEMO_KEY), load_vocabulary(CHAT_MODEL)
    reading = reread(root, vocabulary, saved.text, SCHEME, saved.forecast)
    return Study(saved.text, reading, None, payload, carriers(root, vocabulary, payload, saved.tokens, saved.opening))


def without_model(host: Host, written: Written) -> Study:
    request = written.request
    root, vocabulary = root_secret(request.key or ""), load_vocabulary(request.model)
    study = Study(written.text, reread(root, vocabulary, written.text, request.scheme, None), written)
    if request.scheme != SCHEME:
        return replace(study, obstacle="hides a single shift, with no letters to follow")
    # Each token's piece, and the votes for other messages, would show a forger which tokens to keep and which to swap.
    if request.key == host.own_key != DEMO_KEY:
        return replace(study, obstacle="was written with the host's secret key, whose workings stay hidden")
    payload, tokens = Payload.of(request.message), [step.chosen.token for step in written.steps]
    opening = sum(step.in_opening for step in written.steps)
    return replace(study, payload=payload, carriers=carriers(root, vocabulary, payload, tokens, opening))


def with_model(written: Written) -> Iterator[LessonReading | Waiting]:
    request = written.request
    tokens = min(len(written.steps), request.sampling.max_new_tokens)
    return writing.serve(request, tokens, partial(_reread_on_gpu, request, written.text))


def _reread(request: WriteRequest, text: str) -> Generator[LessonReading, None, None]:
    model = load_model(request.model, engine=request.engine)
    forecast = partial(forecast_text, model, prompt=None)
    yield reread(root_secret(request.key or ""), model.vocabulary, text, request.scheme, forecast)


def _gpu_seconds(request: WriteRequest, text: str) -> int:
    # One view's worth more, for the searches.
    views = views_of(load_vocabulary(request.model), text)
    lengths = [len(view.tokens) for view in (*views, *headless_views(views))]
    return zero_gpu.seconds_for(read=sum(lengths) + max(lengths, default=0))


_reread_on_gpu = zero_gpu.on_gpu(_reread, _gpu_seconds)


class WorkedExample:
    """The ready-made answer, with the model's forecast of it, so that it reads before any model has loaded.

    scripts/worked_example.py writes it. No score or verdict is stored.
    """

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
