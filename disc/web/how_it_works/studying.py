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
from disc.core.keys import root_secret
from disc.core.messages import Message, Payload
from disc.core.prf import Secret
from disc.lessons.message_path import SCHEME, Carrier, carriers
from disc.lessons.reading import LessonReading, pieces_of, reread
from disc.models.forecasting import LONGEST_PART, forecast_text
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL
from disc.models.token_loop import Candidate, Step
from disc.schemes import Scheme
from disc.text.forecast import Forecast
from disc.text.views import views_of
from disc.text.vocabulary import Vocabulary, load_vocabulary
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
    """`written` is the visitor's latest text, and `is_own` says whether this is that text or the ready-made one.

    Where the latest text's message cannot be followed, `obstacle` says why. `pieces` has each step's characters.
    """

    text: str
    message: Message
    scheme: Scheme
    steps: tuple[Step, ...] = field(repr=False)
    pieces: list[str] = field(repr=False)
    reading: LessonReading
    carriers: list[Carrier] = field(default_factory=list, repr=False)
    written: Written | None = None
    is_own: bool = False
    obstacle: str = ""


@dataclass
class OpenStudy:
    """What the tab remembers of a visitor."""

    study: Study | None = None


def example() -> Study:
    """A class that opens the tab together reads it once."""
    with _EXAMPLE_LOCK:
        return _example()


@cache
def _example() -> Study:
    saved, root, vocabulary = WorkedExample(), root_secret(DEMO_KEY), load_vocabulary(CHAT_MODEL)
    steps, reading = saved.steps(root, vocabulary), reread(root, vocabulary, saved.text, SCHEME, saved.forecast)
    carried = carriers(root, vocabulary, Payload.of(MESSAGE), steps)
    return Study(saved.text, MESSAGE, SCHEME, steps, pieces_of(vocabulary, steps), reading, carried)


def of_latest(host: Host, written: Written | None) -> Study:
    """It runs no model."""
    if not (written and written.text.strip()):
        return replace(example(), written=written, obstacle="is empty")
    request, steps = written.request, written.steps
    root, vocabulary = root_secret(request.key), load_vocabulary(request.model)
    reading, pieces = reread(root, vocabulary, written.text, request.scheme, None), pieces_of(vocabulary, steps)
    study = Study(written.text, request.message, request.scheme, steps, pieces, reading, written=written, is_own=True)
    if request.scheme != SCHEME:
        return replace(study, obstacle="hides a single shift, with no letters to follow")
    # Each token's piece, and the votes for other messages, would show a forger which tokens to keep and which to swap.
    if request.key == host.own_key != DEMO_KEY:
        return replace(study, obstacle="was written with the host's secret key, whose workings stay hidden")
    return replace(study, carriers=carriers(root, vocabulary, Payload.of(request.message), steps))


def with_model(study: Study) -> Iterator[Study | Waiting]:
    """The wait, and then a visitor's text with the model's reading of it."""
    assert study.written is not None
    request = study.written.request
    tokens = min(len(study.steps), LONGEST_PART)
    for update in writing.serve(request, tokens, partial(_reread_on_gpu, request, study.text)):
        yield update if isinstance(update, Waiting) else replace(study, reading=update)


def _reread(request: WriteRequest, text: str) -> Generator[LessonReading, None, None]:
    model = load_model(request.model, engine=request.engine)
    forecast = partial(forecast_text, model, prompt=None)
    yield reread(root_secret(request.key), model.vocabulary, text, request.scheme, forecast)


def _gpu_seconds(request: WriteRequest, text: str) -> int:
    # Two views' worth more, for excerpts and the searches.
    lengths = [len(view.tokens) for view in views_of(load_vocabulary(request.model), text)]
    return zero_gpu.seconds_for(read=sum(lengths) + 2 * max(lengths, default=0))


_reread_on_gpu = zero_gpu.on_gpu(_reread, _gpu_seconds)


class WorkedExample:
    """The ready-made answer, with the model's forecast of it, so that it reads before any model has loaded.

    scripts/worked_example.py writes it. No score or verdict is stored.
    """

    def __init__(self) -> None:
        saved = json.loads(FILE.read_text(encoding="utf-8"))
        self.text: str = saved["text"]
        self._records: list[Any] = saved["steps"]
        self._view: dict[str, Any] = saved["view"]

    def steps(self, root: Secret, vocabulary: Vocabulary) -> tuple[Step, ...]:
        """The races are run again, among the candidates that the model offered."""
        sampler, steps = SCHEME.sampler(root, vocabulary, MESSAGE), []
        for token, how, offers in self._records:
            offered = {each: Candidate(each, vocabulary.decode([each]), chance) for each, chance in offers}
            chances = np.zeros(max(offered) + 1, np.float32)
            chances[list(offered)] = [chance for _, chance in offers]
            draws = sampler.explain(chances, list(offered)) if how == "keyed" else []
            steps.append(Step(offered[token], how == "opening", tuple(offered.values()), tuple(draws), how == "forced"))
            sampler.advance(token, offered[token].probability)
        return tuple(steps)

    def forecast(self, tokens: Positions) -> Forecast | None:
        """Only the text as given has one."""
        if tokens.tolist() != self._view["tokens"]:
            return None
        rivals, *logits = self._view["forecast"]
        return Forecast(np.array(rivals, np.int32), *(np.array(each, np.float32) for each in logits))
