"""Which messages are likely before any text is read. People mostly type a few words, and sometimes anything at all.

These chances sum to 1 over all messages, so a p-value divided by its message's chance has counted the whole search.
"""

import json
import math
import string
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from disc.core.arrays import Floats, Indices, Weights
from disc.core.messages import HEADERS, MAX_BYTES, Payload, header_length
from disc.schemes.token.chain import path_scores

LETTER_PAIRS = Path(__file__).with_name("letter_pairs.json")
SYMBOLS = " " + string.ascii_lowercase

_TYPED_SHARE = 0.85
# Each letter may ignore the one before it, so that a name or a typing error costs little.
_LOOSE_SHARE = 0.15
_PRINTABLE, _CONTINUATION, _LEAD = range(32, 127), range(0x80, 0xC0), range(0xC2, 0xF5)
_NATS_A_LETTER = 2.6
_LEAST_CHANCE = 1e-9
_SIGNS_IN_NAMES, _CHANCE_OF_A_SIGN = b"'-.", 0.004


def _header_chances() -> Floats:
    """Half is spread evenly, and half lies on text, most of it short."""
    lengths = np.arange(1, MAX_BYTES + 1)
    typed = lengths / (1 + (lengths / 6) ** 3)
    return np.asarray(0.5 / HEADERS + 0.5 * np.pad(typed / typed.sum(), (0, HEADERS - MAX_BYTES)))


LOG_HEADER_CHANCES = np.log(_header_chances())


@dataclass(frozen=True)
class Component:
    """One part of the prior under a header: ln of its share, and tables of a `Chain` whose chances sum to 1."""

    log_share: float
    tables: list[Weights]


@cache
def components(header: int, *, names: bool = False) -> tuple[Component, ...]:
    """The mixture that is the prior over the bytes under one header: typed text, and any bytes. Or only `names`."""
    length, each_byte = header_length(header), np.float32(-math.log(256))
    flat = [np.broadcast_to(each_byte, (256 if place else 1, 256)) for place in range(length)]
    flat.append(np.zeros((256, 1), np.float32))
    if header >= MAX_BYTES:
        return (Component(0.0, flat),)
    if names:
        return (Component(0.0, _typed_tables(length, names=True)),)
    return Component(math.log(_TYPED_SHARE), _typed_tables(length)), Component(math.log1p(-_TYPED_SHARE), flat)


def log_chances(header: int, messages: Indices, *, names: bool = False) -> Floats:
    """ln of the chance of each message (count, length), given its header."""
    parts = [part.log_share + path_scores(part.tables, messages) for part in components(header, names=names)]
    return np.asarray(np.logaddexp.reduce(parts, axis=0))


def surprise(payload: Payload) -> float:
    """In nats, given its header."""
    return -float(log_chances(payload.header, np.frombuffer(payload.data, np.uint8)[None])[0])


def usual_surprise(header: int) -> float:
    return header_length(header) * (_NATS_A_LETTER if header < MAX_BYTES else math.log(256))


def _typed_tables(length: int, *, names: bool = False) -> list[Weights]:
    first, following, log_following, last = _byte_chances(names=names)
    mass = first
    for _ in range(length - 1):
        mass = np.einsum("a,ab->b", mass, following)
    log_first = np.log(first / (mass * last).sum())
    return [log_first[None].astype(np.float32), *[log_following] * (length - 1), np.log(last)[:, None].astype("f")]


@cache
def _byte_chances(*, names: bool) -> tuple[Floats, Floats, Weights, Floats]:
    """The first byte's chances, each byte's after each (256, 256) and their ln, and the weight of each as the last."""
    counts = np.array(list(json.loads(LETTER_PAIRS.read_text(encoding="utf-8")).values()), float) + 0.5
    loose = counts.sum(axis=0) / counts.sum()
    pairs = (1 - _LOOSE_SHARE) * counts / counts.sum(axis=1, keepdims=True) + _LOOSE_SHARE * loose
    lower, upper = list(SYMBOLS.encode()), list(SYMBOLS.upper().encode())
    digits = list(string.digits.encode())

    def row(letters: Floats, small: float, capital: float, digit: float, other: float, lead: float = 0.01) -> Floats:
        chances = np.full(256, _LEAST_CHANCE)
        chances[lower] += small * letters
        chances[upper] += capital * letters
        for group, share in ((digits, digit), (_PRINTABLE, other), (_LEAD, lead)):
            chances[group] += share / len(group)
        return np.asarray(chances / chances.sum())

    following = np.tile(row(loose, 0.4, 0.2, 0.2, 0.2), (256, 1))
    for letters, small, capital in zip(pairs, lower, upper, strict=True):
        following[small] = row(letters, 0.93, 0.01, 0.02, 0.04)
        following[capital] = row(letters, 0.75, 0.17, 0.04, 0.04)
    following[ord(" ")] = row(pairs[0], 0.75, 0.16, 0.06, 0.03)
    first = row(pairs[0], 0.48, 0.42, 0.06, 0.02, lead=0.02)
    if names:  # Each word has a capital, and a few signs join them.
        following[lower], following[upper] = (
            np.array([row(letters, 0.98, capital, 0, 0) for letters in pairs]) for capital in (0.002, 0.01)
        )
        following[np.ix_(lower + upper, list(_SIGNS_IN_NAMES))] = _CHANCE_OF_A_SIGN
        first = following[[ord(" "), *_SIGNS_IN_NAMES]] = row((pairs[0] + 1 / len(SYMBOLS)) / 2, 0.05, 0.93, 0, 0)
        following /= following.sum(axis=1, keepdims=True)
    following[digits] = row(loose, 0.15, 0.1, 0.6, 0.15)
    following[_LEAD] = _LEAST_CHANCE
    following[np.ix_(_LEAD, _CONTINUATION)] = 1 / len(_CONTINUATION)
    following[_CONTINUATION] = 0.7 * row(loose, 0.3, 0.01, 0.01, 0.03, lead=0.65)
    following[np.ix_(_CONTINUATION, _CONTINUATION)] = 0.3 / len(_CONTINUATION)

    # A message ends as a word does. Names end otherwise, so that counts for half.
    last = np.full(256, loose[0])
    last[lower] = last[upper] = (pairs[:, 0] + loose[0]) / 2
    last[ord(" ")], last[_LEAD] = 0.01, _LEAST_CHANCE
    return first, following, np.log(following).astype(np.float32), last
