"""The numbers in a detection's three plots: each token's score, the total against the shift, and p over the start."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from disc.core.arrays import Floats, Positions
from disc.core.prf import to_words
from disc.core.stats import score_threshold, total_scores
from disc.detection.marks import LocatedMark
from disc.result import ShiftCurve, StartCurve, TokenScores
from disc.schemes.result import PlotData, SchemeResult

_SHIFT_GRID = np.arange(-128, 129) / 256
_CELLS_AT_ONCE = 1 << 20
_LN_10 = math.log(10)


def token_scores(offsets: Positions, plot_data: PlotData | None) -> TokenScores:
    """Of the tokens at `offsets`, with NaN for those that `plot_data` does not score."""
    scores = np.full(len(offsets), np.nan)
    if plot_data:
        scores[plot_data.places] = plot_data.scores()
    return TokenScores(offsets, scores, plot_data.null_mean if plot_data else 1.0)


def scores_of_marks(marks: list[LocatedMark], shown: LocatedMark) -> TokenScores:
    """Those of `shown`, but inside each other mark's span the tokens and scores of the view that found it."""
    own = token_scores(shown.view.offsets(), shown.result.plot_data)
    if len(shown.view.tokens) < len(shown.view.whole.tokens):
        unscored = replace(token_scores(shown.view.whole.offsets(), None), null_mean=own.null_mean)
        own = spliced(unscored, [(shown.view.span_of(0, -1), own)], own.null_mean)
    parts = []
    for mark in marks:
        if mark is not shown and (plot_data := mark.result.plot_data):
            first, last = plot_data.places[[0, -1]].tolist()
            # Its opening is not scored, and must not show the scores that it has under the other mark's message.
            first = min(first, mark.result.span[0]) if mark.result.span else first
            scores = np.full(last + 1 - first, np.nan)
            scores[plot_data.places - first] = plot_data.scores()
            offsets = mark.view.offsets(slice(first, last + 1))
            parts.append(((mark.start, mark.stop), TokenScores(offsets, scores, plot_data.null_mean)))
    return spliced(own, parts, own.null_mean) if parts else own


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


def of_a_mark(result: SchemeResult, fpr: float) -> tuple[ShiftCurve | None, StartCurve | None]:
    """The curves of a test that passes: the message's own, unless only another test of the mark does."""
    shift = shift_curve(result.plot_data, fpr)
    if shift and result.stronger_test and shift.total < shift.threshold:
        return shift_curve(result.stronger_test, fpr), start_curve(result.stronger_test, fpr)
    return shift, start_curve(result.plot_data, fpr)


def of_a_miss(
    offsets: Positions, best: PlotData | None, fpr: float
) -> tuple[TokenScores, ShiftCurve | None, StartCurve | None]:
    """The scores and their total at a shift that no search chose, and the p-values of the `best` test."""
    noise = best and best.without_fit()
    # No shift has a better claim than another, so the threshold pays for all that are drawn.
    return token_scores(offsets, noise), shift_curve(noise, fpr / len(_SHIFT_GRID)), start_curve(best, fpr)


def shift_curve(plot_data: PlotData | None, fpr: float) -> ShiftCurve | None:
    """The total score when every shift is moved by Δ, with the threshold for `fpr`."""
    if plot_data is None:
        return None
    places, v = plot_data.places[plot_data.counted], plot_data.v[plot_data.counted]
    flips = np.zeros_like(v) if plot_data.flips is None else plot_data.flips[plot_data.counted]
    shifts, log_p = to_words(_SHIFT_GRID), math.log(fpr) - plot_data.log_searched
    if plot_data.log_ratios:
        groups = np.array_split(shifts[:, None, None], min(len(shifts), 1 + len(shifts) * v.size // _CELLS_AT_ONCE))
        totals = np.concatenate([plot_data.log_ratios(places, (v - some) ^ flips).sum(axis=1) for some in groups])
        return ShiftCurve(
            _SHIFT_GRID.copy(), totals, 0.0, -log_p - plot_data.log_sharpened, plot_data.candidate_offsets
        )
    totals, threshold = total_scores(v.ravel(), shifts, flips.ravel()), score_threshold(v.size, log_p)
    return ShiftCurve(_SHIFT_GRID.copy(), totals, float(v.size), threshold, plot_data.candidate_offsets)


def start_curve(plot_data: PlotData | None, fpr: float) -> StartCurve | None:
    """The uncorrected p-value for each start m, with the threshold for `fpr`."""
    if plot_data is None:
        return None
    log_fpr = math.log(fpr)
    return StartCurve(
        starts=plot_data.starts,
        log10_p=np.minimum(plot_data.start_log_p, 0) / _LN_10,
        log10_threshold=(log_fpr - plot_data.log_starts_searched) / _LN_10,
        best_start=plot_data.best_start,
        tested_start=plot_data.best_start if plot_data.tested_start is None else plot_data.tested_start,
        log10_tested_threshold=(log_fpr - plot_data.log_searched) / _LN_10,
    )
