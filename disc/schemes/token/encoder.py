"""The token scheme's rule: a race between all tokens, run on keyed numbers."""

import numpy as np

from disc.core.arrays import Indices, Weights, Words
from disc.core.messages import Message, Payload
from disc.core.prf import WORD_RANGE, Secret, to_unit
from disc.core.stats import score
from disc.schemes.sampler import Draw, Sampler
from disc.schemes.token.lanes import Lanes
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


class TokenSampler(Sampler):
    """Writes one text: a plainly sampled opening, then each token by a race."""

    def __init__(
        self, root: Secret, vocabulary: Vocabulary, message: Message, context_tokens: int, opening_nats: float
    ) -> None:
        super().__init__(vocabulary, context_tokens)
        self._opening_nats = opening_nats
        self._lanes = Lanes(root, context_tokens)
        self._plan = self._lanes.plan(Payload.of(message))

    @property
    def in_opening(self) -> bool:
        return self.entropy < self._opening_nats or not self._window.full

    def _numbers(self, context: bytes, width: int) -> tuple[Words, np.uint32]:
        """v of every vocabulary entry, and the shift."""
        v = self._lanes.race.first_words(context, width)
        shift = np.uint32(self._lanes.shift(context, self._plan))
        v -= shift
        return v, shift

    def _pick(self, context: bytes, probabilities: Weights) -> int | None:
        return race(self._numbers(context, len(probabilities))[0], probabilities)

    def _pick_among(self, context: bytes, probabilities: Weights, tokens: Indices) -> int | None:
        y = self._lanes.race.chosen_words(context, tokens)
        winner = race(y - np.uint32(self._lanes.shift(context, self._plan)), probabilities)
        return None if winner is None else int(tokens[winner])

    def _draws(self, context: bytes, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        v, shift = self._numbers(context, len(probabilities))
        return [
            Draw(token, float(probabilities[token]), float(y), float(to_unit(shift)), float(points))
            for token, y, points in zip(candidates, to_unit(v[candidates] + shift), score(v[candidates]), strict=True)
        ]
