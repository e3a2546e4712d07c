"""From one stretch of text under one header to its likeliest message, and the odds that it is right."""

import math
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Floats, Indices
from disc.core.messages import Payload
from disc.schemes.token import prior
from disc.schemes.token.chain import Chain, path_scores
from disc.schemes.token.evidence import Evidence, LogRatios
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.spans import LOG_HEADER_HYPOTHESES, SpanTest

SURE_LOG_ODDS = 8.0
_DOUBTFUL_BYTE = 0.01
_CHECK_LUCK = 4.0
_LIST_LENGTHS = (16, 512, 16_384)


@dataclass(frozen=True)
class Attempt:
    """What one decoding pays before it is sure.

    tries: how many such decodings a text gets. Its odds are divided by that.
    doubt: the body alone never earns better odds than 1 over this, so the check lane must always agree. The body can
    be confident of a blend of two joined messages; to the check lane a blend is noise.
    names: whether the prior is that of a person's name, which costs a full name fewer nats.
    """

    tries: int
    doubt: float
    names: bool = False


LONE_MARK = Attempt(1, math.exp(-6.5))
BESIDE_A_MARK = Attempt(10, math.exp(-6.5))
PART_OF_A_SPAN = Attempt(10, math.exp(-3.0))
"""A span that is read in parts is often several texts, joined."""


@dataclass(frozen=True)
class Decoded:
    """The likeliest message of one span, with its odds against all others."""

    payload: Payload
    log_odds: float
    doubtful_bytes: tuple[int, ...]
    places: tuple[int, int]
    """The first and the last token that it was read from."""
    ratios: LogRatios
    as_a_name: bool = False
    """Whether it was read with the prior of names."""

    @property
    def sure(self) -> bool:
        return self.log_odds >= SURE_LOG_ODDS


class _Body:
    """What the prior and the body lane say of each message under one header."""

    def __init__(self, numbers: KeyedNumbers, header: int, ratios: LogRatios, *, names: bool) -> None:
        self._header, self._names = header, names
        self._tables = [ratios.pair_table(pair) for pair in numbers.under_pairs(header)]
        parts = prior.components(header, names=names)
        self._chains = [Chain(list(map(np.add, self._tables, part.tables))) for part in parts]
        log_masses = np.array(
            [part.log_share + each.log_mass() for part, each in zip(parts, self._chains, strict=True)]
        )
        self.log_ratio = float(np.logaddexp.reduce(log_masses))
        """ln of the likelihood ratio of "some message" to "no watermark"."""
        self._shares = np.exp(log_masses - self.log_ratio)

    def likeliest(self, count: int) -> tuple[Indices, Floats]:
        """About `count` messages, and ln of the chance of each. Each part of the prior lists by its share."""
        counts = [max(_LIST_LENGTHS[0] // 4, round(share * count)) for share in self._shares.tolist()]
        listed = np.concatenate([chain.best(each)[0] for chain, each in zip(self._chains, counts, strict=True)])
        messages = listed[np.unique(listed.view(f"V{listed.shape[1]}")[:, 0], return_index=True)[1]]
        log_weights = path_scores(self._tables, messages) + prior.log_chances(self._header, messages, names=self._names)
        return messages, np.minimum(log_weights - self.log_ratio, 0)

    def doubtful_bytes(self, message: Indices) -> tuple[int, ...]:
        scores = self._chains[self._shares.argmax()].byte_scores()
        weights = np.exp(scores - scores.max())
        chances = weights[np.arange(len(message)), message] / weights.sum(axis=1)
        # With no weak byte to blame, it is the message as a whole that lacks support.
        return tuple(np.flatnonzero(chances < 1 - _DOUBTFUL_BYTE).tolist()) or tuple(range(len(message)))


def decode(numbers: KeyedNumbers, found: SpanTest, evidence: Evidence, attempt: Attempt, *, thorough: bool) -> Decoded:
    """The body proposes its best messages, and the check lane picks among them.

    The odds are against every other message, listed or not, against "no watermark", and against so many messages of
    this length that the body fits none. Under a wrong message the check lane's likelihood ratio has mean 1, whatever
    the text went through, so that is what an unlisted one counts.
    """
    header, span = found.header, found.span
    places, v = found.places[span.start : span.stop], found.v[span.start : span.stop]
    ratios = evidence.log_ratios(places, span.total)
    body, header_ratio = _Body(numbers, header, ratios, names=attempt.names), ratios.scores(places, v).sum()
    log_span_price = span.log_searched - LOG_HEADER_HYPOTHESES
    log_unmarked = log_span_price - prior.LOG_HEADER_CHANCES[header] - header_ratio - body.log_ratio
    price, doubt = math.log(attempt.tries * evidence.tries), attempt.doubt
    log_mixed = math.log(doubt) - body.log_ratio
    read = int(numbers.places[0]), int(numbers.places[-1])

    for count in _LIST_LENGTHS if thorough else _LIST_LENGTHS[:2]:
        messages, log_chances = body.likeliest(count)
        check_ratios = ratios.scores(*numbers.under_candidates(header, messages)).sum(axis=1)
        log_weights, unlisted = log_chances + check_ratios, max(0.0, 1 - np.exp(log_chances).sum())
        best = int(log_weights.argmax())
        rivals = np.r_[np.delete(log_weights, best), math.log(unlisted + doubt), log_unmarked, log_mixed]
        payload = Payload(header, messages[best].tobytes())
        odds = log_weights[best] - np.logaddexp.reduce(rivals) - price
        if odds >= SURE_LOG_ODDS and payload.could_be_written():
            return Decoded(payload, float(odds), (), read, ratios, attempt.names)
        # The check lane holds less evidence than the header lane, so it cannot lift messages this unlikely.
        if unlisted < doubt or np.median(log_chances) + header_ratio < SURE_LOG_ODDS - _CHECK_LUCK:
            break
    log_odds = float(odds if payload.could_be_written() else min(odds, 0))
    return Decoded(payload, log_odds, body.doubtful_bytes(messages[best]), read, ratios, attempt.names)
