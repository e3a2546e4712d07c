"""Detection for the page and its endpoint: with the model where that can be had, and else without and saying so."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import gradio as gr

from disc.models.forecasting import MOST_TOKENS_READ
from disc.models.line import Line
from disc.models.loading import has_failed, is_loaded
from disc.reader import Reader
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.views import readings
from disc.text.vocabulary import load_vocabulary
from disc.watermark import DEFAULT_FPR, Watermark
from disc.web import limits, zero_gpu
from disc.web.serving import Desk, Waiting

# Two lines, so that a check without the model never waits behind one with it.
_DESK, _CHECKS = Desk("Reading with the model…"), Line()
_SEARCHED_IN_THE_TIME_OF_ONE_READ = 10

ModelUse = Literal["no", "not offered", "if loaded", "if needed", "yes"]
"""With "if needed", a model that has not loaded is waited for only if the text does not read without it."""


@dataclass(frozen=True)
class Inquiry:
    """A checked request to detect."""

    text: str
    key: str = field(repr=False)
    model: str
    schemes: tuple[Scheme, ...]
    model_use: ModelUse = "no"
    fpr: float = DEFAULT_FPR
    prompt: str = ""
    engine: str = "torch"

    @property
    def may_use_model(self) -> bool:
        return self.model_use not in ("no", "not offered")


@dataclass(frozen=True)
class Answer:
    """A verdict, with the model and the scheme's settings that its plots rest on."""

    found: Detection
    model: str
    scheme: Scheme


def answer(inquiry: Inquiry) -> Iterator[Answer | Waiting]:
    for update in watch(inquiry):
        if isinstance(update, Waiting):
            yield update
        else:
            yield Answer(update, inquiry.model, next(s for s in inquiry.schemes if s.name == update.plotted_scheme))


def watch(inquiry: Inquiry) -> Iterator[Detection | Waiting]:
    """The wait for the model, if there is one, and then the result."""
    name, engine, use = inquiry.model, inquiry.engine, inquiry.model_use
    if inquiry.may_use_model and is_loaded(name, engine):
        yield from _with_model(inquiry)
        return
    with _CHECKS.joined(1 / limits.CHECKS_AT_ONCE) as ticket:
        ticket.called.wait()
        found = _ask(Watermark(inquiry.key, name), inquiry)
    if use == "no":
        yield found
    elif use == "not offered":
        yield _without(found, "This host does not run that model")
    elif use == "if loaded" or (use == "if needed" and found.outcome == "read"):
        # A first download takes minutes, and nobody should wait for it who need not.
        yield _without(
            found, f"The model {'could not be loaded' if has_failed(name, engine) else 'has not loaded yet'}"
        )
    else:
        try:
            yield from _with_model(inquiry)
        except OSError:
            if not has_failed(name, engine):
                raise
            yield _without(found, "The model could not be loaded")


def detect(inquiry: Inquiry) -> Detection:
    """`watch`, with the wait shown as the progress of the request."""
    for update in watch(inquiry):
        if isinstance(update, Waiting):
            gr.Progress()((0, None), update.words)
    assert isinstance(update, Detection)
    return update


def _with_model(inquiry: Inquiry) -> Iterator[Detection | Waiting]:
    task = partial(_read_on_gpu, inquiry)
    return _DESK.serve(inquiry.model, inquiry.engine, lambda _: 1 / limits.READINGS_AT_ONCE, task)


def _read(inquiry: Inquiry) -> Generator[Detection, None, None]:
    yield _ask(Reader(inquiry.key, inquiry.model, engine=inquiry.engine), inquiry)


def _gpu_seconds(inquiry: Inquiry) -> int:
    lengths = [len(view.tokens) for view in readings(load_vocabulary(inquiry.model), inquiry.text)]
    by_model = sum(min(tokens, MOST_TOKENS_READ) for tokens in lengths)
    return zero_gpu.seconds_for(read=by_model + max(lengths) // _SEARCHED_IN_THE_TIME_OF_ONE_READ)


_read_on_gpu = zero_gpu.on_gpu(_read, _gpu_seconds)


def _ask(detector: Reader | Watermark, inquiry: Inquiry) -> Detection:
    return detector.detect(inquiry.text, fpr=inquiry.fpr, scheme=inquiry.schemes, prompt=inquiry.prompt)


def _without(found: Detection, reason: str) -> Detection:
    return replace(found, notes=(f"{reason}, so the text was checked without it.", *found.notes))
