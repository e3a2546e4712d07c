"""Contexts (the paper's S), made by the same code for the writer and for the detector."""

from array import array
from collections import deque
from collections.abc import Mapping
from hashlib import sha256
from itertools import islice

import numpy as np

from disc.core.arrays import Indices, Positions, Words
from disc.core.prf import CONTEXT_BYTES, pack_contexts

_MOST_BLANKS = 3
_NO_CONTEXT, _NEVER_FRESH = bytes(CONTEXT_BYTES), 2**31 - 1


class ContextWindow:
    """Follows a text token by token and hands out each context once."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._folds: deque[bytes] = deque(maxlen=size)
        self._blanks = 0
        self._used: set[bytes] = set()
        self.current: bytes | None = None
        """The next token's context; None if the text is too short for one, or it was used before."""

    @property
    def full(self) -> bool:
        return len(self._folds) == self._size

    def push(self, fold: bytes | None) -> None:
        if context := self.slide(fold):
            self.current = None if context in self._used else context
            self._used.add(context)

    def slide(self, fold: bytes | None) -> bytes | None:
        """Takes in a token, and gives the context after it, used or not."""
        if fold:
            self._folds.append(fold)
            self._blanks = 0
        elif fold is not None:
            # Counting blanks gives the word after a paragraph break a context of its own.
            self._blanks = min(self._blanks + 1, _MOST_BLANKS)
        if len(self._folds) < self._size:
            return None
        return sha256(b"%b\xff%c" % (b"\xff".join(self._folds), self._blanks)).digest()[:CONTEXT_BYTES]


class ContextTable:
    """A text's contexts from token `origin` on, as far as they were asked for, each with where it last came before.

    That tells which are fresh from any later start, so a search that tries many starts hashes each token once.
    """

    def __init__(self, size: int, tokens: Positions, folds: Mapping[int, bytes | None], origin: int) -> None:
        self._size, self._tokens, self._folds, self._origin = size, tokens, folds, origin
        self._window = ContextWindow(size)
        self._current: bytes | None = None
        self._contexts, self._came_before, self._latest = bytearray(), array("i"), dict[bytes, int]()

    @property
    def reached(self) -> range:
        return range(self._origin, self._origin + len(self._came_before))

    def fresh(self, first: int, stop: int, most: int | None) -> tuple[Indices, Words]:
        """The places and contexts that a `ContextWindow` would hand out for the tokens from `first` to `stop`."""
        words = (place for place in range(first, stop) if self._folds[self._tokens.item(place)])
        start = next(islice(words, self._size - 1, None), stop) + 1
        places, length = np.empty(0, np.intp), most or stop
        while start < stop:
            end = min(start + length + length // 4, stop)
            self._extend(end)
            came_before = np.frombuffer(self._came_before[start - self._origin : end - self._origin], np.int32)
            places, length = (start + np.flatnonzero(came_before < start))[:most], 2 * length
            if end == stop or len(places) == most:
                break
        return places, pack_contexts(self._contexts)[places - self._origin]

    def _extend(self, stop: int) -> None:
        context, latest, done = self._current, self._latest, self.reached.stop
        for place, token in enumerate(self._tokens[done:stop].data, done):
            fold = self._folds[token]
            self._contexts += context or _NO_CONTEXT
            self._came_before.append(_NEVER_FRESH if context is None or fold is None else latest.get(context, -1))
            if context:
                latest[context] = place
            context = self._window.slide(fold)
        self._current = context
        if stop == len(self._tokens):
            latest.clear()
