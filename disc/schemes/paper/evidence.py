"""What a text's bits say for a shift: the paper's `PlainScore`, or with a model the `BitLikelihood`.

The decoder asks an `Evidence`, and knows no score of its own.
"""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any

import numpy as np
from scipy.special import betainc, expit, logit, xlogy

from disc.core import stats
from disc.core.arrays import Floats, Indices, Weights, Words
from disc.core.prf import to_unit
from disc.schemes.likelihood import CENTRES, Densities, Expectation
from disc.schemes.paper.binary import every_shift
from disc.schemes.paper.keyed_numbers import KeyedNumbers, Trial
from disc.text.forecast import Forecast

_BIN_BITS = 10
_MARKED_SHARE = 0.9

_SHARPNESS = {True: 5.0, False: 2.6}
_CEILING = 0.97
_FORCED = 0.998
_CELLS_AT_ONCE = 1 << 18


class Evidence(ABC):
    """A score for each bit, and the law of its sums. It may depend on the text, but never on the keyed numbers."""

    gives_log_ratios = False
    """Whether the scores are log likelihood ratios, which the plots then show in place of the paper's score."""

    @abstractmethod
    def totals(self, numbers: KeyedNumbers, shifts: Words) -> Floats:
        """The sum of the bits' scores at each shift."""

    @abstractmethod
    def log_tail(self, count: Any, total: Any) -> Floats:
        """At least ln of the chance that `count` unmarked bits score `total` or more. Broadcasts."""

    @abstractmethod
    def log_likelihoods(self, numbers: KeyedNumbers, shifts: Words) -> Floats:
        """Of the bits at each shift, up to a constant. The first shift is the decoded one."""

    def token_scores(self, places: Indices, v: Words) -> Floats:
        """For the plots: the sum of each token's bits' scores, from their v after flips (..., n, bits)."""
        return np.asarray(stats.score(v).sum(axis=-1))

    def rough_totals(self, trials: list[Trial], message_bits: int) -> Floats | Weights:
        """`totals` at every message, for each trial: (trials, messages). They only rank, so they need not be exact."""
        shifts = every_shift(message_bits)
        return np.array([self.totals(trial.numbers(), shifts) for trial in trials])


class PlainScore(Evidence):
    """The paper's score, which needs no model: -ln v for a 1, and -ln(1 - v) for a 0."""

    def totals(self, numbers: KeyedNumbers, shifts: Words) -> Floats:
        return stats.total_scores(numbers.y, shifts, numbers.flips)

    def log_tail(self, count: Any, total: Any) -> Floats:
        return stats.log_tail(count, total)

    def log_likelihoods(self, numbers: KeyedNumbers, shifts: Words) -> Floats:
        """Under the density of v where p(1) is Beta(a, a), in which no single bit weighs much.

        The totals would not do: one y that falls just past a wrong shift scores 10 or more.
        """
        v = (numbers.y - shifts[:, None]) ^ numbers.flips
        # Under that density, 1 - 2v has the mean a / (2a + 1).
        lean = float(np.clip(1 - 2 * to_unit(v[0]).mean(), 0.01, 1 / 3))
        a, centres = lean / (1 - 2 * lean), (np.arange(1 << _BIN_BITS) + 0.5) / (1 << _BIN_BITS)
        log_density = np.log1p(_MARKED_SHARE * (1 - 2 * betainc(a, a, centres)))
        return np.asarray(log_density[v >> (32 - _BIN_BITS)].sum(axis=1))

    def rough_totals(self, trials: list[Trial], message_bits: int) -> Weights:
        """From a histogram of y."""
        kernel = _binned_scores(message_bits)
        counts = np.empty((len(trials), kernel.shape[1]), np.float32)
        for row, trial in zip(counts, trials, strict=True):
            numbers = trial.numbers()
            bins = (numbers.y >> (32 - _BIN_BITS)) | (numbers.flips & (1 << _BIN_BITS))
            row[:] = np.bincount(bins, minlength=len(row))
        # einsum stays on this thread; a matrix product would wake BLAS workers that then spin beside the model.
        return np.asarray(np.einsum("tb,sb->ts", counts, kernel))


@cache
def _binned_scores(coarse_bits: int) -> Weights:
    """The mean score at each coarse shift, for each bin of y with a 1 and then with a 0: (shifts, 2 * bins)."""
    bins = 1 << _BIN_BITS
    edges = np.linspace(0, 1, bins + 1)
    mean_score = np.diff(edges - xlogy(edges, edges)) * bins
    v_bins = (np.arange(bins) - np.arange(0, bins, bins >> coarse_bits)[:, None]) % bins
    return np.hstack([mean_score[v_bins], mean_score[::-1][v_bins]]).astype(np.float32)


PLAIN_SCORE = PlainScore()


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
        return np.asarray(self._densities.log_at(self._rows[places], v).sum(axis=-1), float)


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
