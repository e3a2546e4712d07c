"""The paper's closed forms and its experiment: the score's moments, the least length L_min, and the bit error rate."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from scipy import special

from disc.core.arrays import Floats, Indices, Weights
from disc.core.errors import check_number, check_rate, check_whole
from disc.core.prf import WORD_RANGE
from disc.schemes.paper.binary import bit_score, choose_bit, every_shift

__all__ = ["bit_error_rates", "entropy_from_opening", "expected_score", "minimum_length", "score_variance"]

Algorithm = Literal["zero-bit", "opening", "disc"]

_DEVIATION_BOUND = 1.5
_VARIANCE_BOUND = 2.2
_UNIFORM_P = (np.arange(2000) + 0.5) / 2000

_SIMULATED_BITS_A_TOKEN = 17
_MOST_RUNS_AT_ONCE, _MOST_TOKENS_AT_ONCE = 500, 100_000


def _binary_entropy(x: Floats) -> Floats:
    return np.asarray(special.entr(x) + special.entr(1 - x))


def _squared_surprise(x: Floats) -> Floats:
    """The paper's G, Eq. 48."""
    return np.asarray(special.xlogy(np.sqrt(x), x) ** 2 + special.xlogy(np.sqrt(1 - x), 1 - x) ** 2)


def _moments(p_one: Any, delta: Any) -> tuple[Floats, Floats]:
    """E[s] and E[s²]. H and G are symmetric about ½, so the paper's four cases are one, mod 1."""
    if p_one is None:
        mean, square = _moments(_UNIFORM_P, np.asarray(delta, float)[..., None])
        return mean.mean(axis=-1), square.mean(axis=-1)
    if not np.all((np.asarray(p_one) >= 0) & (np.asarray(p_one) <= 1)):
        raise ValueError("p_one is a probability: it must lie from 0 to 1.")
    offset, rest = np.mod(delta, 1.0), np.mod(np.subtract(p_one, delta), 1.0)
    gain = _binary_entropy(rest) - _binary_entropy(offset)
    return 1 + gain, 2 + 2 * gain + _squared_surprise(rest) - _squared_surprise(offset)


def expected_score(p_one: Any = None, delta: Any = 0.0) -> Floats:
    """The mean score of a watermarked bit, read at a shift that is off by `delta`. Arrays broadcast.

    p_one: the model's probability of a 1; None averages over p uniform on [0, 1].
    """
    return _moments(p_one, delta)[0]


def score_variance(p_one: Any = None, delta: Any = 0.0) -> Floats:
    """The variance of that score."""
    mean, square = _moments(p_one, delta)
    return square - mean**2


def entropy_from_opening(distributions: Sequence[Weights], tokens: Sequence[int]) -> float:
    """The paper's estimate of ζ in nats a token, from an opening's `tokens` and the distribution each was drawn from.

    It is the mean binary entropy of the opening's bits, times the bits in a token.
    """
    if not 0 < len(tokens) == len(distributions):
        raise ValueError("Give at least one token, and one distribution for each.")
    return sum(map(_entropy_of_bits, distributions, tokens)) / len(tokens)


def _entropy_of_bits(distribution: Weights, token: int) -> float:
    """The sum of H(p(1)) over a token's bits, each given the bits before it."""
    check_whole("A token", token, 0, len(distribution) - 1)
    if not distribution[token] > 0:
        raise ValueError(f"Token {token} has no chance in its distribution, so it cannot have been drawn from it.")
    total = 0.0
    for later_bits in range((len(distribution) - 1).bit_length()):
        half = 1 << later_bits
        first = int(token) // (2 * half) * (2 * half)
        zero, one = (np.sum(distribution[start : start + half], dtype=np.float64) for start in (first, first + half))
        total += float(_binary_entropy(np.asarray(one / (zero + one))))
    return total


