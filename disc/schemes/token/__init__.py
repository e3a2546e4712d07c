"""DISC on whole tokens: its settings and its sampler. The detector is in token_search.py."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from disc.core.arrays import Weights, Words
from disc.core.messages import Message, Payload
from disc.core.prf import WORD_RANGE, Secret, to_unit
from disc.core.range_checks import check_number, check_whole
from disc.core.stats import score
from disc.schemes.base import Draw, Sampler
from disc.schemes.token.lanes import Lanes
from disc.text.vocabulary import Vocabulary

_FIRST_DEADLINE = 8.0
_ROUNDING_SLACK = 1.01


@dataclass(frozen=True)
class TokenScheme:
    """Settings of the token scheme. Detection needs `context_tokens` as it was for writing.

    context_tokens: the number of tokens that seed the next one.
    opening_nats: the empirical entropy to sample plainly first, so that one prompt gives many texts.
    """

    context_tokens: int = 3
    opening_nats: float = 8.0

    name: ClassVar[str] = "token"

    def __post_init__(self) -> None:
        check_whole("context_tokens", self.context_tokens, 1, 16)
        check_number("opening_nats", self.opening_nats, 0, 1000)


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
    def __init__(self, root: Secret, vocabulary: Vocabulary, scheme: TokenScheme, message: Message) -> None:
        super().__init__(vocabulary, scheme.context_tokens)
        self._opening_nats = scheme.opening_nats
        self._lanes = Lanes(root, scheme.context_tokens)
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

    def _draws(self, context: bytes, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        v, shift = self._numbers(context, len(probabilities))
        return [
            Draw(token, float(probabilities[token]), float(y), float(to_unit(shift)), float(points))
            for token, y, points in zip(candidates, to_unit(v[candidates] + shift), score(v[candidates]), strict=True)
        ]
