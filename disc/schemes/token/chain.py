"""The chain code: each token scores one pair of neighbouring bytes, and max-product joins the pairs.

n bytes have n + 1 tables. The first is (1, 256) and the last (256, 1), since a fixed byte pads each end.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from disc.core.arrays import Floats, Indices, Weights

_ROUNDING_SLACK = 1e-6


def path_scores(tables: list[Weights], messages: Indices) -> Floats:
    """The score of each message (count, n)."""
    pad = np.zeros(len(messages), np.intp)
    steps = zip(tables, pairwise([pad, *messages.T, pad]), strict=True)
    return np.asarray(np.sum([table[pair] for table, pair in steps], axis=0, dtype=float))


class Chain:
    """Lists the messages with the greatest total, given a table of scores for each pair of neighbouring bytes."""

    def __init__(self, tables: list[Weights]) -> None:
        self._tables = tables
        # _ahead[j][b]: the best score of the tables after table j, when byte j is b.
        self._ahead = [np.zeros(1, np.float32)]
        for table in reversed(tables[1:]):
            self._ahead.insert(0, (table + self._ahead[0]).max(axis=1))

    def best(self, count: int) -> tuple[NDArray[np.uint8], Floats]:
        """Exactly the `count` best messages, best first: bytes (count, n) and scores (count,)."""
        # A prefix's loss is how far its best completion falls short of the best message.
        prefixes, losses = np.zeros((1, 1), np.uint8), np.zeros(1)
        for table, ahead in zip(self._tables[:-1], self._ahead, strict=False):
            last_bytes, rows = np.unique(prefixes[:, -1], return_inverse=True)
            outlook = table[last_bytes] + ahead
            # Each prefix has an extension as good as itself, so nothing below the worst prefix can place.
            room = losses.max() - losses if len(losses) == count else np.full(len(losses), np.inf)
            parents, values, costs = _within(outlook.max(axis=1, keepdims=True) - outlook, rows, room)
            losses = losses[parents] + costs
            kept = np.argpartition(losses, count - 1)[:count] if len(losses) > count else slice(None)
            prefixes, losses = np.column_stack([prefixes[parents[kept]], values[kept].astype(np.uint8)]), losses[kept]
        messages = prefixes[np.argsort(losses, kind="stable"), 1:]
        return messages, path_scores(self._tables, messages)

    def log_mass(self) -> float:
        """ln of the sum of e**score over all messages."""
        behind = np.zeros(1, np.float32)
        for table in self._tables:
            scores = table + behind[:, None]
            peaks = scores.max(axis=0)
            scores -= peaks
            behind = peaks + np.log(np.exp(np.maximum(scores, -60, out=scores), out=scores).sum(axis=0))
        return float(behind[0])

    def byte_scores(self) -> Floats:
        """The best score of any message whose byte j is b: (n, 256)."""
        behind, rows = np.zeros(1, np.float32), []
        for table, ahead in zip(self._tables[:-1], self._ahead, strict=False):
            behind = (table + behind[:, None]).max(axis=0)
            rows.append(behind + ahead)
        return np.array(rows, float)


def _within(costs: Weights, rows: Indices, room: Floats) -> tuple[Indices, Indices, Weights]:
    """Every (i, b) for which costs[rows[i], b] fits in room[i], and that cost. Its time goes with what it returns."""
    cells = np.flatnonzero(costs <= room.max() + _ROUNDING_SLACK)
    cell_rows, values = np.divmod(cells, costs.shape[1])
    # One sorted axis holds all rows, each `stride` after the last.
    stride = float(costs.max()) + 1
    axis = cell_rows * stride + costs.ravel()[cells]
    order = axis.argsort()
    firsts = cell_rows.searchsorted(np.arange(len(costs)))[rows]
    counts = axis[order].searchsorted(rows * stride + np.minimum(room, stride - 1) + _ROUNDING_SLACK) - firsts
    parents = np.repeat(np.arange(len(rows)), counts)
    chosen = order[np.arange(len(parents)) + (firsts - (counts.cumsum() - counts))[parents]]
    return parents, values[chosen], costs.ravel()[cells[chosen]]
