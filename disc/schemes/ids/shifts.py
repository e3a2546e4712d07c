"""The id scheme's shift δ: a keyed hash of the context and the whole id.

An id is hashed to a tag of two words. Each context has three 64-bit coefficients, and δ is the upper half of
a0·tag0 + a1·tag1 + b mod 2**64. This multiply-shift hash gives any two tags independent, uniform shifts. So under any
id but the writer's, v is uniform, even in a marked text.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from disc.core.arrays import Words
from disc.core.prf import Prf, Secret, pack_contexts

LongWords = NDArray[np.uint64]


class IdShifts:
    """The keyed functions of one key."""

    def __init__(self, root: Secret, context_tokens: int) -> None:
        secret = root.derive(b"id/%d" % context_tokens)
        self.race = Prf(secret.derive(b"race"))
        self._shifts = Prf(secret.derive(b"shift"))
        self._tags = Prf(secret.derive(b"tag"))
        self._random = Prf(secret.derive(b"random"))

    def tags(self, digests: Words) -> LongWords:
        """From the ids' digests (ids, 3): (2, ids)."""
        return self._tags.word_runs(digests, 0, 4)[:, :2].T.astype(np.uint64, order="C")

    def coefficients(self, contexts: Words) -> LongWords:
        """a0, a1 and b of each context: (contexts, 3)."""
        return self._shifts.word_runs(contexts, 0, 8).view("<u8")[:, :3]

    def random_words(self, contexts: Words, draws: int) -> Words:
        """For the detector's simulation, and independent of all else: (contexts, 2, draws)."""
        return self._random.word_runs(contexts, 0, 2 * draws).reshape(len(contexts), 2, draws)

    def shift(self, context: bytes, plan: list[int]) -> int:
        """For the writer, whose plan is one id's tag."""
        return int(self.shift_each(pack_contexts(context), [plan])[0])

    def shift_each(self, contexts: Words, plans: Sequence[list[int]]) -> Words:
        (a0, a1, b), (tag0, tag1) = self.coefficients(contexts).T, np.array(plans, np.uint64).T
        return np.asarray((a0 * tag0 + a1 * tag1 + b) >> 32, np.uint32)


def v_under(y: Words, coefficients: LongWords, tags: LongWords) -> NDArray[np.int64]:
    """v = y - δ for each of n tokens and k tags: (n, k). It stays 64 bits wide, which is what indexing wants."""
    # y goes into the constant term, so that no pass over the k tags is needed for it.
    sums = -coefficients[:, :1] * tags[0]
    sums -= coefficients[:, 1:2] * tags[1]
    sums += (y.astype(np.uint64)[:, None] << 32 | 0xFFFFFFFF) - coefficients[:, 2:]
    sums >>= 32
    return np.asarray(sums.view(np.int64))
