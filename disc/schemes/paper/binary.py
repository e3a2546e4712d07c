"""The paper's rule and score on single bits, and the spelling of a token in bits.

Equations and algorithms in this folder are numbered as in the paper. docs/method.md lists them all.
"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from disc.core.arrays import Floats, Indices, Weights, Words
from disc.core.prf import WORD_RANGE, to_unit
from disc.core.stats import score

_BITS_PER_STAGE = 8


def message_shift(message: Any, message_bits: int) -> Words:
    """δ_M = M / 2**bits, as words."""
    return np.asarray(np.asarray(message, np.int64) << (32 - message_bits)).astype(np.uint32)


def every_shift(message_bits: int) -> Words:
    return message_shift(np.arange(1 << message_bits), message_bits)


def choose_bit(p_one: Any, y: Any, shift: Any) -> Any:
    """Eq. 20 to 22: 1 if y lies in [δ, δ + p(1)), wrapped around. `y` and `shift` are words, as ints or arrays."""
    return to_unit((y - shift) & (WORD_RANGE - 1)) < p_one


def flips_of(bits: Any) -> Words:
    """XOR masks that turn v into 1 - v where the bit is 0."""
    return np.where(bits, np.uint32(0), np.uint32(WORD_RANGE - 1))


def bit_score(bits: Any, y: Words, shift: Words) -> Floats:
    """Eq. 24, the score s(w, y; δ): -ln v for a 1, and -ln(1 - v) for a 0, where v = (y - δ) mod 1."""
    return score(np.subtract(y, shift) ^ flips_of(bits))


def token_paths(tokens: Indices, bits_per_token: int) -> tuple[Indices, Indices]:
    """For each bit, most significant first: its node (a 1, then the bits so far) and its value. Both (n, bits)."""
    remaining = np.arange(bits_per_token, 0, -1)
    leaves = tokens.astype(np.int64)[:, None] | (1 << bits_per_token)
    return leaves >> remaining, (leaves >> (remaining - 1)) & 1


def descend(probabilities: Weights, bits_per_token: int, decide: Callable[[int, float], bool]) -> int | None:
    """Pick a token bit by bit; `decide(node, p(1))` gives each bit. None if no token has any mass.

    The masses of up to 256 subtrees are summed at once, so the vocabulary is passed over only once.
    """
    node, first, remaining = 1, 0, bits_per_token
    while remaining:
        stage = min(remaining, _BITS_PER_STAGE)
        remaining -= stage
        subtree = probabilities[first : first + (1 << (remaining + stage))]
        masses = np.add.reduceat(subtree, np.arange(0, len(subtree), 1 << remaining)) if remaining else subtree
        below = np.zeros((1 << stage) + 1)
        below[1 : len(masses) + 1] = masses
        mass_below = below.cumsum().item
        if not mass_below(-1) > 0:
            return None
        low = 0
        for level in reversed(range(stage)):
            middle, high = low + (1 << level), low + (2 << level)
            p_one = (mass_below(high) - mass_below(middle)) / (mass_below(high) - mass_below(low))
            bit = decide(node, p_one)
            node, low = 2 * node + bit, middle if bit else low
        first += low << remaining
    return first


def descend_among(
    probabilities: Weights, tokens: Indices, bits_per_token: int, decide: Callable[[int, float], bool]
) -> int | None:
    """`descend` where only `tokens`, which rise, have mass. It asks only at the nodes where they part."""
    ids, mass_below = tokens.tolist(), [0.0, *accumulate(probabilities.tolist())]
    low, high = 0, bisect_left(ids, 1 << bits_per_token)
    if not mass_below[high] > 0:
        return None
    while high - low > 1:
        level = (ids[low] ^ ids[high - 1]).bit_length() - 1
        middle = bisect_left(ids, ids[high - 1] >> level << level, low, high)
        p_one = (mass_below[high] - mass_below[middle]) / (mass_below[high] - mass_below[low])
        node = (ids[low] | 1 << bits_per_token) >> (level + 1)
        low, high = (middle, high) if decide(node, p_one) else (low, middle)
    return int(ids[low])
