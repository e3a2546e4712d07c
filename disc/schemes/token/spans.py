"""Find the marked stretch of a longer text, with a p-value that counts the search."""

import math
from dataclasses import dataclass, replace

import numpy as np

from disc.core.arrays import Floats, Indices, Words
from disc.core.messages import HEADERS
from disc.schemes.token.evidence import Evidence
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.prior import LOG_HEADER_CHANCES

# The p-value is the lesser of two tests, the header's and the whole message's, so each counts double.
LOG_TESTS = math.log(2)
LOG_HEADER_HYPOTHESES = LOG_TESTS + math.log(HEADERS)
_HEADERS_TRIED = 3
LEAST_NATS_OF_A_GAP = 12.0
"""So much evidence against a mark, in a long stretch of it, cuts it in two."""


@dataclass(frozen=True)
class Span:
    """The best of some tests, on scores[start:stop]. `log_p` is corrected for `log_searched`."""

    start: int
    stop: int
    total: float
    log_p: float
    log_searched: float

    @property
    def nats(self) -> float:
        """Its evidence before the search is paid for."""
        return self.log_searched - self.log_p


@dataclass(frozen=True)
class SpanTest:
    """A header or a whole message, tested: the tokens that bear on it, their v and scores, and the best span."""

    header: int
    places: Indices
    v: Words
    scores: Floats
    span: Span
    log_hypotheses: float
    """ln of the number of hypotheses of its kind."""
    tokens_in_text: int
    """How many such tokens the whole text has."""

    @property
    def first(self) -> int:
        return int(self.places[self.span.start])

    @property
    def last(self) -> int:
        return int(self.places[self.span.stop - 1])

    def narrowed(self, evidence: Evidence) -> "SpanTest":
        """With the span that fits best, though the whole text may cost less."""
        return replace(self, span=_best_spans(self.scores[None], evidence, 0, self.tokens_in_text, whole=False)[0])


def tested(
    header: int, places: Indices, v: Words, evidence: Evidence, log_hypotheses: float, tokens_in_text: int
) -> SpanTest:
    scores = evidence.scores(places, v)
    [span] = _best_spans(scores[None], evidence, log_hypotheses, tokens_in_text)
    return SpanTest(header, places, v, scores, span, log_hypotheses, tokens_in_text)


def weighted_log_p(header: int, span: Span) -> float:
    """A header's ln p, were headers weighed by the prior. It only decides which messages are looked for."""
    return span.log_p - math.log(HEADERS) - float(LOG_HEADER_CHANCES[header])


def best_headers(numbers: KeyedNumbers, evidence: Evidence) -> list[SpanTest]:
    """The few headers of most promise, best first."""
    best: list[SpanTest] = []
    first, searched = 0, (LOG_HEADER_HYPOTHESES, numbers.header_tokens_in_text)
    for places, v in numbers.under_headers():
        scores = evidence.scores(places, v)
        spans = _best_spans(scores, evidence, *searched)
        best += [
            SpanTest(first + row, places, v[row].copy(), scores[row].copy(), spans[row], *searched)
            for row in np.argsort([weighted_log_p(*each) for each in enumerate(spans, first)])[:_HEADERS_TRIED].tolist()
        ]
        best = sorted(best, key=lambda each: weighted_log_p(each.header, each.span))[:_HEADERS_TRIED]
        first += len(spans)
    return best


def best_stretch(scores: Floats) -> tuple[range, float]:
    """The run with the greatest sum, and that sum."""
    sums = np.r_[0, scores.cumsum()]
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    start = stop - int(sums[stop::-1].argmin())
    return range(start, stop), float(sums[stop] - sums[start])


def log_span_count(count: int) -> float:
    """ln of the weight that each proper span carries: half of the chance is theirs, half the whole text's."""
    return math.log(count * (count + 1))


def _best_spans(
    scores: Floats, evidence: Evidence, log_hypotheses: float, tokens_in_text: int, *, whole: bool = True
) -> list[Span]:
    """For each row of scores (rows, n), n > 0, the span with the least corrected p-value.

    The row is part of a text of `tokens_in_text` tokens, and `log_hypotheses` counts what else was searched.
    With `whole`, the entire text competes at a lower price.
    """
    rows, count = np.arange(len(scores)), scores.shape[1]
    sums = np.zeros((len(scores), count + 1))
    np.cumsum(scores, axis=1, out=sums[:, 1:])
    places = np.arange(count + 1)
    starts, stops = [np.zeros_like(rows)], [np.full_like(rows, count)]
    for token_penalty in evidence.token_penalties:
        gains = sums - token_penalty * places
        stop = (gains - np.minimum.accumulate(gains, axis=1)).argmax(axis=1)
        starts.append(np.where(places <= stop[:, None], gains, np.inf).argmin(axis=1))
        stops.append(stop)
    first, last = np.array(starts), np.array(stops)
    totals = sums[rows, last] - sums[rows, first]
    searched = (
        np.where(whole & (last - first == tokens_in_text), math.log(2), log_span_count(tokens_in_text)) + log_hypotheses
    )
    log_ps = np.where(last > first, evidence.log_tail(last - first, totals) + searched, np.inf)
    best = log_ps.argmin(axis=0)
    columns = (array[best, rows].tolist() for array in (first, last, totals, log_ps, searched))
    return [Span(*fields) for fields in zip(*columns, strict=True)]
