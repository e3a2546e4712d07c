"""What a scheme gives a writer: the rule that picks each token."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Indices, Weights
from disc.core.stats import empirical_entropy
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


def draw_plainly(probabilities: Weights, uniform: float) -> int:
    mass_below = probabilities.cumsum(dtype=np.float64)
    return int(mass_below.searchsorted(uniform * mass_below[-1], side="right"))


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

    def _pick_among(self, context: bytes, probabilities: Weights, tokens: Indices) -> int | None:
        """What `_pick` gives when only `tokens` have mass. A scheme that keys every entry can do with less."""
        spread = np.zeros(tokens[-1] + 1, np.float32)
        spread[tokens] = probabilities
        return self._pick(context, spread)

    def _context(self) -> bytes | None:
        return None if self.in_opening else self._window.current

    def choose(self, probabilities: Weights, tokens: Indices | None = None) -> int | None:
        """The keyed token, or None where the caller must sample plainly.

        tokens: the ids that `probabilities` belong to, rising. None: the whole vocabulary.
        """
        context = self._context()
        if context is None:
            return None
        if tokens is None:
            return self._pick(context, probabilities)
        return self._pick_among(context, probabilities, tokens)

    def draw(self, probabilities: Weights, uniform: Callable[[], float], tokens: Indices | None = None) -> int:
        """The keyed token if there is one, and else a plain one. Only that calls `uniform`."""
        if tokens is not None and len(tokens) == 1:
            return int(tokens[0])
        keyed = self.choose(probabilities, tokens)
        last = len(probabilities) - 1 if tokens is None else tokens[-1]
        if keyed is not None and (self.reach is None or last < self.reach):
            return keyed
        place = draw_plainly(probabilities, uniform())
        plain = place if tokens is None else int(tokens[place])
        return keyed if keyed is not None and plain < (self.reach or 0) else plain

    def explain(self, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        """The numbers behind `choose`; empty where it samples plainly."""
        context = self._context()
        return [] if context is None else self._draws(context, probabilities, candidates)

    def discard_draw(self) -> None:
        """Call it in place of `advance` if the token is not taken. Its keyed numbers would bias the next draw."""
        self._window.current = None

    def advance(self, token: int, probability: float) -> None:
        self.entropy += empirical_entropy([probability])
        self._window.push(self._vocabulary.fold(token))
