"""What detection returns."""

import math
import sys
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from disc.core.arrays import Floats, Indices, Positions
from disc.core.messages import Message, to_json, type_name
from disc.core.prf import to_words
from disc.core.stats import score_threshold, total_scores
from disc.marks import Sighting
from disc.schemes.finding import Workings

_SHIFT_GRID = np.arange(-128, 129) / 256
_LN_10 = math.log(10)


@dataclass(frozen=True, eq=False)
class TokenScores:
    """offsets: (tokens, 2), in the text as given. scores: NaN where a token is not scored.

    With a model the scores are log likelihood ratios, and `null_mean` is 0, where a token says nothing.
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


@dataclass(frozen=True)
class Mark:
    """One watermark in a text. Its fields mean what those of `Detection` do."""

    message: Message | None
    best_guess: Message | None
    doubtful_bytes: tuple[int, ...]
    scheme: str
    span: tuple[int, int]
    log10_p: float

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

    def __post_init__(self) -> None:
        if self.scheme and self.span and not self.marks:
            only = Mark(self.message, self.best_guess, self.doubtful_bytes, self.scheme, self.span, self.log10_p)
            object.__setattr__(self, "marks", (only,))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # Released pickles have no `marks`.

    @property
    def p_value(self) -> float:
        """Never 0: below the smallest float it stays there, and `log10_p` goes on."""
        return max(float(10.0**self.log10_p), sys.float_info.min)

    @property
    def outcome(self) -> Literal["none", "read", "unsure"]:
        if not self.watermarked:
            return "none"
        return "unsure" if self.message is None else "read"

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
    if isinstance(part, TokenScores | ShiftCurve | StartCurve):
        return {name: _plain(value) for name, value in asdict(part).items() if value is not None}
    if isinstance(part, np.ndarray):
        if part.dtype.kind == "f":
            return [None if math.isnan(value) else value for value in part.round(4).tolist()]
        return part.tolist()
    return list(part) if isinstance(part, tuple) else part


def token_scores(offsets: Positions, workings: Workings | None) -> TokenScores:
    scores = np.full(len(offsets), np.nan)
    if workings:
        places, shown = workings.shown_scores()
        scores[places] = shown
    return TokenScores(offsets, scores, workings.null_mean if workings else 1.0)


def scores_of_marks(marks: list[Sighting], shown: Sighting) -> TokenScores:
    """Those of `shown`, but inside each other mark's span the tokens and scores of the view that found it."""
    whole, parts = token_scores(shown.reading.offsets(), shown.finding.workings), []
    for mark in marks:
        if mark is not shown and (workings := mark.finding.workings):
            first, last = workings.places[[0, -1]].tolist()
            scores = np.full(last + 1 - first, np.nan)
            scores[workings.places - first] = workings.scores()
            own = TokenScores(mark.reading.offsets(slice(first, last + 1)), scores, workings.null_mean)
            parts.append(((mark.start, mark.stop), own))
    return spliced(whole, parts, whole.null_mean) if parts else whole


def spliced(around: TokenScores, parts: Iterable[tuple[tuple[int, int], TokenScores]], null_mean: float) -> TokenScores:
    """`around`, with each part's own tokens inside its span, and all on the scale of `null_mean`."""
    kept, offsets, scores = np.ones(len(around.scores), bool), [], []
    starts, stops = np.ascontiguousarray(around.offsets.T)
    for span, own in parts:
        inside = slice(*np.searchsorted(own.offsets[:, 0], span))
        if inside.start < inside.stop:
            first, last = own.offsets[inside][[0, -1], [0, 1]].tolist()
            kept[stops.searchsorted(first, "right") : starts.searchsorted(last)] = False
            offsets.append(own.offsets[inside])
            scores.append(_on_scale(own.scores[inside], own.null_mean, null_mean))
    all_offsets = np.concatenate([around.offsets[kept], *offsets])
    all_scores = np.concatenate([_on_scale(around.scores[kept], around.null_mean, null_mean), *scores])
    order = np.argsort(all_offsets[:, 0], kind="stable")
    return TokenScores(all_offsets[order], all_scores[order], null_mean)


def _on_scale(scores: Floats, own_mean: float, mean: float) -> Floats:
    """Each scheme's plain score has a variance equal to its mean. A model's evidence has no counterpart in it."""
    if own_mean == mean:
        return scores
    if 0 in (own_mean, mean):
        return np.full_like(scores, np.nan)
    return mean + (scores - own_mean) * math.sqrt(mean / own_mean)


def shift_curve(workings: Workings, log_fpr: float) -> ShiftCurve:
    places, v = workings.places[workings.counted], workings.v[workings.counted]
    flips = np.zeros_like(v) if workings.flips is None else workings.flips[workings.counted]
    shifts, log_p = to_words(_SHIFT_GRID), log_fpr - workings.log_searched
    if workings.log_ratios:
        totals = np.array([workings.log_ratios(places, (v - shift) ^ flips).sum() for shift in shifts])
        return ShiftCurve(_SHIFT_GRID.copy(), totals, 0.0, -log_p, workings.candidate_offsets)
    totals, threshold = total_scores(v.ravel(), shifts, flips.ravel()), score_threshold(v.size, log_p)
    return ShiftCurve(_SHIFT_GRID.copy(), totals, float(v.size), threshold, workings.candidate_offsets)


def start_curve(workings: Workings, log_fpr: float) -> StartCurve:
    return StartCurve(
        starts=workings.starts,
        log10_p=np.minimum(workings.start_log_p, 0) / _LN_10,
        log10_threshold=(log_fpr - workings.log_starts_searched) / _LN_10,
        best_start=workings.best_start,
        tested_start=workings.best_start if workings.tested_start is None else workings.tested_start,
        log10_tested_threshold=(log_fpr - workings.log_searched) / _LN_10,
    )
