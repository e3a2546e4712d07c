"""The chain code: each token scores one pair of neighbouring bytes, and max-product joins the pairs.

n bytes have n + 1 tables. The first is (1, 256) and the last (256, 1), since a fixed byte pads each end.
"""

import numpy as np
from numpy.typing import NDArray

from disc.core.arrays import Floats, Weights


class Chain:
    def __init__(self, tables: list[Weights]) -> None:
        self._tables = tables
        # _ahead[j][b]: the best score of the tables after table j, when byte j is b.
        self._ahead = [np.zeros(1, np.float32)]
        for table in reversed(tables[1:]):
            self._ahead.insert(0, (table + self._ahead[0]).max(axis=1))

    def best(self, count: int) -> tuple[NDArray[np.uint8], Floats]:
        """Exactly the `count` best messages, best first: bytes (count, n) and scores (count,)."""
        prefixes, scores = np.zeros((1, 1), np.uint8), np.zeros(1, np.float32)
        for table, ahead in zip(self._tables[:-1], self._ahead, strict=False):
            extended = scores[:, None] + table[prefixes[:, -1]]
            outlook = (extended + ahead).ravel()
            # Each prefix has an extension as good as itself, so nothing below the worst prefix can place.
            floor = outlook.reshape(extended.shape).max(axis=1).min() if len(scores) == count else -np.inf
            kept = np.flatnonzero(outlook >= floor)
            if len(kept) > count:
                kept = kept[np.argpartition(outlook[kept], -count)[-count:]]
            rows, values = np.divmod(kept, extended.shape[1])
            prefixes, scores = np.column_stack([prefixes[rows], values.astype(np.uint8)]), extended.ravel()[kept]
        totals = (scores + self._tables[-1][prefixes[:, -1], 0]).astype(float)
        order = np.argsort(-totals, kind="stable")
        return prefixes[order, 1:], totals[order]

    def byte_scores(self) -> Floats:
        """The best score of any message whose byte j is b: (n, 256)."""
        behind, rows = np.zeros(1, np.float32), []
        for table, ahead in zip(self._tables[:-1], self._ahead, strict=False):
            behind = (table + behind[:, None]).max(axis=0)
            rows.append(behind + ahead)
        return np.array(rows, float)
