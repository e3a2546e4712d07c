"""What detection returns."""

import math
import sys
from dataclasses import asdict, dataclass, field, fields
from hashlib import sha256
from typing import Any, Literal

import numpy as np

from disc.core.arrays import Floats, Indices, Positions
from disc.core.messages import Message, to_json, type_name
from disc.core.version import VERSION
from disc.schemes import Scheme


@dataclass(frozen=True, eq=False)
class TokenScores:
    """offsets: (tokens, 2), in the text as given. scores: NaN where a token is not scored.

    With a model, and in the id scheme, the scores are log likelihood ratios, and `null_mean` is 0.
    """

    offsets: Positions
    scores: Floats
    null_mean: float


@dataclass(frozen=True, eq=False)
class ShiftCurve:
    """C(W,Y;n,Δ): the total score when every shift is moved by Δ. `candidates` are the Δ of other messages."""

    deltas: Floats
    totals: Floats
    null_mean: float
    threshold: float
    candidates: tuple[float, ...]

    @property
    def total(self) -> float:
        """At Δ = 0."""
        return float(self.totals[np.abs(self.deltas).argmin()])


@dataclass(frozen=True, eq=False)
class StartCurve:
    """The uncorrected p-value for each start m, in tokens. It is the threshold that counts the search.

    The test from `tested_start` has a threshold of its own, since a whole text costs less than one of its many spans.
    Released pickles have neither.
    """

    starts: Indices
    log10_p: Floats
    log10_threshold: float
    best_start: int
    tested_start: int | None = None
    log10_tested_threshold: float | None = None


@dataclass(frozen=True, eq=False)
class IdScores:
    """The ids that got the whole test, which in a short list are all. Each has its corrected p, which can exceed 1."""

    ids: tuple[Message, ...] = field(repr=False)
    log10_p: Floats


@dataclass(frozen=True)
class Checked:
    """What a search was given, so that someone else can repeat it. `models` are those that read the text."""

    text_sha256: str
    key_ids: tuple[str, ...]
    tokenizers: tuple[str, ...]
    models: tuple[str, ...]
    list_size: int | None
    list_sha256: str | None
    version: str = VERSION


def text_sha256(text: str) -> str:
    return sha256(text.encode("utf-8", "surrogatepass")).hexdigest()


@dataclass(frozen=True)
class Sentence:
    """One sentence of a marked passage. It is "unclear" if it is too short or predictable to tell."""

    span: tuple[int, int]
    verdict: Literal["marked", "unmarked", "unclear"]


@dataclass(frozen=True)
class Mark:
    """One watermark in a text. Its fields mean what those of `Detection` do. Only one that is read has `sentences`."""

    message: Message | None
    best_guess: Message | None
    doubtful_bytes: tuple[int, ...]
    scheme: str
    span: tuple[int, int]
    log10_p: float
    tokenizer: str | None = field(default=None, compare=False)
    settings: Scheme | None = field(default=None, compare=False)
    key_id: str | None = field(default=None, compare=False)
    sentences: tuple[Sentence, ...] = field(default=(), repr=False, compare=False)

    @property
    def outcome(self) -> Literal["read", "unsure"]:
        return "unsure" if self.message is None else "read"

    def to_dict(self) -> dict[str, Any]:
        return {
            "outcome": self.outcome,
            "log10_p": self.log10_p,
            **_message_fields(self),
            "scheme": self.scheme,
            "span": list(self.span),
            "tokenizer": self.tokenizer,
            "settings": self.settings and dict(vars(self.settings)),
            "key_id": self.key_id,
            "sentences": [{"span": list(each.span), "verdict": each.verdict} for each in self.sentences],
        }


