"""Read the message where a header was found, and decide whether it is sure."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from disc.core.messages import MAX_BYTES, header_length
from disc.schemes.token import prior
from disc.schemes.token.decoding import BESIDE_A_MARK, LONE_MARK, PART_OF_A_SPAN, Decoded, decode
from disc.schemes.token.evidence import Evidence
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.lanes import HEADER_LANE
from disc.schemes.token.spans import LOG_HEADER_HYPOTHESES, LOG_TESTS, SpanTest, best_headers, tested, weighted_log_p

# The stronger a header's evidence, the more work its message gets. A corrected p can exceed 1.
_PROMISING_LOG_P = math.log(2.0)
# A passage whose ends are guessed pays for its span, and a short message can read though its header hardly shows.
_PROMISING_LOG_P_IN_A_PASSAGE = math.log(300.0)
# Beside a mark the text has many stretches to search, so each gets less.
_PROMISING_LOG_P_IN_A_PART = math.log(0.05)
_FOUND_LOG_P = math.log(1e-3)
# The other lanes hold three times the header lane's evidence, give or take much.
_MOST_NATS_FOR_A_HEADER_NAT, _HEADER_BAD_LUCK = 4.0, 4.0
_MOST_TOKENS_DECODED = 4096
_SPAN_MARGIN = 8
# The header lane's evidence in a text that is just long enough to read: for any message, and for each of its bytes.
_HEADER_NATS, _HEADER_NATS_A_BYTE = 21.0, 5.5
_MOST_HEADER_NATS_A_TOKEN = 0.5
_FEWEST_TOKENS_FOR_MORE = 48
# Text of five bytes or more is also read as a name. That pays as if one such message in four were a name.
_HEADERS_OF_NAMES, _TRIES_OF_A_NAME = range(4, MAX_BYTES), 4


@dataclass(frozen=True)
class MarkCandidate:
    """The best mark in some tokens: its header's test and, if a message was decoded, that message's."""

    header: SpanTest
    decoded: Decoded | None = None
    message: SpanTest | None = None
    deferred: "Callable[[], MarkCandidate] | None" = None

    @property
    def sure(self) -> bool:
        return self.decoded is not None and self.decoded.sure

    @property
    def log_p(self) -> float:
        return min(self.header.span.log_p, (self.message or self.header).span.log_p)

    @property
    def shown(self) -> SpanTest:
        """A doubtful message is fitted to the text, so unless it did better it neither places the span nor is drawn."""
        if self.message and (self.sure or self.message.span.log_p < self.header.span.log_p):
            return self.message
        return self.header

    def stands_alone(self, log_fpr: float) -> bool:
        """Whether it is a mark beside others. A doubtful message may be fitted to their words, so it does not count."""
        return (self.log_p if self.sure else self.header.span.log_p) <= log_fpr

    def with_guess(self) -> "MarkCandidate":
        """A guess that cannot be sure is costly, and is wanted only if the watermark is found."""
        # The guess may be under another header, and must not take the place of the test that found the mark.
        return min(self.deferred(), self, key=lambda each: each.log_p) if self.deferred else self


def best_candidate(numbers: KeyedNumbers, evidence: Evidence) -> MarkCandidate | None:
    """None if there is nothing to score."""
    headers = best_headers(numbers, evidence)
    if not headers:
        return None
    strongest = min(headers, key=lambda each: each.span.log_p)
    candidate = _read(numbers, strongest, [each for each in headers if _is_hopeful(each)], evidence)
    if candidate.sure or _is_hopeful(headers[0]):
        return candidate
    return replace(candidate, deferred=partial(_read, numbers, strongest, headers, evidence))


def retested(numbers: KeyedNumbers, header: int, decoded: Decoded | None, evidence: Evidence) -> MarkCandidate | None:
    """A known header and message, on these tokens alone."""
    tokens = numbers[numbers.lane == HEADER_LANE]
    if not len(tokens):
        return None
    v, tokens_in_text = tokens.under_header(header), numbers.header_tokens_in_text
    candidate = MarkCandidate(tested(header, tokens.places, v, evidence, LOG_HEADER_HYPOTHESES, tokens_in_text))
    return _with_message(candidate, decoded, numbers, evidence) if decoded else candidate


def is_promising(found: SpanTest, evidence: Evidence) -> bool:
    alone = _PROMISING_LOG_P if evidence.tries == 1 else _PROMISING_LOG_P_IN_A_PASSAGE
    return weighted_log_p(found.header, found.span) <= (_PROMISING_LOG_P_IN_A_PART if _is_part(found) else alone)


def _is_worth_more(found: SpanTest) -> bool:
    """A short stretch beside a mark is mostly that mark's own end."""
    return found.span.log_p <= _FOUND_LOG_P and found.last - found.first >= _FEWEST_TOKENS_FOR_MORE


