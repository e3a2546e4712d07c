"""What a model expected at each token of a text, in a size that does not grow with its vocabulary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from disc.core.arrays import Indices, Mask, Weights, largest

RIVALS = 64
_LOWEST_LOGIT = -1e4
_TEMPERATURES = (0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5)
_TOP_P = (1.0, 0.93, 0.8)
# The writer's model saw another prompt, so its cut lies near ours and not on it.
_CUT_WIDTH, _SHARE_PAST_CUT = 0.02, 0.15
_PRICE_OF_A_CUT = 2.0
_FITTING_TOKENS = 301
_MOST_SURPRISE = 9.0


@dataclass(frozen=True)
class Forecast:
    """For each of a text's first n tokens. `rivals` (n, k) are the likeliest other tokens, likeliest first.

    `logits` (n, k + 2) are those of the token itself, its rivals, and all the rest together.
    `rest_logit` (n,) is the mean logit among that rest, from which its mass at another temperature follows.
    """

    rivals: Indices
    logits: Weights
    rest_logit: Weights

    @classmethod
    def of(cls, logits: Weights, tokens: Indices) -> "Forecast":
        """From all logits (n, width), which are overwritten, and the tokens that came (n,)."""
        rivals, kept, rest_logit = zip(*map(_summarise, logits, tokens.tolist()), strict=True)
        return cls(np.array(rivals, np.int32), np.array(kept, np.float32), np.maximum(rest_logit, np.float32(-60)))

    @classmethod
    def joined(cls, parts: list["Forecast"]) -> "Forecast":
        return cls(*(np.concatenate(arrays) for arrays in zip(*map(cls.arrays, parts), strict=True)))

    def __getitem__(self, part: slice | Indices) -> "Forecast":
        return Forecast(self.rivals[part], self.logits[part], self.rest_logit[part])

    def certain_at(self, tokens: Mask) -> "Forecast":
        """As if the model had no doubt of those tokens, which then give no evidence."""
        logits = self.logits.copy()
        logits[tokens, 0], logits[tokens, 1:] = 0, _LOWEST_LOGIT
        return Forecast(self.rivals, logits, self.rest_logit)

    def arrays(self) -> tuple[Indices, Weights, Weights]:
        return self.rivals, self.logits, self.rest_logit

    def __len__(self) -> int:
        return len(self.rivals)

    @cached_property
    def surprise(self) -> Weights:
        """-ln of each token's chance, in nats, as the model was published."""
        return np.asarray(np.logaddexp.reduce(self.logits, axis=1) - self.logits[:, 0])

    def entropy(self, most_surprise: float) -> Weights:
        """The surprise that the model expected at each token, if none counted for more than the most."""
        surprises = self.logits[:, :1] + self.surprise[:, None] - self.logits
        chances, surprises[:, -1] = np.exp(-surprises), most_surprise
        return np.asarray((chances * np.minimum(surprises, most_surprise)).sum(axis=1))

    def at(self, temperature: float, top_p: float = 1.0) -> Weights:
        """The probabilities of the token, its rivals and the rest, were it sampled so: (n, k + 2)."""
        logits = self.logits / np.float32(temperature)
        logits[:, -1] = self.logits[:, -1] + (1 / temperature - 1) * self.rest_logit
        chances = _normalised(np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -40)))
        if top_p < 1:
            own, others = chances[:, :1], chances[:, 1:]
            ahead = self.logits[:, 1:] > self.logits[:, :1]
            ahead[:, -1] = False
            above_own = (others * ahead).sum(axis=1, keepdims=True)
            above = np.hstack([above_own, others.cumsum(axis=1) - others + own * ~ahead])
            chances = _normalised(chances * (_SHARE_PAST_CUT + expit((top_p - above) / _CUT_WIDTH)))
        return chances

    @cached_property
    def chances(self) -> Weights:
        """`at` the settings that make the text around each token likeliest. Top-k passes for a top-p."""
        settings = [(temperature, top_p) for top_p in _TOP_P for temperature in _TEMPERATURES]
        surprise = np.array([-np.log(self.at(*each)[:, 0] + np.exp(-_MOST_SURPRISE)) for each in settings])
        costs = _FITTING_TOKENS * uniform_filter1d(surprise, _FITTING_TOKENS, axis=1, mode="constant")
        costs[len(_TEMPERATURES) :] += _PRICE_OF_A_CUT
        best, chances = costs.argmin(axis=0), np.empty_like(self.logits)
        for index in np.unique(best):
            chances[best == index] = self.at(*settings[index])[best == index]
        return chances


def _summarise(logits: Weights, token: int) -> tuple[Indices, list[float], np.float32]:
    """One row of each of a forecast's arrays. A single row of logits stays in the processor's cache meanwhile."""
    logits -= logits.max()
    np.fmax(logits, _LOWEST_LOGIT, out=logits)
    own = _LOWEST_LOGIT
    if token < len(logits):
        own, logits[token] = logits.item(token), 2 * _LOWEST_LOGIT
    rivals = largest(logits, min(RIVALS, len(logits) - 1))
    kept, logits[rivals] = logits[rivals].tolist(), _LOWEST_LOGIT
    weights = np.maximum(logits, -60)
    rest = np.exp(weights, out=weights).sum()
    return rivals, [own, *kept, np.log(rest)], np.einsum("w,w", weights, logits) / rest


def _normalised(weights: Weights) -> Weights:
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)
