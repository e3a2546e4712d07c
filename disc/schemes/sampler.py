"""What a scheme gives a writer: the rule that picks each token."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from disc.core.arrays import Weights
from disc.text.contexts import ContextWindow
from disc.text.vocabulary import Vocabulary


@dataclass(frozen=True)
class Draw:
    """One keyed number at work, for teaching: a bit of the paper's rule, or one runner in a race."""

    outcome: int
    probability: float
    y: float
    shift: float
    score: float


class Sampler(ABC):
    """Writes one text. Call `choose`, then `advance` with the token that was taken, and repeat."""

    reach: int | None = None
    """The rule picks among ids below this; the caller keeps the probability of the others. None: all ids."""

    def __init__(self, vocabulary: Vocabulary, context_tokens: int) -> None:
        self._vocabulary = vocabulary
        self._window = ContextWindow(context_tokens)
        self.entropy = 0.0

    @property
    @abstractmethod
    def in_opening(self) -> bool:
        """Whether the text is still in its plainly sampled opening."""

    @abstractmethod
    def _pick(self, context: bytes, probabilities: Weights) -> int | None: ...

    @abstractmethod
    def _draws(self, context: bytes, probabilities: Weights, candidates: list[int]) -> list[Draw]: ...

    def _context(self) -> bytes | None:
        return None if self.in_opening else self._window.current

    def choose(self, probabilities: Weights) -> int | None:
        """The keyed token, or None where the caller must sample plainly."""
        context = self._context()
        return None if context is None else self._pick(context, probabilities)

    def explain(self, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        """The numbers behind `choose`; empty where it samples plainly."""
        context = self._context()
        return [] if context is None else self._draws(context, probabilities, candidates)

    def advance(self, token: int, probability: float) -> None:
        if probability > 0:
            self.entropy -= math.log(probability)
        self._window.push(self._vocabulary.fold(token))
