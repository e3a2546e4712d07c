"""How a linear layer keeps its accuracy when both its weights and its input are rounded to 8 bits.

A few of a model's channels are far larger than the rest, and one scale for a whole token would round the rest away.
Two changes that cancel in exact arithmetic even them out: each channel is rescaled, and blocks of them are rotated.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from disc.core.arrays import Weights

LEVELS = 127
_BLOCK = 64
_ROWS_AT_ONCE = 4096
_FLOOR_SHARE = 0.1
_TINY = 1e-20


def in_blocks(rows: Weights) -> list[Weights]:
    """Views of some rows each, so that working on a large array takes no second one of its size."""
    return np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))


def rotation(width: int) -> Weights:
    """An orthogonal matrix for each block of `width` channels."""
    block = math.gcd(width, _BLOCK)
    return np.asarray(hadamard(block) / math.sqrt(block), np.float32)


def rotated(rows: Weights, turn: Weights) -> Weights:
    return (rows.reshape(-1, len(turn)) @ turn).reshape(rows.shape)


def channel_sizes(rows: Weights) -> Weights:
    """(n, width) to the typical size of each channel, with all rows counting alike."""
    blocks = map(np.square, in_blocks(rows))
    sums = [(squares / (squares.mean(axis=1, keepdims=True) + _TINY)).sum(axis=0) for squares in blocks]
    return np.asarray(np.sqrt(np.sum(sums, axis=0) / len(rows)), np.float32)


def balance(input_sizes: Weights, weight: Weights) -> Weights:
    """A factor for each input channel that leaves the input and the `weight` (out, in) equally uneven."""
    inputs, weights = (each + _FLOOR_SHARE * np.median(each) + _TINY for each in (input_sizes, channel_sizes(weight)))
    return np.asarray(np.sqrt(weights / inputs), np.float32)


def quantise(weight: Weights) -> tuple[NDArray[np.int8], Weights]:
    """(out, in) to whole numbers (in, out), and a scale for each output."""
    wholes, scales = zip(*map(_quantise_rows, in_blocks(weight)), strict=True)
    return np.concatenate(wholes).T, np.concatenate(scales)


def _quantise_rows(weight: Weights) -> tuple[NDArray[np.int8], Weights]:
    # Without VNNI, x86 adds neighbouring products in 16 bits. Two weights that sum to 128 or less cannot overflow.
    largest = np.maximum(np.abs(weight[:, ::2] + weight[:, 1::2]).max(axis=1), np.abs(weight).max(axis=1))
    scales = largest / np.float32(LEVELS) + np.float32(_TINY)
    return np.rint(weight / scales[:, None]).astype(np.int8), scales
