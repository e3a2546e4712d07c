"""What the schemes need to read with a model: which tokens still carry the mark, and tables of v's density.

None of it depends on the key.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from disc.core.arrays import Floats, Indices, Weights, Words
from disc.text.forecast import Forecast

# Edits for each token. The rate may change along a text, as where a marked passage meets a person's own words.
_EDIT_RATES = np.array([0.004, 0.03, 0.09, 0.2])
_EDIT_RATE_CHANCES = np.array([0.7, 0.1, 0.1, 0.1])
_RATE_CHANGES = 0.004
# A token right after an edit is likelier than the model thinks, by about exp(slope * surprise - penalty).
_EDIT_SLOPE, _EDIT_PENALTY = 0.6, 1.6
MOST_SURPRISE = 16.0
# Where the opening ends, in nats. Without the prompt, the same words surprise the model more.
_OPENING_SURPRISE = {True: 13.0, False: 19.0}
_EXCERPT_SHARE = 0.1

_FINE_BITS = 12
# Rare tokens win only at a small v, so the steps are narrow there.
_EDGES = np.r_[0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, np.arange(64, (1 << _FINE_BITS) + 1, 64)]
_STEP_OF = np.repeat(np.arange(len(_EDGES) - 1, dtype=np.uint8), np.diff(_EDGES))
STEP_WIDTHS = np.diff(_EDGES) / _EDGES[-1]
_ROUNDING_MARGIN = 1e-6

CENTRES = ((_EDGES[1:] + _EDGES[:-1]) / 2 / _EDGES[-1]).astype(np.float32)
"""The v at which each step is evaluated."""


@dataclass(frozen=True)
class Expectation:
    """A model's forecast of a text, and whether the model was given the prompt.

    tries: in how many such ways one passage may be read. The odds of a sure message pay for them.
    """

    forecast: Forecast
    prompted: bool
    tries: int = 1
    _marked: dict[int, Floats] = field(default_factory=dict, repr=False)

    def marked_chances(self, context_tokens: int) -> Floats:
        """For each token, the chance that it is past the opening and that no edit has spoiled its context."""
        if context_tokens not in self._marked:
            surprise = np.minimum(-np.log(self.forecast.chances[:, 0], dtype=float), MOST_SURPRISE)
            past_opening = expit(4 * ((surprise.cumsum() - surprise) / _OPENING_SURPRISE[self.prompted] - 1))
            marked = _EXCERPT_SHARE + (1 - _EXCERPT_SHARE) * past_opening
            # The opening surprises a model that lacks the prompt, and that is no sign of an edit.
            self._marked[context_tokens] = marked * _intact_chances(surprise, past_opening, context_tokens)
        return self._marked[context_tokens]


def _intact_chances(surprise: Floats, heed: Floats, context_tokens: int) -> Floats:
    """Forward-backward on a hidden chain. A state is an edit rate with the tokens since an edit, or 0 if intact."""
    rates, steps = len(_EDIT_RATES), context_tokens + 1
    onward, edit = np.eye(steps)[[0, *range(2, steps), 0]], np.eye(steps)[1]
    within_rate = (1 - _EDIT_RATES)[:, None, None] * onward + _EDIT_RATES[:, None, None] * edit
    between_rates = (1 - _RATE_CHANGES) * np.eye(rates) + _RATE_CHANGES * _EDIT_RATE_CHANCES
    moves = np.einsum("rq,qst->rsqt", between_rates, within_rate).reshape(rates * steps, -1)
    emissions = np.ones((len(surprise), rates * steps))
    emissions[:, 1::steps] = np.exp(heed * (_EDIT_SLOPE * surprise - _EDIT_PENALTY))[:, None]

    belief, joint = np.kron(_EDIT_RATE_CHANCES, np.eye(steps)[0]), np.empty_like(emissions)
    for place, emission in enumerate(emissions):
        belief = (belief @ moves) * emission
        joint[place] = belief = belief / belief.sum()
    future = np.ones(len(moves))
    for place in reversed(range(len(emissions))):
        joint[place] *= future
        future = moves @ (emissions[place] * future)
        future /= future.sum()
    return np.asarray(joint[:, ::steps].sum(axis=1) / joint.sum(axis=1))


def steps_of(v: Words) -> Indices:
    return _STEP_OF.take(v >> (32 - _FINE_BITS))


class Densities:
    """Each row mixes its `shapes` (rows, steps), scaled to integrate to 1, with a flat density, by `weights`."""

    def __init__(self, shapes: Weights, weights: Floats) -> None:
        positive = shapes.astype(float) + 1e-30
        self.shapes, self.weights = positive / np.einsum("rs,s->r", positive, STEP_WIDTHS)[:, None], weights
        self._logs = (np.log(self.shapes * weights[:, None] + (1 - weights)[:, None]) - _ROUNDING_MARGIN).astype(
            np.float32
        )

    def log_at(self, rows: Indices, v: Words) -> Weights:
        """ln L of each v (..., n), by the `rows` (n,)."""
        return np.asarray(self._logs.ravel().take(steps_of(v) + rows * len(STEP_WIDTHS)))

    def add_row(self, row: int, v: Indices, totals: Weights) -> None:
        """Add ln L of many v by one row to `totals`. It overwrites `v`."""
        v >>= 32 - _FINE_BITS
        totals += self._logs[row].take(_STEP_OF).take(v, mode="wrap")