@dataclass(frozen=True)
class Detection:
    """The answer of `Watermark.detect` and `Reader.detect`. docs/library.md describes each field."""

    watermarked: bool
    log10_p: float
    fpr: float
    message: Message | None
    best_guess: Message | None
    doubtful_bytes: tuple[int, ...]
    scheme: str | None
    span: tuple[int, int] | None
    notes: tuple[str, ...]
    tokens: TokenScores = field(repr=False, compare=False)
    shift_curve: ShiftCurve | None = field(repr=False, compare=False)
    start_curve: StartCurve | None = field(repr=False, compare=False)
    plotted_scheme: str = field(repr=False)
    with_model: bool = False
    without_model: "Detection | None" = field(default=None, repr=False, compare=False)
    marks: tuple[Mark, ...] = field(default=(), repr=False)
    tokenizer: str | None = field(default=None, repr=False, compare=False)
    settings: Scheme | None = field(default=None, repr=False, compare=False)
    key_id: str | None = field(default=None, repr=False, compare=False)
    checked: Checked | None = field(default=None, repr=False, compare=False)
    id_scores: IdScores | None = field(default=None, repr=False, compare=False)
    unread: tuple[int, int] | None = field(default=None, repr=False, compare=False)
    general_notes: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.scheme and self.span and not self.marks:
            only = Mark(**{each.name: getattr(self, each.name) for each in fields(Mark) if each.name != "sentences"})
            object.__setattr__(self, "marks", (only,))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # The first release's pickles have no `marks`.

    def __bool__(self) -> bool:
        """Whether the text is watermarked."""
        return self.watermarked

    @property
    def p_value(self) -> float:
        """Never 0: below the smallest float it stays there, and `log10_p` goes on."""
        return max(float(10.0**self.log10_p), sys.float_info.min)

    @property
    def outcome(self) -> Literal["none", "read", "unsure"]:
        if not self.watermarked:
            return "none"
        return "unsure" if self.message is None else "read"

    def plot(self, text: str | None = None) -> Any:
        """The verdict over its three plots, as one Plotly figure. With the `text`, each bar names its token."""
        from disc.plots.notebook import verdict_figure  # noqa: PLC0415  Only a figure needs Plotly.

        return verdict_figure(self, text)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """What a notebook shows."""
        from disc.plots.notebook import mime_bundle  # noqa: PLC0415

        return mime_bundle(self)

    def to_dict(self, *, curves: bool = True) -> dict[str, Any]:
        """Plain JSON types; bytes become hex. `curves=False` leaves out the token scores and both curves."""
        summary = {
            "outcome": self.outcome,
            "watermarked": self.watermarked,
            "p_value": self.p_value,
            "log10_p": self.log10_p,
            "fpr": self.fpr,
            **_message_fields(self),
            "scheme": self.scheme,
            "span": list(self.span) if self.span else None,
            "notes": list(self.notes),
            "with_model": self.with_model,
            "marks": [mark.to_dict() for mark in self.marks],
            "tokenizer": self.tokenizer,
            "key_id": self.key_id,
            "checked": _plain(self.checked),
            "unread": _plain(self.unread),
        }
        if not curves:
            return summary
        parts = {"tokens": self.tokens, "shift_curve": self.shift_curve, "start_curve": self.start_curve}
        return summary | {"plotted_scheme": self.plotted_scheme} | {name: _plain(part) for name, part in parts.items()}


def _message_fields(found: Mark | Detection) -> dict[str, Any]:
    return {
        "message": to_json(found.message),
        "best_guess": to_json(found.best_guess),
        "message_type": type_name(found.best_guess),
        "doubtful_bytes": list(found.doubtful_bytes),
    }


def _plain(part: Any) -> Any:
    if isinstance(part, TokenScores | ShiftCurve | StartCurve | Checked):
        return {name: _plain(value) for name, value in asdict(part).items() if value is not None}
    if isinstance(part, np.ndarray):
        if part.dtype.kind == "f":
            return [None if math.isnan(value) else value for value in part.round(4).tolist()]
        return part.tolist()
    return list(part) if isinstance(part, tuple) else part
