"""Detection for the page and its endpoint: with the model where that can be had, and else without and saying so."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from disc.models.loading import has_failed, is_loaded, load_model
from disc.reader import Reader
from disc.result import Detection
from disc.schemes import Scheme
from disc.watermark import DEFAULT_FPR, Watermark
from disc.web.zero_gpu import on_gpu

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

    @property
    def may_use_model(self) -> bool:
        return self.model_use not in ("no", "not offered")


def detect(inquiry: Inquiry) -> Detection:
    name, use = inquiry.model, inquiry.model_use
    if inquiry.may_use_model and is_loaded(name):
        [found] = _with_model(inquiry)
        return found
    found = _ask(Watermark(inquiry.key, name), inquiry)
    if use == "no":
        return found
    if use == "not offered":
        return _without(found, "This host does not run that model")
    # A first download takes minutes, and nobody should wait for it who need not.
    if use == "if loaded" or (use == "if needed" and found.outcome == "read"):
        return _without(found, "The model could not be loaded" if has_failed(name) else "The model has not loaded yet")
    try:
        load_model(name)
    except OSError:
        return _without(found, "The model could not be loaded")
    return detect(inquiry)


@on_gpu
def _with_model(inquiry: Inquiry) -> Iterator[Detection]:
    yield _ask(Reader(inquiry.key, inquiry.model), inquiry)


def _ask(detector: Reader | Watermark, inquiry: Inquiry) -> Detection:
    return detector.detect(inquiry.text, fpr=inquiry.fpr, scheme=inquiry.schemes, prompt=inquiry.prompt)


def _without(found: Detection, reason: str) -> Detection:
    return replace(found, notes=(f"{reason}, so the text was checked without it.", *found.notes))