def minimum_length(
    entropy: float,
    *,
    algorithm: Algorithm = "zero-bit",
    fpr: float = 1e-3,
    fnr: float = 1e-3,
    vocabulary_size: int = 50_257,
    message_bits: int = 4,
    opening_tokens: int = 15,
    context_tokens: int = 5,
    exact: bool = True,
) -> int:
    """L_min in watermarked tokens, the opening not counted, for `entropy` nats a token.

    algorithm: "zero-bit" has no opening, "opening" has one, and "disc" also carries `message_bits`.
    exact: the paper's numerical method; False gives its closed approximation, to the nearest token.
    """
    if algorithm not in ("zero-bit", "opening", "disc"):
        raise ValueError(f"algorithm must be 'zero-bit', 'opening' or 'disc', not {algorithm!r}.")
    check_whole("vocabulary_size", vocabulary_size, 2, 1 << 31)
    bits = (int(vocabulary_size) - 1).bit_length()
    check_number("entropy (nats a token)", entropy, 0.01, bits * math.log(2))
    for name, rate in (("fpr", fpr), ("fnr", fnr)):
        check_rate(name, rate)
        check_number(name, rate, 1e-100, 0.5)
    check_whole("message_bits", message_bits, 0, 64)
    check_whole("context_tokens", context_tokens, 0)
    check_whole("opening_tokens", opening_tokens, context_tokens)
    zeta = entropy / bits
    messages = 2.0**message_bits if algorithm == "disc" else 1.0

    def enough(tokens: int) -> bool:
        length = tokens * bits
        if not exact:
            searched = 1 if algorithm == "zero-bit" else messages * (length + opening_tokens * bits)
            return (length + bits / 2) * zeta**2 >= _f1(fpr / searched, fnr) ** 2
        openings = 1 if algorithm == "zero-bit" else length + (opening_tokens - context_tokens) * bits
        threshold = special.gammainccinv(length, -math.expm1(math.log1p(-fpr) / openings) / messages)
        missed = special.ndtr((threshold - length * (1 + zeta)) / (_DEVIATION_BOUND * math.sqrt(length)))
        return bool((1 - fpr) ** (1 - 1 / openings) * missed <= fnr)

    too_few, plenty = 0, 1
    while not enough(plenty):
        too_few, plenty = plenty, 2 * plenty
    while plenty - too_few > 1:
        middle = (too_few + plenty) // 2
        too_few, plenty = (too_few, middle) if enough(middle) else (middle, plenty)
    return plenty


def _f1(fpr: float, fnr: float) -> float:
    return math.sqrt(2 * math.log(0.5 / fpr)) + math.sqrt(2 * _VARIANCE_BOUND * math.log(0.5 / fnr))


def bit_error_rates(message_bits: int, tokens: int, runs: int = 10_000, *, seed: int | None = None) -> Floats:
    """The paper's experiment: the share of a message's bits that are read wrongly, from texts of 1 to `tokens` tokens.

    Each run writes a random message into tokens of 17 bits, whose p(1) and y are uniform. The text is cut after each
    token, and read as the message that scores best. The time grows as runs × tokens × 2**message_bits.
    """
    check_whole("message_bits", message_bits, 1, 16)
    check_whole("tokens", tokens, 1, _MOST_TOKENS_AT_ONCE)
    check_whole("runs", runs, 1)
    if seed is not None:
        check_whole("seed", seed, 0)
    random, errors = np.random.default_rng(seed), np.zeros(tokens)
    at_once = min(_MOST_RUNS_AT_ONCE, _MOST_TOKENS_AT_ONCE // int(tokens))
    for done in range(0, runs, at_once):
        errors += _wrong_bits(int(message_bits), tokens, min(at_once, runs - done), random).sum(axis=0)
    return errors / runs / message_bits


def _wrong_bits(message_bits: int, tokens: int, runs: int, random: np.random.Generator) -> Indices:
    """How many bits each run reads wrongly at each length: (runs, tokens)."""
    shifts, shape = every_shift(message_bits), (runs, tokens, _SIMULATED_BITS_A_TOKEN)
    written = random.integers(len(shifts), size=runs)
    y = random.integers(WORD_RANGE, size=shape, dtype=np.uint32)
    bits = choose_bit(random.random(shape), y, shifts[written, None, None])
    read, best = np.zeros((runs, tokens), int), np.zeros((runs, tokens))
    for message, shift in enumerate(shifts):
        totals = bit_score(bits, y, shift).sum(axis=2).cumsum(axis=1)
        read[totals > best], best = message, np.maximum(best, totals)
    return np.asarray(np.bitwise_count(read ^ written[:, None]))
