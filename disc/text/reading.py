"""Detection's first step: a pasted text to tokens, and which of them can be scored."""

from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Indices, Positions, Words
from disc.core.prf import CONTEXT_BYTES, pack_contexts
from disc.text.cleaning import Cleaned, clean
from disc.text.contexts import ContextWindow
from disc.text.vocabulary import Vocabulary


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
