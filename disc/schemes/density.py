"""Likelihood ratios as tables over v. Each is a step function whose integral is at most 1.

Without the watermark v is uniform, so a product of them has a mean of at most 1, however wrong the model behind them.
By Markov's inequality, 1 over that product is a p-value.
"""

import numpy as np

from disc.core.arrays import Floats, Indices, Weights, Words

_FINE_BITS = 12
# Rare tokens win only at a small v, so the steps are narrow there.
_EDGES = np.r_[0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, np.arange(64, (1 << _FINE_BITS) + 1, 64)]
_STEP_OF = np.repeat(np.arange(len(_EDGES) - 1, dtype=np.uint8), np.diff(_EDGES))
_WIDTHS = np.diff(_EDGES) / _EDGES[-1]
_ROUNDING_MARGIN = 1e-6

CENTRES = ((_EDGES[1:] + _EDGES[:-1]) / 2 / _EDGES[-1]).astype(np.float32)
"""The v at which each step is evaluated."""


class Densities:
    """Each row mixes its `shapes` (rows, steps), scaled to integrate to 1, with a flat density, by `weights`."""

    def __init__(self, shapes: Weights, weights: Floats) -> None:
        positive = shapes.astype(float) + 1e-30
        scaled = positive * (weights / np.einsum("rs,s->r", positive, _WIDTHS))[:, None]
        self._logs = (np.log(scaled + (1 - weights)[:, None]) - _ROUNDING_MARGIN).astype(np.float32)

    def log_at(self, rows: Indices, v: Words) -> Weights:
        """ln L of each v (..., n), by the `rows` (n,)."""
        steps = _STEP_OF.take(v >> (32 - _FINE_BITS))
        return np.asarray(self._logs.ravel().take(steps + rows * len(_WIDTHS)))

    def add_row(self, row: int, v: Words, totals: Weights) -> None:
        """Add ln L of many v by one row to `totals`. It overwrites `v`."""
        v >>= 32 - _FINE_BITS
        totals += self._logs[row].take(_STEP_OF).take(v, mode="wrap")
