"""One answer in a batch: its sampler, kept in step with the tokens that vLLM really took."""

import hashlib
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from disc.core.arrays import Indices, Weights
from disc.integrations.vllm.marking import Marking
from disc.schemes.sampler import Sampler

# The paper scheme's opening is shorter. The token scheme's may end later than it would have, at no harm.
TRAIL_TOKENS = 256


@dataclass(frozen=True)
class Order:
    """All that DISC needs of a request."""

    marking: Marking
    temperature: float = 1.0
    min_p: float = 0.0
    top_k: int = 0
    top_p: float = 1.0
    seed: int | None = None


@dataclass(repr=False)
class Trail:
    """An answer's first draws. Where its opening ends depends on their probabilities, which vLLM does not keep."""

    order: Order
    tokens: "array[int]" = field(default_factory=lambda: array("i"))
    probabilities: "array[float]" = field(default_factory=lambda: array("f"))

    def record(self, place: int, token: int, probability: float) -> None:
        if place < TRAIL_TOKENS:
            del self.tokens[place:], self.probabilities[place:]
            self.tokens.append(token)
            self.probabilities.append(probability)

    def begins_with(self, tokens: Sequence[int]) -> bool:
        first = tokens[:TRAIL_TOKENS]
        return self.tokens[: len(first)] == array("i", first)

    def copy(self) -> "Trail":
        return Trail(self.order, self.tokens[:], self.probabilities[:])


class Row:
    """Call `follow` with the output so far, then `draw`. A place may be drawn for again, and only the last draw counts.

    Plain tokens are drawn here too, from `seed` and their place. So all workers agree, and the row knows each token
    before vLLM has fetched it from the device.
    """

    def __init__(self, order: Order, new_sampler: Callable[[], Sampler], seed: int) -> None:
        self.order, self.trail = order, Trail(order)
        self._new_sampler, self._seed = new_sampler, seed
        self.sampler = new_sampler()
        self._tokens: list[int] = []
        self._drawn: tuple[int, float] | None = None

    def __len__(self) -> int:
        return len(self._tokens)

    def follow(self, start: int, tokens: Sequence[int]) -> None:
        """The output is what was known before `start`, and then `tokens`. A negative one stands for our own draw."""
        if start < len(self._tokens):
            tokens = [*self._tokens[:start], *tokens]
            self.sampler, self._tokens, self._drawn = self._new_sampler(), [], None
        for token in tokens:
            place = len(self._tokens)
            drawn, probability = self._drawn or self._drawn_before(place)
            if token >= 0 and token != drawn:
                # Forced by vLLM, or drawn by another engine: no choice that we know of.
                drawn, probability = token, 1.0
                self.trail.record(place, drawn, probability)
            self._tokens.append(drawn)
            self.sampler.advance(drawn, probability)
            self._drawn = None

    def draw(self, probabilities: Weights, tokens: Indices | None = None) -> int:
        """tokens: the rising ids that `probabilities` belong to, or None for the whole vocabulary."""
        token = self.sampler.draw(probabilities, self._uniform, tokens)
        self._drawn = token, probabilities.item(token if tokens is None else tokens.searchsorted(token))
        self.trail.record(len(self._tokens), *self._drawn)
        return token

    def _drawn_before(self, place: int) -> tuple[int, float]:
        if place < len(self.trail.tokens):
            return self.trail.tokens[place], self.trail.probabilities[place]
        self.trail.record(place, 0, 1.0)
        return 0, 1.0

    def _uniform(self) -> float:
        digest = hashlib.sha256(b"%d/%d" % (self._seed, len(self._tokens))).digest()
        return (int.from_bytes(digest[:8]) >> 11) / (1 << 53)
