"""The paper's experiment: the bit error rate on simulated text, through the scheme's own rule and score."""

from collections.abc import Iterator

import numpy as np

from disc.core.arrays import Floats
from disc.core.prf import WORD_RANGE
from disc.schemes.paper.binary import bit_score, choose_bit, every_shift

BITS_PER_TOKEN = 17
_RUNS_PER_BATCH = 500


def bit_error_rates(message_bits: int, tokens: int, runs: int, seed: int | None = None) -> Iterator[tuple[int, Floats]]:
    """Yields, batch by batch, the runs done and the error rate so far for texts of 1 to `tokens` tokens.

    Each bit's p(1) and y are uniform. A run is read at every length, as one text cut at each token.
    """
    random = np.random.default_rng(seed)
    shifts = every_shift(message_bits)
    errors = np.zeros(tokens)
    for done in range(0, runs, _RUNS_PER_BATCH):
        shape = (min(_RUNS_PER_BATCH, runs - done), tokens, BITS_PER_TOKEN)
        messages = random.integers(len(shifts), size=shape[0])
        y = random.integers(WORD_RANGE, size=shape, dtype=np.uint32)
        bits = choose_bit(random.random(shape), y, shifts[messages, None, None])
        totals = np.array([bit_score(bits, y, shift).sum(axis=2).cumsum(axis=1) for shift in shifts])
        errors += np.bitwise_count(totals.argmax(axis=0) ^ messages[:, None]).sum(axis=0)
        yield done + shape[0], errors / ((done + shape[0]) * message_bits)
