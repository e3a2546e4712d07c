"""What a token's v says for the watermark: the `PlainScore`, or with a model the `RaceLikelihood`.

The search asks an `Evidence`, and knows no score of its own.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from disc.core import stats
from disc.core.arrays import Floats, Indices, Weights, Words
from disc.core.prf import to_unit
from disc.schemes.likelihood import CENTRES, Densities, Expectation
from disc.schemes.token.keyed_numbers import KeyedNumbers, PairNumbers

_MOST_TILT = 0.75
# n header tokens with a mean score under 1 + this / √n leave no message to read, so a lower mean is taken as bad luck.
_LEAST_LEAD, _LEAST_EXCESS = 4.2, 0.15
# Seven words multiply into a float32 that starts at 2**-100 without leaving its range.
_FACTORS_PER_LOG = 7
_PRODUCT_START = 2.0**-100

_RUNNERS = 12
_FORCED = 0.995
# Without the prompt, the model learns what the text is about as it reads.
_FIRST_PLACE, _MIDDLE_PLACE, _LAST_PLACE, _LEARNING_POWER = 15, 80, 200, 0.4


class LogRatios(ABC):
    """For each token, ln of how much likelier its v is with the watermark than without. Messages are decoded by it."""

    @abstractmethod
    def scores(self, places: Indices, v: Words) -> Floats:
        """For the tokens at `places` (n,) in the text, the score of each v (..., n)."""

    def pair_table(self, pair: PairNumbers) -> Weights:
        """table[a, b] sums the scores of the pair's tokens, were its bytes a and b."""
        table = np.zeros((pair.left.shape[1], pair.right.shape[1]), np.float32)
        for place, left, right in zip(pair.places[:, None], pair.left, pair.right, strict=True):
            table += self.scores(place, (left[:, None] - right)[..., None])[..., 0]
        return table


class Evidence(ABC):
    """A score for each token, and the law of its sums. It may depend on the text, but never on a scored token's y."""

    token_penalties: tuple[float, ...]
    """What a token must score to be worth a place in a span. Each penalty proposes one span."""

    @abstractmethod
    def scores(self, places: Indices, v: Words) -> Floats:
        """For the tokens at `places` (n,) in the text, the score of each v (..., n)."""

    @abstractmethod
    def log_tail(self, count: Any, total: Any) -> Floats:
        """At least ln of the chance that `count` unmarked tokens score `total` or more. Broadcasts."""

    @abstractmethod
    def log_ratios(self, places: Indices, total: float) -> LogRatios:
        """In a mark whose header tokens, at `places`, scored `total`."""


class Likelihood(Evidence, LogRatios):
    """Evidence whose scores are log likelihood ratios already. The plots show them in place of the paper's score."""

    token_penalties = (0.0,)

    def log_tail(self, count: Any, total: Any) -> Floats:
        """Markov's inequality."""
        return np.asarray(-np.asarray(total, float))

    def log_ratios(self, places: Indices, total: float) -> LogRatios:
        return self


@dataclass(frozen=True)
class PlainScore(Evidence):
    """The paper's score, -ln v, which needs no model. `freedom` guesses how open a choice each token was."""

    freedom: Weights

    token_penalties = (1.7, 1.25)  # The first suits lively text, the second predictable text.

    def scores(self, places: Indices, v: Words) -> Floats:
        return stats.score(v)

    def log_tail(self, count: Any, total: Any) -> Floats:
        return stats.log_tail(count, total)

    def log_ratios(self, places: Indices, total: float) -> LogRatios:
        excess = max(total / len(places) - 1, min(1, _LEAST_LEAD / math.sqrt(len(places))), _LEAST_EXCESS)
        means = 1 + excess * self.freedom / self.freedom[places].mean()
        return Tilted(np.minimum(1 - 1 / means, _MOST_TILT))


