"""Find the marked stretch of a longer text, with a p-value that counts the search."""

import math
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Floats
from disc.core.stats import log_tail

# A token pays this toll to be in a span: the first suits lively text, the second predictable text.
_TOLLS = (1.7, 1.25)


@dataclass(frozen=True)
class Span:
    """The best of some tests, on scores[start:stop]. `log_p` is corrected for `log_searched`."""

    start: int
    stop: int
    total: float
    log_p: float
    log_searched: float


def log_span_count(count: int) -> float:
    """ln of the weight that each proper span carries: half of the chance is theirs, half the whole text's."""
    return math.log(count * (count + 1))


def best_spans(scores: Floats, log_hypotheses: float, *, whole: bool = True) -> list[Span]:
    """For each row of scores (rows, n), n > 0, the span with the least corrected p-value.

    `log_hypotheses` counts what else was searched. With `whole`, the entire row competes at a lower price.
    """
    rows, count = np.arange(len(scores)), scores.shape[1]
    sums = np.zeros((len(scores), count + 1))
    np.cumsum(scores, axis=1, out=sums[:, 1:])
    places = np.arange(count + 1)
    starts, stops = [np.zeros_like(rows)], [np.full_like(rows, count)]
    for toll in _TOLLS:
        gains = sums - toll * places
        stop = (gains - np.minimum.accumulate(gains, axis=1)).argmax(axis=1)
        starts.append(np.where(places <= stop[:, None], gains, np.inf).argmin(axis=1))
        stops.append(stop)
    first, last = np.array(starts), np.array(stops)
    totals = sums[rows, last] - sums[rows, first]
    searched = np.where(whole & (last - first == count), math.log(2), log_span_count(count)) + log_hypotheses
    log_ps = np.where(last > first, log_tail(last - first, totals) + searched, np.inf)
    best = log_ps.argmin(axis=0)
    columns = (array[best, rows].tolist() for array in (first, last, totals, log_ps, searched))
    return [Span(*fields) for fields in zip(*columns, strict=True)]
