"""A model's evidence: how much likelier a bit's v is if the rule chose the bit than by chance."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from disc.core.arrays import Floats, Indices, Words
from disc.schemes.density import CENTRES, Densities
from disc.schemes.expectation import Expectation
from disc.schemes.paper.evidence import Evidence
from disc.schemes.paper.keyed_numbers import KeyedNumbers
from disc.text.forecast import Forecast

_SHARPNESS = {True: 5.0, False: 2.6}
_CEILING = 0.97
_FORCED = 0.998
_CELLS_AT_ONCE = 1 << 18


class BitLikelihood(Evidence):
    """With v flipped for a 0, the rule takes a bit when v lies below its chance. The model's chance blurs that edge."""

    gives_log_ratios = True

    def __init__(self, tokens: Indices, bits_per_token: int, expectation: Expectation, marked: Floats) -> None:
        chances = bit_chances(tokens, bits_per_token, expectation.forecast)
        places, bits = np.nonzero(chances < _FORCED)
        taken = expit(_SHARPNESS[expectation.prompted] * (logit(chances[places, bits])[:, None] - logit(CENTRES)))
        # Row 0 is flat, for the bits that had no choice.
        self._rows = np.zeros(chances.shape, np.int32)
        self._rows[places, bits] = 1 + np.arange(len(places))
        self._densities = Densities(np.vstack([CENTRES, taken]), np.r_[0, _CEILING * marked[places]])

    def totals(self, numbers: KeyedNumbers, shifts: Words) -> Floats:
        rows = self._rows[numbers.places].ravel()
        free = np.flatnonzero(rows)
        rows, y, flips = rows[free], numbers.y[free], numbers.flips[free]
        totals, step = np.empty(len(shifts)), max(1, _CELLS_AT_ONCE // max(1, len(free)))
        for first in range(0, len(shifts), step):
            v = (y - shifts[first : first + step, None]) ^ flips
            totals[first : first + step] = self._densities.log_at(rows, v).sum(axis=1)
        return totals

    def log_tail(self, count: Any, total: Any) -> Floats:
        return np.asarray(-np.asarray(total, float))

    log_likelihoods = totals

    def token_scores(self, places: Indices, v: Words) -> Floats:
        return np.asarray(self._densities.log_at(self._rows[places], v).sum(axis=1), float)


def bit_chances(tokens: Indices, bits_per_token: int, forecast: Forecast) -> Floats:
    """The chance of each bit that came, given the token's bits before it: (n, bits).

    What is not among the rivals is taken to lie evenly over the ids.
    """
    chances, differing = forecast.chances.astype(float), forecast.rivals ^ tokens[:, None]
    under_prefix = np.column_stack(
        [
            chances[:, 0] + (chances[:, 1:-1] * (differing >> (bits_per_token - known) == 0)).sum(axis=1)
            for known in range(bits_per_token + 1)
        ]
    )
    under_prefix[:, :-1] += chances[:, -1:] / 2.0 ** np.arange(bits_per_token)
    return np.asarray(under_prefix[:, 1:] / under_prefix[:, :-1])
