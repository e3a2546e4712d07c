"""What a scheme gives a writer: the rule that picks each token."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from disc.core.arrays import Floats, Indices, Mask, Weights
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


@dataclass(frozen=True)
class Candidates:
    """The likely next tokens of several texts, one text after another, and with rising ids in each.

    counts (texts,): how many each has. rest (texts,): the mass of all its other tokens.
    """

    tokens: Indices
    probabilities: Weights
    counts: Indices
    rest: Weights

    @cached_property
    def edges(self) -> Indices:
        """Where each text's begin, and then where the last one's end."""
        return np.concatenate([[0], self.counts.cumsum()])

    def of(self, texts: Mask) -> "Candidates":
        if texts.all():
            return self
        own = np.repeat(texts, self.counts)
        return Candidates(self.tokens[own], self.probabilities[own], self.counts[texts], self.rest[texts])


REST = -1
"""In place of a candidate: the caller draws plainly among the other tokens."""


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

    def context(self) -> bytes | None:
        """What seeds the next token. None where that is sampled plainly."""
        return None if self.in_opening else self._window.current

    def choose(self, probabilities: Weights, tokens: Indices | None = None) -> int | None:
        """The keyed token, or None where the caller must sample plainly.

        tokens: the ids that `probabilities` belong to, rising. None: the whole vocabulary.
        """
        context = self.context()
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

    @classmethod
    def draw_together(cls, samplers: Sequence[Self], candidates: Candidates, uniforms: Floats) -> Indices:
        """For texts of one key and scheme, the place of each one's token in `candidates`, or `REST`.

        Each token keeps exactly its chance, and only one of the rest carries no evidence. uniforms: (texts, 2).
        """
        return np.array([each.draw_within(candidates, text, uniforms) for text, each in enumerate(samplers)])

    def draw_within(self, candidates: Candidates, text: int, uniforms: Floats) -> int:
        """`draw_together` for one of its texts."""
        start, stop, rest = candidates.edges.item(text), candidates.edges.item(text + 1), candidates.rest.item(text)
        tokens, probabilities = candidates.tokens[start:stop], candidates.probabilities[start:stop]
        if rest and uniforms.item(text, 0) * (rest + probabilities.sum(dtype=float)) < rest:
            return REST
        return start + int(tokens.searchsorted(self.draw(probabilities, lambda: uniforms.item(text, 1), tokens)))

    def explain(self, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        """The numbers behind `choose`; empty where it samples plainly."""
        context = self.context()
        return [] if context is None else self._draws(context, probabilities, candidates)

    def discard_draw(self) -> None:
        """Call it in place of `advance` if the token is not taken. Its keyed numbers would bias the next draw."""
        self._window.current = None

    def advance(self, token: int, probability: float) -> None:
        self.entropy -= math.log(probability or 1)
        self._window.push(self._vocabulary.fold(token))
