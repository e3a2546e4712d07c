"""Contexts (the paper's S), made by the same code for the writer and for the detector."""

from collections import deque
from hashlib import sha256

from disc.core.prf import CONTEXT_BYTES

_MOST_BLANKS = 3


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
        if fold:
            self._folds.append(fold)
            self._blanks = 0
        elif fold is not None:
            # Counting blanks gives the word after a paragraph break a context of its own.
            self._blanks = min(self._blanks + 1, _MOST_BLANKS)
        if len(self._folds) == self._size:
            digest = sha256(b"%b\xff%c" % (b"\xff".join(self._folds), self._blanks)).digest()[:CONTEXT_BYTES]
            self.current = None if digest in self._used else digest
            self._used.add(digest)
