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
from disc.core.prf import Prf, to_unit
from disc.schemes.likelihood import CENTRES, Densities
from disc.schemes.token.keyed_numbers import PairNumbers
from disc.schemes.token.trust import Trust
from disc.text.forecast import Forecast
from disc.text.views import Scorable

_MOST_TILT = 0.75
# n header tokens with a mean score under 1 + this / √n leave no message to read, so a lower mean is taken as bad luck.
_LEAST_LEAD, _LEAST_EXCESS = 4.2, 0.15
# Seven words multiply into a float32 that starts at 2**-100 without leaving its range.
_FACTORS_PER_LOG = 7
_PRODUCT_START = 2.0**-100

_RUNNERS = 12
_FORCED = 0.995
OWN_TIMES = -np.log1p(-CENTRES)
"""A token's time in the race at each step of v, times its chance."""
# Without a model: θ of a token that was a choice, and the chance that it was, for each unit of its `freedom`.
_CHOICE_TILT, _CHOICES_FOR_FREEDOM = 0.62, 0.5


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
    tries = 1
    """In how many such ways the same words may be decoded."""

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


class TabledLikelihood(Likelihood):
    """The token at place t has the density in row `rows[t]`. Row 0 is flat, for the tokens that had no choice."""

    def __init__(self, rows: Indices, shapes: Weights, weights: Floats) -> None:
        self.rows, self.densities = rows, Densities(np.vstack([CENTRES, shapes]), np.r_[0, weights])

    def scores(self, places: Indices, v: Words) -> Floats:
        return self.densities.log_at(self.rows[places], v).astype(float)

    def pair_table(self, pair: PairNumbers) -> Weights:
        table = np.zeros((pair.left.shape[1], pair.right.shape[1]), np.float32)
        for row, left, right in zip(self.rows[pair.places].tolist(), pair.left, pair.right, strict=True):
            if row:
                self.densities.add_row(row, left[:, None] - right, table)
        return table


class PlainLikelihood(TabledLikelihood):
    """It needs no model: a token was forced, or was a choice with a `Tilted` v. `freedom` guesses which."""

    def __init__(self, freedom: Weights) -> None:
        kinds, rows = np.unique(freedom, return_inverse=True)
        super().__init__(
            1 + rows, np.tile(CENTRES**-_CHOICE_TILT, (len(kinds), 1)), _CHOICES_FOR_FREEDOM * kinds.astype(float)
        )


class RaceLikelihood(TabledLikelihood):
    """The chance that a token wins at each v. The model's q is not the writer's p, so the fastest only tends to."""

    def __init__(self, race: Prf, tokens: Scorable, forecast: Forecast, trust: Trust) -> None:
        choices = choices_in(tokens, forecast)
        leads, rest = race_leads(race, choices, forecast)
        beta = trust.sharpness[choices.places, None].astype(np.float32)
        against_runners = 1 + np.exp(np.clip(beta[:, :, None] * leads, -40, 40)).sum(axis=1)
        log_wins = -np.log(against_runners) - beta * np.log1p(rest * OWN_TIMES / beta)
        rows = np.zeros(len(forecast), np.int32)
        rows[choices.places] = 1 + np.arange(len(beta))
        super().__init__(rows, np.exp(log_wins - log_wins.max(axis=1, keepdims=True)), trust.weights[choices.places])


def choices_in(tokens: Scorable, forecast: Forecast) -> Scorable:
    """Those that were not all but certain."""
    chosen = forecast.chances[tokens.places, 0] < _FORCED
    return Scorable(tokens.places[chosen], tokens.tokens[chosen], tokens.contexts[chosen])


def race_leads(race: Prf, tokens: Scorable, forecast: Forecast) -> tuple[Weights, Weights]:
    """ln of each token's time over each rival's, at each v: (n, rivals, steps). And the odds of all the rest: (n, 1).

    A runner's time is -ln(1 - v) / q. Only the gaps between a token's y and its rivals' are used: no shift moves those,
    and they say nothing of y itself.
    """
    chances, rivals = forecast.chances[tokens.places], forecast.rivals[tokens.places, :_RUNNERS]
    y = race.words(tokens.contexts, np.column_stack([tokens.tokens, rivals]))
    odds, runners = chances[:, 1:] / chances[:, :1], rivals.shape[1]
    rival_v = to_unit(y[:, 1:] - y[:, :1]).astype(np.float32)[:, :, None] + CENTRES
    rival_v -= rival_v >= 1
    leads = np.log(odds[:, :runners, None] * OWN_TIMES / -np.log(np.clip(1 - rival_v, 1e-7, 1 - 1e-7)))
    return leads, odds[:, runners:].sum(axis=1, keepdims=True)