@dataclass(frozen=True)
class Tilted(LogRatios):
    """v has the density (1 - θ) v**-θ, whose mean score is 1 / (1 - θ). `tilts` holds each token's θ."""

    tilts: Weights

    def scores(self, places: Indices, v: Words) -> Floats:
        return np.asarray(self.tilts[places] * stats.score(v) + np.log1p(-self.tilts[places]))

    def pair_table(self, pair: PairNumbers) -> Weights:
        """The same sums from products, which spares most of the logarithms."""
        # Odd minus even is never 0, and is within one word of the true difference.
        left, right, tilts = pair.left | np.uint32(1), pair.right & ~np.uint32(1), self.tilts[pair.places]
        shape = (left.shape[1], right.shape[1])
        table, product, factor = np.zeros(shape, np.float32), np.empty(shape, np.float32), np.empty(shape, np.float32)
        v = np.empty(shape, np.uint32)
        for tilt in np.unique(tilts).tolist():
            alike = np.flatnonzero(tilts == tilt).tolist()
            for first in range(0, len(alike), _FACTORS_PER_LOG):
                group = alike[first : first + _FACTORS_PER_LOG]
                product.fill(_PRODUCT_START)
                for token in group:
                    np.subtract(left[token, :, None], right[token], out=v)
                    factor[:] = v
                    product *= factor
                np.log(product, out=product)
                product *= -tilt
                product += tilt * math.log(_PRODUCT_START * 2.0 ** (32 * len(group))) + len(group) * math.log1p(-tilt)
                table += product
        return table


@dataclass(frozen=True)
class Trust:
    """sharpness: β, how strictly the model's race must be won. ceiling: 1 - ε, the most that a token is believed."""

    sharpness: float
    ceiling: float


def trusts(*, prompted: bool) -> tuple[Trust, Trust]:
    """First for the model that wrote the text, then for another model or a wrong prompt."""
    return (Trust(5.0, 0.98), Trust(1.6, 0.9)) if prompted else (Trust(2.2, 0.97), Trust(1.1, 0.88))


class RaceLikelihood(Likelihood):
    """It uses the gaps between a token's y and its rivals'. No shift moves those, and they say nothing of y itself."""

    def __init__(self, numbers: KeyedNumbers, expectation: Expectation, marked: Floats, trust: Trust) -> None:
        forecast = expectation.forecast
        choices = numbers[forecast.chances[numbers.places, 0] < _FORCED]
        places = choices.places
        learnt = 1.0 if expectation.prompted else places.clip(_FIRST_PLACE, _LAST_PLACE) / _MIDDLE_PLACE
        sharpness = np.broadcast_to(trust.sharpness * learnt**_LEARNING_POWER, len(places)).astype(np.float32)
        wins = _win_chances(forecast.chances[places], choices.gaps(forecast.rivals[places, :_RUNNERS]), sharpness)
        # Row 0 is flat, for the tokens that had no choice.
        self._rows = np.zeros(len(forecast), np.int32)
        self._rows[places] = 1 + np.arange(len(places))
        self._densities = Densities(np.vstack([CENTRES, wins]), np.r_[0, trust.ceiling * marked[places]])

    def scores(self, places: Indices, v: Words) -> Floats:
        return self._densities.log_at(self._rows[places], v).astype(float)

    def pair_table(self, pair: PairNumbers) -> Weights:
        table = np.zeros((pair.left.shape[1], pair.right.shape[1]), np.float32)
        for row, left, right in zip(self._rows[pair.places].tolist(), pair.left, pair.right, strict=True):
            if row:
                self._densities.add_row(row, left[:, None] - right, table)
        return table


def _win_chances(chances: Weights, gaps: Words, sharpness: Weights) -> Weights:
    """The chance that each of n tokens wins at each v: (n, steps).

    A runner's time is -ln(1 - v) / q. The model's q is not quite the writer's p, so the fastest only tends to win.
    """
    runners, beta = gaps.shape[1], sharpness[:, None]
    odds = chances[:, 1:] / chances[:, :1]
    own_time = -np.log1p(-CENTRES)
    rival_v = to_unit(gaps).astype(np.float32)[:, :, None] + CENTRES
    rival_v -= rival_v >= 1
    leads = np.log(odds[:, :runners, None] * own_time / -np.log(np.clip(1 - rival_v, 1e-7, 1 - 1e-7)))
    against_runners = 1 + np.exp(np.clip(beta[:, :, None] * leads, -40, 40)).sum(axis=1)
    against_rest = beta * np.log1p(odds[:, runners:].sum(axis=1, keepdims=True) * own_time / beta)
    log_wins = -np.log(against_runners) - against_rest
    return np.asarray(np.exp(log_wins - log_wins.max(axis=1, keepdims=True)))
