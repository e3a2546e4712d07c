"""The score, and p-values kept as natural logarithms so that they never underflow."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import special

from disc.core.arrays import Floats, Words
from disc.core.prf import WORD_RANGE, to_unit

_SMALLEST_DIRECT_P = 1e-280
_FRACTION_DEPTH = 30
_CACHE_SIZED_CHUNK = 1 << 16


def empirical_entropy(probabilities: Iterable[float]) -> float:
    """In nats, of the tokens that were drawn with these chances: the paper's Eq. 15."""
    return -sum(math.log(each) for each in probabilities if each > 0)


def score(v: Words) -> Floats:
    """s = -ln v: Exp(1) without a watermark, larger at the right shift."""
    return np.asarray(-np.log(to_unit(v)))


def total_scores(y: Words, shifts: Words, flips: Words | None = None) -> Floats:
    """Eq. 23, C for each shift: the sum of score((y - shift) ^ flips). An all-ones flip turns v into 1 - v."""
    totals = np.empty(len(shifts))
    rows = max(1, _CACHE_SIZED_CHUNK // max(len(y), 1))
    for first in range(0, len(shifts), rows):
        v = y - shifts[first : first + rows, None]
        if flips is not None:
            v ^= flips
        unit = v.astype(np.float32)
        unit += 0.5
        unit *= 1 / WORD_RANGE
        totals[first : first + rows] = -np.log(unit, out=unit).sum(axis=1, dtype=np.float64)
    return totals


def log_tail(count: Any, total: Any) -> Floats:
    """Eq. 11 as a logarithm, ln Q(count, total): the chance that `count` unmarked scores reach `total`. Broadcasts."""
    n, x = np.broadcast_arrays(np.asarray(count, float), np.asarray(total, float))
    p = np.where(n > 0, special.gammaincc(np.maximum(n, 1), np.maximum(x, 0)), 1.0)
    logs = np.array(np.log(np.maximum(p, _SMALLEST_DIRECT_P)))
    far = p < _SMALLEST_DIRECT_P
    if far.any():
        logs[far] = _log_far_tail(n[far], x[far])
    return logs


def _log_far_tail(n: Floats, x: Floats) -> Floats:
    """Legendre's continued fraction, which converges in a few terms this far out."""
    rest = np.zeros_like(x)
    for k in range(_FRACTION_DEPTH, 0, -1):
        rest = k * (n - k) / (x - n + 2 * k + 1 + rest)
    return np.asarray(n * np.log(x) - x - special.gammaln(n) - np.log(x - n + 1 + rest))


def score_threshold(count: int, log_p: float) -> float:
    """The total that `count` unmarked scores reach with chance exp(log_p): the inverse of `log_tail`."""
    if log_p > math.log(_SMALLEST_DIRECT_P):
        return float(special.gammainccinv(count, math.exp(log_p)))
    low, high = float(count), 2.0 * (count - log_p)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if log_tail(count, middle) > log_p else (low, middle)
    return high


def log_any_of(log_p: float, tries: int) -> float:
    """Eq. 18 and 26, ln(1 - (1 - p)**tries): the chance of so small a p in any of `tries` independent tries."""
    if log_p > -1e-12:
        return 0.0
    if log_p < -60:
        return log_p + math.log(tries)
    return math.log(-math.expm1(tries * math.log1p(-math.exp(log_p))))
