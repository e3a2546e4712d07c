"""Detection's first step: a pasted text to tokens, and which of them can be scored."""

import copy
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Indices, Positions, Weights, Words
from disc.core.prf import CONTEXT_BYTES, pack_contexts
from disc.text.cleaning import Cleaned, as_given, clean
from disc.text.contexts import ContextWindow
from disc.text.vocabulary import Vocabulary

_SHORT_WORD = 3
# How far the mean score lies above 1 in a chat model's answers: tails and signs, short or repeated words, new words.
_FREEDOM = (0.3, 0.65, 1.1)


@dataclass(frozen=True)
class Scorable:
    """The tokens whose context is fresh: places in the text (n,), ids (n,) and contexts (n, 3)."""

    places: Indices
    tokens: Positions
    contexts: Words


class Reading:
    """One view of a pasted text, tokenised once for all schemes."""

    def __init__(self, vocabulary: Vocabulary, view: Cleaned) -> None:
        self.cleaned = view
        self.bits_per_token = vocabulary.bits_per_token
        self.tokens, self.ranges = vocabulary.encode(self.cleaned.text)
        self._scorable: dict[tuple[int, int | None], Scorable] = {}
        self._folds = {token: vocabulary.fold(token) for token in np.unique(self.tokens).tolist()}

    def head(self, count: int) -> "Reading":
        """Its first `count` tokens."""
        if count >= len(self.tokens):
            return self
        head = copy.copy(self)
        vars(head).update(tokens=self.tokens[:count], ranges=self.ranges[:count], _scorable={})
        return head

    def offsets(self) -> Positions:
        """Each token's (start, end) in the text as given: (tokens, 2)."""
        firsts = np.minimum(self.ranges[:, 0], len(self.cleaned.text) - 1)
        lasts = np.maximum(self.ranges[:, 1] - 1, firsts)
        return np.stack([self.cleaned.starts[firsts], self.cleaned.ends[lasts]], axis=1)

    def freedom(self) -> Weights:
        """With no model, a guess at how open a choice each token was: least for a word's tail, most for a new word."""
        kinds, firsts, indices = np.unique(self.tokens, return_index=True, return_inverse=True)
        folds = [self._folds[token] or b"" for token in kinds.tolist()]
        wordy = np.array([fold[:1].isalnum() or not fold.isascii() for fold in folds], bool)[indices]
        long = np.array([len(fold) > _SHORT_WORD for fold in folds], bool)[indices]
        spaces = np.char.isspace(np.frombuffer(f"{self.cleaned.text} ".encode("utf-32-le"), "<U1"))
        starts = self.ranges[:, 0]
        tail = ~(spaces[starts] | spaces[starts - 1])
        new = firsts[indices] == np.arange(len(indices))
        return np.select([tail | ~wordy, long & new], _FREEDOM[::2], _FREEDOM[1]).astype(np.float32)

    def scorable(self, context_tokens: int, most: int | None = None) -> Scorable:
        if (context_tokens, most) not in self._scorable:
            self._scorable[context_tokens, most] = self._find_scorable(context_tokens, most)
        return self._scorable[context_tokens, most]

    def _find_scorable(self, context_tokens: int, most: int | None) -> Scorable:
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


def readings(vocabulary: Vocabulary, text: str, prompt: str | None = None) -> list[Reading]:
    """The views of a text that tokenise differently: cleaned, and then as given. Neither keeps a leading `prompt`.

    Cleaning rescues wrapped mail, but takes the line breaks out of an unedited list, poem or program.
    """
    whole = clean(text)
    cleaned, given = whole.after(clean(prompt).text) if prompt else whole, as_given(text)
    if len(cleaned.text) < len(whole.text):
        given = given.since(int(cleaned.starts[0]) if cleaned.text else len(text))
    first = Reading(vocabulary, cleaned)
    if given.text == cleaned.text:
        return [first]
    second = Reading(vocabulary, given)
    return [first] if np.array_equal(first.tokens, second.tokens) else [first, second]
