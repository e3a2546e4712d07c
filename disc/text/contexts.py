"""Contexts (the paper's S), made by the same code for the writer and for the detector."""

from collections import deque
from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from disc.core.prf import CONTEXT_BYTES, Indices, Words, pack_contexts
from disc.text.cleaning import Cleaned, Positions, clean
from disc.text.vocabulary import Vocabulary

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
        if self.full:
            digest = sha256(b"%b\xff%c" % (b"\xff".join(self._folds), self._blanks)).digest()[:CONTEXT_BYTES]
            self.current = None if digest in self._used else digest
            self._used.add(digest)


@dataclass(frozen=True)
class Scorable:
    """The tokens whose context is fresh: places in the text (n,), ids (n,) and contexts (n, 3)."""

    places: Indices
    tokens: Positions
    contexts: Words


class Reading:
    """A pasted text, cleaned and tokenised once for all schemes."""

    def __init__(self, vocabulary: Vocabulary, text: str, prompt: str | None = None) -> None:
        cleaned = clean(text)
        self.cleaned: Cleaned = cleaned.after(clean(prompt).text) if prompt else cleaned
        self.bits_per_token = vocabulary.bits_per_token
        self.tokens, self.ranges = vocabulary.encode(self.cleaned.text)
        self._folds = {token: vocabulary.fold(token) for token in np.unique(self.tokens).tolist()}

    def offsets(self) -> Positions:
        """Each token's (start, end) in the text as given: (tokens, 2)."""
        firsts = np.minimum(self.ranges[:, 0], len(self.cleaned.text) - 1)
        lasts = np.maximum(self.ranges[:, 1] - 1, firsts)
        return np.stack([self.cleaned.starts[firsts], self.cleaned.ends[lasts]], axis=1)

    def scorable(self, context_tokens: int, most: int | None = None) -> Scorable:
        window = ContextWindow(context_tokens)
        fresh = np.zeros(len(self.tokens), bool)
        contexts = bytearray()
        for place, token in enumerate(self.tokens.data):
            fold = self._folds[token]
            if window.current is not None and fold is not None:
                fresh[place] = True
                contexts += window.current
                if most is not None and len(contexts) >= most * CONTEXT_BYTES:
                    break
            window.push(fold)
        return Scorable(np.flatnonzero(fresh), self.tokens[fresh], pack_contexts(bytes(contexts)))
