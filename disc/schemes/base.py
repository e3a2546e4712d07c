"""What a scheme provides: a sampler for writing, and a finding from reading."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from disc.core.arrays import Floats, Indices, Weights, Words
from disc.core.messages import Message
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


@dataclass(frozen=True)
class Evidence:
    """The numbers behind one test, from which the plots are made."""

    places: Indices
    """Where the scored tokens stand in the text: (n,)."""
    v: Words
    """Their numbers at the decoded shift, before flips: (n, draws a token)."""
    flips: Words | None
    counted: slice
    """Which of the n the test summed."""
    log_searched: float
    """ln of the number of hypotheses that the test was chosen from."""
    starts: Indices
    """The values of m, in tokens, for which `start_log_p` holds the uncorrected ln p."""
    start_log_p: Floats
    best_start: int
    log_starts_searched: float
    candidate_offsets: tuple[float, ...] = ()
    """Δ of each possible message, where messages are single shifts and few enough to draw."""


@dataclass(frozen=True)
class Guess:
    message: Message
    sure: bool
    doubtful_bytes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Finding:
    """A scheme's answer. `log_p` counts everything that this scheme searched."""

    log_p: float
    scorable_tokens: int
    guess: Guess | None = None
    span: tuple[int, int] | None = None
    """First and last marked token."""
    evidence: Evidence | None = None
    unfitted: Evidence | None = None
    """Evidence that no message search has shaped: what is shown when nothing is found."""
