"""From a model's logits to one token: the sampling settings, and the draw, keyed or plain."""

import math
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Weights, largest
from disc.core.errors import check_number, check_whole
from disc.schemes.sampler import Sampler, draw_plainly

# Keying a chosen token costs about this many times as much as keying one in a run.
_SPARSE_COST = 16
# A chat model ends its answer by itself. Any other would ramble on.
CHAT_LENGTH, BASE_LENGTH = 1000, 200


@dataclass(frozen=True)
class Sampling:
    """A text's length, and the distribution that its tokens are drawn from."""

    max_new_tokens: int | None = None
    min_new_tokens: int = 0
    temperature: float = 1.0
    top_k: int = 0
    top_p: float = 1.0
    min_p: float = 0.0
    seed: int | None = None

    def __post_init__(self) -> None:
        if self.max_new_tokens is not None:
            check_whole("max_new_tokens", self.max_new_tokens, 1)
        check_whole("min_new_tokens", self.min_new_tokens, 0, self.max_new_tokens or math.inf)
        if self.temperature == 0:
            raise ValueError(
                "Temperature 0 is greedy decoding, which makes no random choices to hide a message in. "
                "Use a temperature of 0.7 or more."
            )
        check_number("temperature", self.temperature, 0.01, 10)
        check_whole("top_k", self.top_k, 0)
        check_number("top_p", self.top_p, 0.01, 1)
        check_number("min_p", self.min_p, 0, 1)
        if self.seed is not None:
            check_whole("seed", self.seed, 0)

    def length(self, *, chat: bool) -> int:
        """`max_new_tokens`, or else what is usual for a chat's answer or for another text."""
        return self.max_new_tokens or max(self.min_new_tokens, CHAT_LENGTH if chat else BASE_LENGTH)

    def probabilities(self, logits: Weights) -> Weights:
        """Logits (width,) to the distribution that is sampled. Each cut keeps what transformers' would."""
        logits = logits / np.float32(self.temperature)
        weights = np.exp(logits - logits.max())
        if 0 < self.top_k < len(logits):
            weights[logits < np.partition(logits, -self.top_k)[-self.top_k]] = 0
        if self.top_p < 1:
            rising = np.sort(weights)
            mass = rising.cumsum(dtype=np.float64)
            dropped = min(int(mass.searchsorted((1 - self.top_p) * mass[-1], side="right")), len(mass) - 1)
            tied = np.flatnonzero(weights == rising[dropped])[: dropped - rising.searchsorted(rising[dropped])]
            weights[weights < rising[dropped]] = weights[tied] = 0
        if self.min_p:
            weights *= weights >= self.min_p  # The likeliest token has the weight 1.
        return np.asarray(weights / weights.sum())


def likeliest(probabilities: Weights, count: int) -> list[int]:
    return [token for token in largest(probabilities, count).tolist() if probabilities[token] > 0]


def take_token(sampler: Sampler | None, probabilities: Weights, random: np.random.Generator) -> int:
    if sampler is None:
        return draw_plainly(probabilities, random.random())
    possible = np.flatnonzero(probabilities > 0)
    # A lone token would be taken without a random number, which would change what a seed gives.
    if 1 < len(possible) < len(probabilities) / _SPARSE_COST:
        return sampler.draw(probabilities[possible], random.random, possible)
    return sampler.draw(probabilities, random.random)
