"""An engine whose chances are given by a function, for tests that must control every token."""

import numpy as np

from disc.models.engine import Engine
from disc.text.vocabulary import load_vocabulary

_OPENERS = ["The", "It", "We", "They", "You", "She", "He", "This", "That", "Some", "Many", "Now", "Then", "But", "So"]
_WORDS = {f" {word}": 1 for word in ("cat", "dog", "sun", "sea", "red", "old", "ran", "saw", "and", "the", "of", "in")}


class ScriptedModel(Engine):
    """`chances(text)` gives {piece: weight} for the token after the text so far. The piece None is the end."""

    rows, description = 1, "is scripted."

    def __init__(self, tokenizer, chances, name="", window=2048):
        super().__init__(name, load_vocabulary(tokenizer), window, tokenizer.eos_token_id)
        self.tokenizer = tokenizer
        self._chances, self._width, self._tokens, self.prompts = chances, len(tokenizer), {}, []

    def logits(self, prompt):
        self.prompts.append(self.tokenizer.decode(prompt))
        # A text that goes on comes with its prompt, after the test template's last words.
        taken = self.vocabulary.encode(self.prompts[-1].partition("assistant 1")[2])[0].tolist()
        while True:
            row = np.full(self._width, -np.inf, np.float32)
            for piece, weight in self._chances(self.vocabulary.decode(taken)).items():
                row[self._token(piece)] = np.log(weight)
            taken.append((yield row))

    def forecasting(self, prompt):
        raise NotImplementedError

    def _token(self, piece):
        if piece not in self._tokens:
            [self._tokens[piece]] = self.end_tokens if piece is None else self.vocabulary.encode(piece)[0].tolist()
        return self._tokens[piece]


def prose(text, *, sentences=None):
    """Sentences of twelve words. After so many `sentences` in a paragraph, the model all but surely ends."""
    paragraph = text.rpartition("\n")[2]
    if paragraph.endswith(".") and sentences and paragraph.count(".") >= sentences:
        return {None: 1e9, " The": 1}
    if not paragraph or paragraph.endswith("."):
        return {f"{' ' * bool(paragraph)}{word}": 1 for word in _OPENERS}
    return {".": 1} if len(paragraph.rpartition(".")[2].split()) >= 12 else _WORDS
