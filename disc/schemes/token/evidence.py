"""What a token's v says for the watermark. The search asks an `Evidence`, and knows no score of its own."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from disc.core import stats
from disc.core.arrays import Floats, Indices, Weights, Words
from disc.schemes.token.keyed_numbers import PairNumbers

_TILT_RANGE = (0.15, 0.7)
# Seven words multiply into a float32 that starts at 2**-100 without leaving its range.
_FACTORS_PER_LOG = 7
_PRODUCT_START = 2.0**-100


class Evidence(ABC):
    """A score for each token, and the law of its sums. It may depend on the text, but never on the keyed numbers."""

    tolls: tuple[float, ...]
    """What a token must score to be worth a place in a span. Each toll proposes one span."""

    @abstractmethod
    def scores(self, places: Indices, v: Words) -> Floats:
        """For the tokens at `places` (n,) in the text, the score of each v (..., n)."""

    @abstractmethod
    def log_tail(self, count: Any, total: Any) -> Floats:
        """At least ln of the chance that `count` unmarked tokens score `total` or more. Broadcasts."""

    @abstractmethod
    def calibration(self, mean_score: float) -> tuple[float, float]:
        """In a mark with this mean score, the slope and offset that turn a score into a log likelihood ratio."""

    def pair_table(self, pair: PairNumbers) -> Weights:
        """table[a, b] sums the scores of the pair's tokens, were its bytes a and b."""
        table = np.zeros((pair.left.shape[1], pair.right.shape[1]), np.float32)
        for place, left, right in zip(pair.places[:, None], pair.left, pair.right, strict=True):
            table += self.scores(place, (left[:, None] - right)[..., None])[..., 0]
        return table


class PlainScore(Evidence):
    """The paper's score, -ln v, which needs no model."""

    tolls = (1.7, 1.25)  # The first suits lively text, the second predictable text.

    def scores(self, places: Indices, v: Words) -> Floats:
        return stats.score(v)

    def log_tail(self, count: Any, total: Any) -> Floats:
        return stats.log_tail(count, total)

    def calibration(self, mean_score: float) -> tuple[float, float]:
        """From the density (1 - θ) v**-θ that has this mean score."""
        tilt = float(np.clip(1 - 1 / max(mean_score, 1.0), *_TILT_RANGE))
        return tilt, math.log1p(-tilt)

    def pair_table(self, pair: PairNumbers) -> Weights:
        """The same sums from products, which spares most of the logarithms."""
        # Odd minus even is never 0, and is within one word of the true difference.
        left, right = pair.left | np.uint32(1), pair.right & ~np.uint32(1)
        shape = (left.shape[1], right.shape[1])
        table, product, factor = np.zeros(shape, np.float32), np.empty(shape, np.float32), np.empty(shape, np.float32)
        v = np.empty(shape, np.uint32)
        for first in range(0, len(left), _FACTORS_PER_LOG):
            group = range(first, min(first + _FACTORS_PER_LOG, len(left)))
            product.fill(_PRODUCT_START)
            for token in group:
                np.subtract(left[token, :, None], right[token], out=v)
                factor[:] = v
                product *= factor
            table -= np.log(product, out=product)
            table += math.log(_PRODUCT_START) + len(group) * 32 * math.log(2)
        return table


PLAIN_SCORE = PlainScore()
