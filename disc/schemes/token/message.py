"""Read the message where a header was found, and decide whether it is sure."""

import math
from collections.abc import Iterator

from disc.core.messages import Payload
from disc.schemes.token import prior
from disc.schemes.token.decoding import Decoded, decode
from disc.schemes.token.evidence import Evidence
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.spans import LOG_TESTS, Hypothesis, best_spans, promise

# The stronger a header's evidence, the more work its message gets. A corrected p can exceed 1.
_PROMISING_LOG_P = math.log(2.0)
_FOUND_LOG_P = math.log(1e-3)
# The other lanes hold three times the header lane's evidence, give or take much.
_MOST_NATS_FOR_A_HEADER_NAT, _HEADER_BAD_LUCK = 4.0, 4.0
_MOST_TOKENS_DECODED = 4096
_SPAN_MARGIN = 8


def read_message(
    numbers: KeyedNumbers, headers: list[Hypothesis], evidence: Evidence
) -> tuple[Decoded, Hypothesis] | None:
    """The first sure reading, or else the first header's best, with its test on the whole text."""
    best: Decoded | None = None
    for decoded in _attempts(numbers, headers, evidence):
        if decoded.sure:
            best = decoded
            break
        if best is None or (decoded.payload.header == best.payload.header and decoded.log_odds > best.log_odds):
            best = decoded
    return (best, _test_message(numbers, best.payload, evidence)) if best else None


def is_hopeful(found: Hypothesis) -> bool:
    """False where the message is far too long for so weak a header. Most headers that human text offers are."""
    header_nats = found.span.log_searched - found.span.log_p
    return _MOST_NATS_FOR_A_HEADER_NAT * (header_nats + _HEADER_BAD_LUCK) >= prior.usual_surprise(found.header)


def _attempts(numbers: KeyedNumbers, headers: list[Hypothesis], evidence: Evidence) -> Iterator[Decoded]:
    for found in headers:
        if promise(found.header, found.span) <= _PROMISING_LOG_P:
            for rank, region in enumerate(_regions(found, numbers)):
                yield decode(numbers[region], found, evidence, thorough=rank == 0 and found is headers[0])


def _regions(found: Hypothesis, numbers: KeyedNumbers) -> Iterator[slice]:
    """Where to decode, likeliest first."""
    span, count = found.span, len(numbers)
    first, last = numbers.places.searchsorted(found.places[[span.start, span.stop - 1]]).tolist()
    start, stop = max(0, first - _SPAN_MARGIN), min(count, last + 1 + _SPAN_MARGIN)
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
        # Joined texts with different messages of one length share a span.
        yield slice(start, start + length // 2)
        yield slice(stop - length // 2, stop)


def _test_message(numbers: KeyedNumbers, payload: Payload, evidence: Evidence) -> Hypothesis:
    v = numbers.under_message(payload)
    scores = evidence.scores(numbers.places, v)
    log_hypotheses = LOG_TESTS - prior.LOG_HEADER_CHANCES.item(payload.header) + prior.surprise(payload)
    [span] = best_spans(scores[None], evidence, log_hypotheses)
    return Hypothesis(payload.header, numbers.places, v, scores, span, log_hypotheses)
