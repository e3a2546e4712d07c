"""What a text's bits say for a shift. The search asks an `Evidence`, and knows no score of its own."""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any

import numpy as np
from scipy.special import betainc, xlogy

from disc.core import stats
from disc.core.arrays import Floats, Indices, Weights, Words
from disc.core.prf import to_unit
from disc.schemes.paper.binary import every_shift
from disc.schemes.paper.keyed_numbers import KeyedNumbers, Trial

_BIN_BITS = 10
_MARKED_SHARE = 0.9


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
        """For the plots: the sum of each token's bits' scores, from their v after flips (n, bits)."""
        return np.asarray(stats.score(v).sum(axis=1))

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
