"""A model's evidence: how much likelier a token's v is if the token won its race than by chance."""

from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Floats, Indices, Weights, Words
from disc.core.prf import to_unit
from disc.schemes.density import CENTRES, Densities
from disc.schemes.expectation import Expectation
from disc.schemes.token.evidence import Likelihood
from disc.schemes.token.keyed_numbers import KeyedNumbers, PairNumbers

_RUNNERS = 12
_FORCED = 0.995
# Without the prompt, the model learns what the text is about as it reads.
_FIRST_PLACE, _MIDDLE_PLACE, _LAST_PLACE, _LEARNING_POWER = 15, 80, 200, 0.4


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
