"""Find the marked stretch of a longer text, with a p-value that counts the search."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Floats, Indices, Words
from disc.core.messages import HEADERS
from disc.schemes.token.evidence import Evidence
from disc.schemes.token.prior import LOG_HEADER_CHANCES

# The p-value is the lesser of two tests, the header's and the whole message's, so each counts double.
LOG_TESTS = math.log(2)
LOG_HEADER_HYPOTHESES = LOG_TESTS + math.log(HEADERS)
_HEADERS_TRIED = 3


@dataclass(frozen=True)
class Span:
    """The best of some tests, on scores[start:stop]. `log_p` is corrected for `log_searched`."""

    start: int
    stop: int
    total: float
    log_p: float
    log_searched: float


@dataclass(frozen=True)
class Hypothesis:
    """A header or a whole message, tested: the tokens that bear on it, their v and scores, and the best span."""

    header: int
    places: Indices
    v: Words
    scores: Floats
    span: Span
    log_hypotheses: float
    """ln of the number of hypotheses of its kind."""


def promise(header: int, span: Span) -> float:
    """A header's ln p, were headers weighed by the prior. It only decides which messages are looked for."""
    return span.log_p - math.log(HEADERS) - float(LOG_HEADER_CHANCES[header])


def best_headers(scored: Iterable[tuple[Indices, Words, Floats]], evidence: Evidence) -> list[Hypothesis]:
    """The few headers of most promise, best first. `scored` has places, v and scores, with a row a header."""
    best: list[Hypothesis] = []
    first = 0
    for places, v, scores in scored:
        spans = best_spans(scores, evidence, LOG_HEADER_HYPOTHESES)
        best += [
            Hypothesis(first + row, places, v[row].copy(), scores[row].copy(), spans[row], LOG_HEADER_HYPOTHESES)
            for row in np.argsort([promise(*each) for each in enumerate(spans, first)])[:_HEADERS_TRIED].tolist()
        ]
        best = sorted(best, key=lambda each: promise(each.header, each.span))[:_HEADERS_TRIED]
        first += len(spans)
    return best


def log_span_count(count: int) -> float:
    """ln of the weight that each proper span carries: half of the chance is theirs, half the whole text's."""
    return math.log(count * (count + 1))


def best_spans(scores: Floats, evidence: Evidence, log_hypotheses: float, *, whole: bool = True) -> list[Span]:
    """For each row of scores (rows, n), n > 0, the span with the least corrected p-value.

    `log_hypotheses` counts what else was searched. With `whole`, the entire row competes at a lower price.
    """
    rows, count = np.arange(len(scores)), scores.shape[1]
    sums = np.zeros((len(scores), count + 1))
    np.cumsum(scores, axis=1, out=sums[:, 1:])
    places = np.arange(count + 1)
    starts, stops = [np.zeros_like(rows)], [np.full_like(rows, count)]
    for toll in evidence.tolls:
        gains = sums - toll * places
        stop = (gains - np.minimum.accumulate(gains, axis=1)).argmax(axis=1)
        starts.append(np.where(places <= stop[:, None], gains, np.inf).argmin(axis=1))
        stops.append(stop)
    first, last = np.array(starts), np.array(stops)
    totals = sums[rows, last] - sums[rows, first]
    searched = np.where(whole & (last - first == count), math.log(2), log_span_count(count)) + log_hypotheses
    log_ps = np.where(last > first, evidence.log_tail(last - first, totals) + searched, np.inf)
    best = log_ps.argmin(axis=0)
    columns = (array[best, rows].tolist() for array in (first, last, totals, log_ps, searched))
    return [Span(*fields) for fields in zip(*columns, strict=True)]
