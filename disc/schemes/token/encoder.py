"""The rule of the token and id schemes: a race between all tokens, run on keyed numbers."""

from collections.abc import Callable

import numpy as np

from disc.core.arrays import Indices, Weights, Words
from disc.core.prf import WORD_RANGE, Prf, to_unit
from disc.core.stats import score
from disc.schemes.sampler import Draw, Sampler
from disc.text.vocabulary import Vocabulary

_FIRST_DEADLINE = 8.0
_ROUNDING_SLACK = 1.01


def race(v: Words, probabilities: Weights) -> int | None:
    """The w that minimises -ln(1 - v[w]) / p[w]: an exact draw from p. None if p has no mass.

    The winning time is Exp(1), and -ln(1 - v) >= v, so one float32 pass over v < deadline * p
    leaves a handful of runners for the logarithm.
    """
    rough = v.astype(np.float32)
    deadline = _FIRST_DEADLINE
    while deadline < 1e12:
        runners = np.flatnonzero(rough < probabilities * np.float32(_ROUNDING_SLACK * deadline * WORD_RANGE))
        if len(runners):
            times = -np.log1p(-to_unit(v[runners])) / probabilities[runners]
            winner = times.argmin()
            if times[winner] <= deadline:
                return int(runners[winner])
        deadline *= 8
    return None


class RaceSampler(Sampler):
    """Writes one text: a plainly sampled opening, then each token by a race.

    numbers: gives each token's y in a context. shift: gives the context's δ, which is what carries the message.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        context_tokens: int,
        opening_nats: float,
        numbers: Prf,
        shift: Callable[[bytes], int],
    ) -> None:
        super().__init__(vocabulary, context_tokens)
        self._opening_nats, self._race, self._shift = opening_nats, numbers, shift

    @property
    def in_opening(self) -> bool:
        return self.entropy < self._opening_nats or not self._window.full

    def _numbers(self, context: bytes, width: int) -> tuple[Words, np.uint32]:
        """v of every vocabulary entry, and the shift."""
        v = self._race.first_words(context, width)
        shift = np.uint32(self._shift(context))
        v -= shift
        return v, shift

    def _pick(self, context: bytes, probabilities: Weights) -> int | None:
        return race(self._numbers(context, len(probabilities))[0], probabilities)

    def _pick_among(self, context: bytes, probabilities: Weights, tokens: Indices) -> int | None:
        y = self._race.chosen_words(context, tokens)
        winner = race(y - np.uint32(self._shift(context)), probabilities)
        return None if winner is None else int(tokens[winner])

    def _draws(self, context: bytes, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        v, shift = self._numbers(context, len(probabilities))
        return [
            Draw(token, float(probabilities[token]), float(y), float(to_unit(shift)), float(points))
            for token, y, points in zip(candidates, to_unit(v[candidates] + shift), score(v[candidates]), strict=True)
        ]
