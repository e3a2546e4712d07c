"""Read the token scheme's message from a stretch of tokens, and decide whether it is sure."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from disc.core.messages import Payload
from disc.core.stats import score
from disc.schemes.token.chain import Chain, pair_table
from disc.schemes.token.lanes import Lanes, Routed

SURE_LOG_ODDS = 9.0
# The body alone never earns better odds than this, so the check lane must always agree. The body can be
# confident of a blend of two joined messages; to the check lane a blend is noise.
_LEAST_BODY_DOUBT = math.exp(-6.0)
_DOUBTFUL_BYTE = 0.01
_TILT_RANGE = (0.15, 0.7)


@dataclass(frozen=True)
class Decoded:
    payload: Payload
    log_odds: float
    doubtful_bytes: tuple[int, ...]

    @property
    def sure(self) -> bool:
        return self.log_odds >= SURE_LOG_ODDS


def tilt_for(mean_score: float) -> float:
    """θ in the density (1 - θ) v**-θ that has this mean score. A lead of d in score is then odds of exp(θ d)."""
    return float(np.clip(1 - 1 / max(mean_score, 1.0), *_TILT_RANGE))


def decode(lanes: Lanes, tokens: Routed, header: int, tilt: float, most_candidates: int) -> Decoded:
    """The body proposes its best messages, and the check lane picks among them.

    Under a wrong message the check lane's likelihood ratio has mean 1, whatever the text went through.
    That bounds how often one reaches the odds for "sure".
    """
    chain = Chain([pair_table(left, right) for left, right in lanes.pair_terms(tokens, header)])
    byte_weights = tilt * chain.byte_scores()
    peak = byte_weights[0].max()
    log_byte_masses = logsumexp(byte_weights - peak, axis=1)

    for count in (1, most_candidates):
        candidates, body_scores = chain.best(count)
        check_ratios = (tilt * score(lanes.check_numbers(tokens, header, candidates)) + math.log1p(-tilt)).sum(axis=0)
        log_chances = np.minimum(tilt * body_scores - peak - log_byte_masses.sum(), 0)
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
