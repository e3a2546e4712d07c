"""The token scheme's detector: the header finds the watermark and its place, then the message is read there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Indices, Words
from disc.core.messages import HEADERS
from disc.core.prf import WORDS_PER_BLOCK, Secret
from disc.core.stats import log_tail, score
from disc.schemes.finding import Finding, Guess, Workings
from disc.schemes.token.lanes import Lanes, Routed, in_header
from disc.schemes.token.message import Decoded, decode, tilt_for
from disc.schemes.token.spans import Span, best_spans, log_span_count
from disc.text.reading import Reading

# The p-value is the lesser of two tests, the header's and the whole message's, so each counts double.
_LOG_HEADER_HYPOTHESES = math.log(2 * HEADERS)
_HEADERS_TRIED = 3
# The stronger a header's evidence, the more work its message gets. A corrected p can exceed 1.
_PROMISING_LOG_P = math.log(2.0)
_LIKELY_LOG_P = math.log(0.05)
_FOUND_LOG_P = math.log(1e-3)
_LONG_LIST, _SHORT_LIST = 1024, 16
_MOST_TOKENS_DECODED = 4096
_SPAN_MARGIN = 8
_SCAN_CELLS = 1 << 19


@dataclass(frozen=True)
class _Test:
    """Some of the scored tokens, their v under one hypothesis, and the best span of them."""

    tokens: Indices
    v: Words
    span: Span
    log_hypotheses: float

    def workings(self, places: Indices, span: Span | None = None) -> Workings:
        span = span or self.span
        places = places[self.tokens]
        later_totals = np.cumsum(score(self.v[: span.stop])[::-1])[::-1]
        return Workings(
            places=places,
            v=self.v[:, None],
            flips=None,
            counted=slice(span.start, span.stop),
            log_searched=span.log_searched,
            starts=places[: span.stop],
            start_log_p=(log_ps := log_tail(np.arange(span.stop, 0, -1), later_totals)),
            best_start=int(places[log_ps.argmin()]),
            log_starts_searched=self.log_hypotheses + log_span_count(len(places)),
        )

    def whole(self) -> Span:
        return Span(0, len(self.v), math.nan, math.nan, self.log_hypotheses + math.log(2))


def search_text(root: Secret, reading: Reading, context_tokens: int) -> Finding:
    scorable = reading.scorable(context_tokens)
    lanes = Lanes(root, context_tokens)
    return search(lanes, lanes.route(scorable), scorable.places, context_tokens)


def search(lanes: Lanes, tokens: Routed, places: Indices, context_tokens: int) -> Finding:
    headers = _best_headers(lanes, tokens)
    if not headers:
        return Finding(0.0, len(tokens))
    header_test = headers[0][1]
    unfitted = header_test.workings(places, header_test.whole())

    decoded, message_test = _read_message(lanes, tokens, headers)
    best = message_test if message_test and message_test.span.log_p < header_test.span.log_p else header_test
    log_p = min(best.span.log_p, 0.0)
    if decoded is None or message_test is None:
        return Finding(log_p, len(tokens), unfitted=unfitted)

    # A doubtful message is fitted to the text, so it may neither place the span nor shape the plots.
    shown = message_test if decoded.sure else best
    span = best_spans(score(shown.v)[None], 0, whole=False)[0]
    first, last = places[shown.tokens[[span.start, span.stop - 1]]].tolist()
    return Finding(
        log_p=log_p,
        scorable_tokens=len(tokens),
        guess=Guess(decoded.payload.message(), decoded.sure, decoded.doubtful_bytes),
        span=(max(0, first - context_tokens), last),
        workings=shown.workings(places),
        unfitted=unfitted,
    )


def _best_headers(lanes: Lanes, tokens: Routed) -> list[tuple[int, _Test]]:
    chosen = np.flatnonzero(in_header(tokens.routes))
    if not len(chosen):
        return []
    lane = tokens[chosen]
    group = max(1, _SCAN_CELLS // len(lane) // WORDS_PER_BLOCK) * WORDS_PER_BLOCK
    best: list[tuple[int, _Test]] = []
    for first in range(0, HEADERS, group):
        v = np.ascontiguousarray(lanes.header_numbers(lane, first, min(group, HEADERS - first)).T)
        spans = best_spans(score(v), _LOG_HEADER_HYPOTHESES)
        for row in np.argsort([span.log_p for span in spans])[:_HEADERS_TRIED].tolist():
            best.append((first + row, _Test(chosen, v[row].copy(), spans[row], _LOG_HEADER_HYPOTHESES)))
        best = sorted(best, key=lambda entry: entry[1].span.log_p)[:_HEADERS_TRIED]
    return best


def _read_message(
    lanes: Lanes, tokens: Routed, headers: list[tuple[int, _Test]]
) -> tuple[Decoded | None, _Test | None]:
    """The first sure reading; failing that, the best reading of the first header that was tried."""
    fallback: Decoded | None = None
    for header, test in headers:
        if test.span.log_p > _PROMISING_LOG_P:
            break
        tilt = tilt_for(test.span.total / (test.span.stop - test.span.start))
        candidates = _LONG_LIST if test.span.log_p <= _LIKELY_LOG_P else _SHORT_LIST
        for region in _regions(test, len(tokens)):
            decoded = decode(lanes, tokens[region], header, tilt, candidates)
            if decoded.sure:
                return decoded, _message_test(lanes, tokens, decoded)
            if fallback is None or (header == fallback.payload.header and decoded.log_odds > fallback.log_odds):
                fallback = decoded
    return fallback, _message_test(lanes, tokens, fallback) if fallback else None


def _regions(test: _Test, count: int) -> Iterator[slice]:
    """Where to decode, likeliest first."""
    start = max(0, int(test.tokens[test.span.start]) - _SPAN_MARGIN)
    stop = min(count, int(test.tokens[test.span.stop - 1]) + 1 + _SPAN_MARGIN)
    if test.span.stop - test.span.start == len(test.tokens):
        start, stop = 0, count
    yield slice(start, min(stop, start + _MOST_TOKENS_DECODED))
    if test.span.log_p > _FOUND_LOG_P:
        return
    length = min(stop - start, _MOST_TOKENS_DECODED)
    if length < min(count, _MOST_TOKENS_DECODED // 2):
        # The header tokens at the edges may have been unlucky.
        yield slice(max(0, start - length // 2), stop + length // 2)
    if length >= 150:
        # Joined texts with different messages of one length share a span.
        yield slice(start, start + length // 2)
        yield slice(stop - length // 2, stop)


def _message_test(lanes: Lanes, tokens: Routed, decoded: Decoded) -> _Test:
    v = tokens.y - lanes.shifts(tokens, lanes.plan(decoded.payload))
    log_hypotheses = _LOG_HEADER_HYPOTHESES + len(decoded.payload.data) * math.log(256)
    return _Test(np.arange(len(tokens)), v, best_spans(score(v)[None], log_hypotheses)[0], log_hypotheses)
