"""How much likelier a text's keyed numbers are under one id than by chance, when parts of it may be edited or unmarked.

A hidden chain says how strong the mark is at each token. Summing over all its paths gives L, which has mean 1 under a
wrong id. So one test covers an excerpt, a touched-up copy, and the scattered answers of a conversation.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit, logsumexp

from disc.core.arrays import Floats, Indices, Words
from disc.core.prf import to_unit
from disc.schemes.likelihood import STEP_WIDTHS, steps_of
from disc.schemes.token.evidence import TabledLikelihood
from disc.schemes.token.spans import best_stretch
from disc.schemes.token.trust import MOST_WEIGHT

# The states: outside the mark, in a pause such as the other side's turn, damaged, intact, and stronger than expected.
# Each adds this to the log odds that a token carries the mark.
_BOOSTS = np.array([-np.inf, -np.inf, -1.3, 1.3, 3.5])
_FIRST_CHANCES = np.array([0.1, 0.05, 0.25, 0.3, 0.3])
_MOVES_INSIDE = np.array(
    [
        [0.004, 0.96, 0.01, 0.016, 0.01],
        [0.003, 0.012, 0.895, 0.088, 0.002],
        [0.003, 0.007, 0.08, 0.905, 0.005],
        [0.003, 0.007, 0.002, 0.006, 0.982],
    ]
)
_FEWEST_TOKENS_OUTSIDE = 200


class ChainLikelihood:
    """For a text with so many scored `tokens`. Each method takes the `places` (n,) of some that follow each other."""

    def __init__(self, likelihood: TabledLikelihood, tokens: int) -> None:
        densities, self._rows = likelihood.densities, likelihood.rows
        weights = MOST_WEIGHT * expit(logit(densities.weights)[:, None] + _BOOSTS)[:, None, :]
        self._ratios = 1 - weights + weights * densities.shapes[:, :, None]
        """L by a token's row, the step of its v, and the state."""
        # A longer text has more places at which a mark may begin, so each is less likely.
        begins = _FIRST_CHANCES[2:] / max(tokens, _FEWEST_TOKENS_OUTSIDE)
        self._moves = np.vstack([np.r_[1 - begins.sum(), 0, begins], _MOVES_INSIDE])

    def scores(self, places: Indices, v: Words) -> Floats:
        """What each token adds to ln L, for k ids: (n, k) from (n, k)."""
        return self._scores(places, steps_of(v))

    def fitted_scores(self, places: Indices, v: Words) -> Floats:
        """Each token's ln L under one id, in the one state that suits its mark best. They give the mark sharp ends."""
        in_each_state = np.log(self._ratios[self._rows[places], steps_of(v)]).T
        return np.asarray(max(in_each_state, key=lambda scores: best_stretch(scores)[1]))

    def log_tail(self, places: Indices, random: Words) -> Callable[[Floats], Floats]:
        """From values of ln L to their ln p, which is at most Markov's 1 / L, and mostly some thirty times less.

        It weighs marked texts that are drawn with the `random` words (n, 2, draws). Counting the real text as one more
        draw keeps it valid (Harrison, "Conservative hypothesis tests and confidence intervals using importance
        sampling", 2012).
        """
        drawn = self._scores(places, self._draw_steps(places, to_unit(random))).sum(axis=0)

        def log_p(totals: Floats) -> Floats:
            weights = np.where(drawn >= totals[:, None], -drawn, -np.inf)
            return np.asarray(np.logaddexp(-totals, logsumexp(weights, axis=1)) - np.log(len(drawn) + 1))

        return log_p

    def _scores(self, places: Indices, steps: Indices) -> Floats:
        """The forward algorithm."""
        beliefs, gains = np.tile(_FIRST_CHANCES, (steps.shape[1], 1)), np.empty(steps.shape)
        every_state = np.ones(len(_BOOSTS))
        for row, step, gain in zip(self._rows[places].tolist(), steps, gains, strict=True):
            beliefs *= self._ratios[row].take(step, axis=0)
            gain[:] = beliefs @ every_state
            beliefs = (beliefs / gain[:, None]) @ self._moves
        return np.log(gains, out=gains)

    def _draw_steps(self, places: Indices, uniforms: Floats) -> Indices:
        steps, states = np.empty(uniforms[:, 0].shape, np.intp), np.full(uniforms.shape[2], len(_BOOSTS))
        moves = _joined_rows(np.vstack([self._moves, _FIRST_CHANCES]))
        densities = _joined_rows(self._ratios.swapaxes(1, 2) * STEP_WIDTHS)
        for row, (for_state, for_step), step in zip(self._rows[places].tolist(), uniforms, steps, strict=True):
            states = moves.searchsorted(states + for_state) % len(_BOOSTS)
            step[:] = densities[row].searchsorted(states + for_step) % len(STEP_WIDTHS)
        return steps


def _joined_rows(chances: Floats) -> Floats:
    """The running sum through all rows (..., rows, outcomes). A search for r + u in it draws from row r."""
    return np.asarray(chances.reshape(*chances.shape[:-2], -1).cumsum(axis=-1))
