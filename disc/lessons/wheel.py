"""The method in small: wheels of next words, a pointer from the keyed function, and a message that turns the wheel."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from disc.core.arrays import Floats, Indices
from disc.core.keys import root_secret
from disc.core.prf import WORD_RANGE, Prf, to_unit
from disc.schemes.paper.binary import bit_score, choose_bit
from disc.schemes.sampler import Draw
from disc.text.contexts import ContextWindow

MESSAGES = 8
KEYS_TALLIED = 1000
BIT_MESSAGES = 16
_CONTEXT_WORDS = 3


@dataclass(frozen=True)
class Wheel:
    """The words that may follow `lead`, each with its chance. The chances are made up."""

    lead: str
    chances: dict[str, float]

    @property
    def edges(self) -> Floats:
        """Where each slice starts, and the last one ends, as a share of a full turn."""
        return np.cumsum([0.0, *self.chances.values()])

    def slices_at(self, pointers: Floats | float, messages: Indices | int) -> Indices:
        """Which slice lies under a pointer once a message has turned the wheel. Broadcasts."""
        return np.asarray(self.edges[1:-1].searchsorted((pointers - np.divide(messages, MESSAGES)) % 1, "right"))


WHEELS = (
    Wheel("Early one cold", {"morning": 0.38, "day": 0.24, "evening": 0.17, "night": 0.12, "spring": 0.09}),
    Wheel("a", {"little": 0.34, "young": 0.25, "hungry": 0.18, "clever": 0.13, "sleepy": 0.10}),
    Wheel("", {"fox": 0.31, "cat": 0.27, "girl": 0.20, "robot": 0.13, "snail": 0.09}),
    Wheel("", {"found": 0.42, "saw": 0.21, "stole": 0.15, "drew": 0.12, "sold": 0.10}),
    Wheel("a", {"golden": 0.30, "strange": 0.28, "tiny": 0.19, "broken": 0.13, "blue": 0.10}),
    Wheel("", {"box": 0.35, "ring": 0.23, "map": 0.18, "boat": 0.14, "hat": 0.10}),
)


@dataclass(frozen=True)
class Spin:
    """One word of a sentence, and where the key set the pointer for it."""

    wheel: Wheel
    context: bytes
    pointer: float
    word: str


def write(key: str, message: int) -> list[Spin]:
    """Pick a word from each wheel, by the key and the message."""
    spins: list[Spin] = []
    for wheel in WHEELS:
        context = _context_after([spin.word for spin in spins])
        pointer = _pointer(key, context)
        spins.append(Spin(wheel, context, pointer, list(wheel.chances)[wheel.slices_at(pointer, message)]))
    return spins


def fitting_messages(key: str, words: list[str]) -> list[set[int]]:
    """From the key and the words alone: for each word, the messages that would have put it under the pointer."""
    fitting = []
    for place, (wheel, word) in enumerate(zip(WHEELS, words, strict=True)):
        slices = wheel.slices_at(_pointer(key, _context_after(words[:place])), np.arange(MESSAGES))
        fitting.append(set(np.flatnonzero(slices == list(wheel.chances).index(word)).tolist()))
    return fitting


@lru_cache(maxsize=256)
def pointers_of_other_keys(batch: int, context: bytes) -> Floats:
    return np.array([_pointer(f"{batch}/{number}", context) for number in range(KEYS_TALLIED)])


def tally(wheel: Wheel, pointers: Floats, message: int) -> list[int]:
    return list(np.bincount(wheel.slices_at(pointers, message), minlength=len(wheel.chances)).tolist())


@dataclass(frozen=True)
class FlatWheel:
    """The paper's rule for one bit, at numbers that a person chose: the chance of a 1, the message and the pointer."""

    p_one: float
    message: int
    y: float

    @property
    def shift(self) -> float:
        return self.message / BIT_MESSAGES

    @property
    def _words(self) -> tuple[int, int]:
        # No word is exactly 0.6. Rounded down, a pointer on the interval's open end would fall inside it.
        return math.ceil(self.y * WORD_RANGE), int(self.shift * WORD_RANGE)

    @property
    def bit(self) -> int:
        return int(choose_bit(self.p_one, *self._words))

    def draw(self) -> Draw:
        y, shift = np.array(self._words, np.uint32)[:, None]
        return Draw(self.bit, self.p_one, self.y, self.shift, float(bit_score(self.bit, y, shift)[0]))


def _context_after(words: list[str]) -> bytes:
    window = ContextWindow(_CONTEXT_WORDS)
    for wheel, word in zip(WHEELS, [*words, ""], strict=False):
        for each in f"{wheel.lead} {word}".split():
            window.push(each.encode())
    assert window.current is not None  # No three words come twice.
    return window.current


def _pointer(key: str, context: bytes) -> float:
    return float(to_unit(Prf(root_secret(key).derive(b"wheel")).word(context, 0)))
