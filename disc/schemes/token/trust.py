"""How far a reader believes its model at each token. None of it depends on the key.

The reader's model lacks the prompt, or is not the writer's, and the text may have been edited. Two fixed rules suit a
text as it was written. A small network, which scripts/fit_trust.py fits, does far better on one that was touched up.
"""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit, xlogy

from disc.core.arrays import Floats
from disc.schemes.likelihood import MOST_SURPRISE, Expectation

NETWORK = Path(__file__).with_name("trust.json")
MOST_WEIGHT = 0.995

# With the prompt and without: β and the greatest weight, for the writer's model and then for another or a wrong prompt.
_FIXED = {True: ((5.0, 0.98), (1.6, 0.9)), False: ((2.2, 0.97), (1.1, 0.88))}
# Without the prompt, the model learns what the text is about as it reads.
_FIRST_PLACE, _MIDDLE_PLACE, _LAST_PLACE, _LEARNING_POWER = 15, 80, 200, 0.4
_TOKENS_BEFORE, _TOKENS_AFTER = 4, 2
_FIRST_NATS, _LATE_OPENING_NATS = 50.0, 38.0


@dataclass(frozen=True)
class Trust:
    """For each token. weights: the chance that it carries the mark. sharpness: β, how strictly it must win its race."""

    weights: Floats
    sharpness: Floats


def trusts(expectation: Expectation, context_tokens: int) -> list[Trust]:
    """In the order in which the token scheme tries them."""
    marked = expectation.marked_chances(context_tokens)
    places = np.arange(len(marked)).clip(_FIRST_PLACE, _LAST_PLACE)
    growth = np.ones(len(marked)) if expectation.prompted else (places / _MIDDLE_PLACE) ** _LEARNING_POWER
    fixed = [Trust(most * marked, sharpness * growth) for sharpness, most in _FIXED[expectation.prompted]]
    # A letter's first lines surprise the reader but not the writer, whose opening then goes on much longer.
    late = replace(
        fixed[0], weights=fixed[0].weights * expit(_surprise_before(expectation) / 2 - _LATE_OPENING_NATS / 2)
    )
    return [*fixed, learnt_trust(expectation, context_tokens), late]


def _surprise_before(expectation: Expectation) -> Floats:
    surprise = np.minimum(-np.log(expectation.forecast.chances[:, 0], dtype=float), MOST_SURPRISE)
    return np.asarray(surprise.cumsum() - surprise)


def learnt_trust(expectation: Expectation, context_tokens: int) -> Trust:
    inner, inner_bias, outer, outer_bias = _network()
    hidden = np.tanh(features(expectation, context_tokens) @ inner.T + inner_bias)
    log_odds, log_sharpness = (hidden @ outer.T + outer_bias).T
    return Trust(MOST_WEIGHT * expit(log_odds), np.exp(log_sharpness))


def features(expectation: Expectation, context_tokens: int) -> Floats:
    """What the network is told of each token: (tokens, features). An edit shows as a surprise among its neighbours."""
    chances = expectation.forecast.chances.astype(float)
    surprise, entropy = np.minimum(-np.log(chances[:, 0]), MOST_SURPRISE), -xlogy(chances, chances).sum(axis=1)
    count = len(chances)

    def around(values: Floats) -> list[Floats]:
        padded = np.pad(np.log1p(values), (_TOKENS_BEFORE, _TOKENS_AFTER))
        return [padded[first : first + count] for first in range(_TOKENS_BEFORE + 1 + _TOKENS_AFTER)]

    return np.column_stack(
        [
            *around(surprise),
            *around(entropy),
            np.log(np.maximum(1 - chances[:, 0], 1e-3)) / 3,
            np.log(np.minimum(np.arange(count), _LAST_PLACE) + 2) / 3,
            np.minimum(_surprise_before(expectation), _FIRST_NATS) * 2 / _FIRST_NATS,
            np.full(count, np.tanh(np.mean(surprise - entropy))),
            expectation.marked_chances(context_tokens),
            np.full(count, expectation.prompted),
        ]
    )


@cache
def _network() -> list[Floats]:
    return [np.array(each) for each in json.loads(NETWORK.read_text(encoding="utf-8"))]