def _is_part(found: SpanTest) -> bool:
    return len(found.places) < found.tokens_in_text


def _read(numbers: KeyedNumbers, strongest: SpanTest, headers: list[SpanTest], evidence: Evidence) -> MarkCandidate:
    """The first sure reading, or else the first header's best."""
    best: Decoded | None = None
    for decoded in _attempts(numbers, headers, evidence):
        if decoded.sure:
            best = decoded
            break
        if best is None or (decoded.payload.header == best.payload.header and decoded.log_odds > best.log_odds):
            best = decoded
    return _with_message(MarkCandidate(strongest), best, numbers, evidence) if best else MarkCandidate(strongest)


def _with_message(
    candidate: MarkCandidate, decoded: Decoded, numbers: KeyedNumbers, evidence: Evidence
) -> MarkCandidate:
    payload = decoded.payload
    log_hypotheses = LOG_TESTS - prior.LOG_HEADER_CHANCES.item(payload.header) + prior.surprise(payload)
    v = numbers.under_message(payload)
    message = tested(payload.header, numbers.places, v, evidence, log_hypotheses, numbers.tokens_in_text)
    return replace(candidate, decoded=decoded, message=message)


def _is_hopeful(found: SpanTest) -> bool:
    """False where the message is far too long for so weak a header. Most headers that human text offers are."""
    return _MOST_NATS_FOR_A_HEADER_NAT * (found.span.nats + _HEADER_BAD_LUCK) >= prior.usual_surprise(found.header)


def _attempts(numbers: KeyedNumbers, headers: list[SpanTest], evidence: Evidence) -> Iterator[Decoded]:
    for found in (each for each in headers if is_promising(each, evidence)):
        for part in _parts(found, evidence):
            yield decode(numbers[numbers.between(*part)], found, evidence, PART_OF_A_SPAN, thorough=False)
        deserves_more = found is headers[0] and (not _is_part(found) or _is_worth_more(found))
        marked = numbers.between(found.first, found.last)
        for rank, region in enumerate(_regions(found, numbers)):
            is_cut = region.start > marked.start or region.stop < marked.stop
            attempt = PART_OF_A_SPAN if is_cut else BESIDE_A_MARK if _is_part(found) else LONE_MARK
            yield decode(numbers[region], found, evidence, attempt, thorough=rank == 0 and deserves_more)
            if rank == 0 and deserves_more and found.header in _HEADERS_OF_NAMES and found.span.log_p <= _FOUND_LOG_P:
                as_a_name = replace(attempt, tries=_TRIES_OF_A_NAME * attempt.tries, names=True)
                yield decode(numbers[region], found, evidence, as_a_name, thorough=True)


def _parts(found: SpanTest, evidence: Evidence) -> Iterator[tuple[int, int]]:
    """Joined texts with messages of one length share a span. Where it has evidence to spare, parts of it are read.

    They slide from its start, where the first text starts too. Each is the first and last of some places.
    """
    span, needed = found.span, math.hypot(_HEADER_NATS, _HEADER_NATS_A_BYTE * header_length(found.header))
    # A few lucky header tokens do not make a short stretch readable.
    readings = min(span.nats, _MOST_HEADER_NATS_A_TOKEN * (found.last - found.first)) / needed
    if readings < 1.5:
        return
    places, v = found.places[span.start : span.stop], found.v[span.start : span.stop]
    gains = np.maximum(evidence.log_ratios(places, span.total).scores(places, v), 0).cumsum()
    steps = round(3 * readings)
    edges = places[gains.searchsorted(np.linspace(0, gains[-1], steps + 1)).clip(max=len(places) - 1)].tolist()
    for first in range(steps - 2):
        for last in range(first + 3, min(first + 4, steps - (first == 0)) + 1):
            if edges[last] - edges[first] <= _MOST_TOKENS_DECODED:
                yield edges[first], edges[last]


def _regions(found: SpanTest, numbers: KeyedNumbers) -> Iterator[slice]:
    """Where to decode, likeliest first."""
    span, count, marked = found.span, len(numbers), numbers.between(found.first, found.last)
    start, stop = max(0, marked.start - _SPAN_MARGIN), min(count, marked.stop + _SPAN_MARGIN)
    if span.stop - span.start == len(found.places):
        start, stop = 0, count
    yield slice(start, min(stop, start + _MOST_TOKENS_DECODED))
    if span.log_p > _FOUND_LOG_P:
        return
    length = min(stop - start, _MOST_TOKENS_DECODED)
    if length < min(count, _MOST_TOKENS_DECODED // 2):
        # The header tokens at the edges may have been unlucky.
        yield slice(max(0, start - length // 2), stop + length // 2)
    if length >= 150:
        yield slice(start, start + length // 2)
        yield slice(stop - length // 2, stop)
