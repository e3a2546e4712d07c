"""Read the message where a header was found, and decide whether it is sure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from disc.core.messages import Payload
from disc.schemes.token.chain import Chain
from disc.schemes.token.evidence import Evidence
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.spans import LOG_HEADER_HYPOTHESES, Hypothesis, best_spans

SURE_LOG_ODDS = 9.0
# The body alone never earns better odds than this, so the check lane must always agree. The body can be
# confident of a blend of two joined messages; to the check lane a blend is noise.
_LEAST_BODY_DOUBT = math.exp(-6.0)
_DOUBTFUL_BYTE = 0.01
# The stronger a header's evidence, the more work its message gets. A corrected p can exceed 1.
_PROMISING_LOG_P = math.log(2.0)
_LIKELY_LOG_P = math.log(0.05)
_FOUND_LOG_P = math.log(1e-3)
_LONG_LIST, _SHORT_LIST = 1024, 16
_MOST_TOKENS_DECODED = 4096
_SPAN_MARGIN = 8


@dataclass(frozen=True)
class Decoded:
    payload: Payload
    log_odds: float
    doubtful_bytes: tuple[int, ...]

    @property
    def sure(self) -> bool:
        return self.log_odds >= SURE_LOG_ODDS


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


def _attempts(numbers: KeyedNumbers, headers: list[Hypothesis], evidence: Evidence) -> Iterator[Decoded]:
    for found in headers:
        if found.span.log_p <= _PROMISING_LOG_P:
            for region in _regions(found, numbers):
                yield _decode(numbers[region], found, evidence)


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


def _decode(numbers: KeyedNumbers, found: Hypothesis, evidence: Evidence) -> Decoded:
    """The body proposes its best messages, and the check lane picks among them.

    Under a wrong message the check lane's likelihood ratio has mean 1, whatever the text went through.
    That bounds how often one reaches the odds for "sure".
    """
    header, span = found.header, found.span
    slope, offset = evidence.calibration(span.total / (span.stop - span.start))
    chain = Chain([evidence.pair_table(pair) for pair in numbers.under_pairs(header)])
    byte_weights = slope * chain.byte_scores()
    peak = byte_weights[0].max()
    log_byte_masses = logsumexp(byte_weights - peak, axis=1)

    for count in (1, _LONG_LIST if span.log_p <= _LIKELY_LOG_P else _SHORT_LIST):
        candidates, body_scores = chain.best(count)
        check_ratios = (slope * evidence.scores(*numbers.under_candidates(header, candidates)) + offset).sum(axis=1)
        log_chances = np.minimum(slope * body_scores - peak - log_byte_masses.sum(), 0)
        log_odds = log_chances - np.log(_LEAST_BODY_DOUBT - np.expm1(log_chances)) + check_ratios
        best = int(log_odds.argmax())
        payload = Payload(header, candidates[best].tobytes())
        odds = float(log_odds[best] if payload.could_be_written() else min(log_odds[best], 0))
        if odds >= SURE_LOG_ODDS:
            return Decoded(payload, odds, ())

    chances = np.exp(byte_weights[np.arange(len(payload.data)), candidates[best]] - peak - log_byte_masses)
    doubtful = np.flatnonzero(chances < 1 - _DOUBTFUL_BYTE)
    # With no weak byte to blame, it is the message as a whole that lacks support.
    return Decoded(payload, odds, tuple(doubtful.tolist()) or tuple(range(len(payload.data))))


def _test_message(numbers: KeyedNumbers, payload: Payload, evidence: Evidence) -> Hypothesis:
    v = numbers.under_message(payload)
    scores = evidence.scores(numbers.places, v)
    log_hypotheses = LOG_HEADER_HYPOTHESES + len(payload.data) * math.log(256)
    [span] = best_spans(scores[None], evidence, log_hypotheses)
    return Hypothesis(payload.header, numbers.places, v, scores, span, log_hypotheses)
