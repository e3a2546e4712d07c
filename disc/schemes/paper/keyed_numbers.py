"""The keyed numbers of a text: y for each bit, under each guess at the opening R."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from disc.core.arrays import Indices, Words
from disc.core.prf import WORDS_PER_BLOCK, Prf, Secret, input_blocks
from disc.schemes.paper.binary import flips_of, token_paths
from disc.text.cleaning import fold
from disc.text.views import Scorable, TokenizedView

_MOST_REPEATS = 64


@dataclass(frozen=True)
class Scope:
    """A search for a text that starts at token `first`: its longest opening, and how many tokens are scored."""

    first: int = 0
    # Longer than any written, since pasted text can split into more tokens.
    longest_opening: int = 256
    scored: int = 2048
    whole_words: bool = False
    """Whether only openings that end in a letter or digit are tried, as all but the very longest do."""

    def tokens(self, view: TokenizedView, context_tokens: int) -> Scorable:
        most = self.longest_opening + self.scored
        # A text that only repeats itself would else be walked to its end from every start.
        return view.head(self.first + _MOST_REPEATS * most).scorable(context_tokens, most, self.first)


@dataclass(frozen=True)
class KeyedNumbers:
    """The places of n tokens (n,), and y and the flip of each of their bits, flat: (n * bits a token,)."""

    places: Indices
    y: Words
    flips: Words

    def under(self, shift: Words) -> tuple[Words, Words]:
        """v and the flips, with a row for each token."""
        return (self.y - shift).reshape(len(self.places), -1), self.flips.reshape(len(self.places), -1)


class _BitTable:
    """Every bit of the text with its PRF input. Only the PRF's key differs between openings."""

    def __init__(self, tokens: Scorable, bits_per_token: int) -> None:
        in_reach = tokens.tokens < 1 << bits_per_token
        nodes, bits = token_paths(tokens.tokens[in_reach], bits_per_token)
        self.places = tokens.places[in_reach]
        self.blocks = input_blocks(tokens.contexts[in_reach], nodes // WORDS_PER_BLOCK)
        self.word_places = (nodes % WORDS_PER_BLOCK) + WORDS_PER_BLOCK * np.arange(nodes.size).reshape(nodes.shape)
        self.flips = flips_of(bits)


@dataclass(frozen=True)
class Trial:
    """One guess at the opening: its length m, its PRF, and the rows of the table that it leaves to be scored."""

    start: int
    prf: Prf
    table: _BitTable
    rows: slice

    @property
    def count(self) -> int:
        return self.table.flips[self.rows].size

    def numbers(self) -> KeyedNumbers:
        """Made when asked for, since those of all trials together would take much memory."""
        table, rows = self.table, self.rows
        output = self.prf.encrypt(table.blocks[rows])
        words = table.word_places[rows].ravel() - rows.start * table.blocks[0].size
        return KeyedNumbers(table.places[rows], output.take(words), table.flips[rows].ravel())


class Openings:
    """The guesses at R within a scope, and the bits that follow each. No key has entered yet."""

    def __init__(self, view: TokenizedView, tokens: Scorable, scope: Scope, *, random_opening: bool) -> None:
        self._table, self._scored = _BitTable(tokens, view.bits_per_token), scope.scored
        places = self._table.places
        self._starts: dict[str, int] = {}
        if len(places):
            self._starts = _openings(view, scope, int(places[-1])) if random_opening else {"": scope.first}
        self._firsts = places.searchsorted(list(self._starts.values())).tolist()

    def trials(self, secret: Secret) -> list[Trial]:
        """Empty if there is nothing to score."""
        return [
            Trial(start, opening_prf(secret, opening), self._table, slice(first, first + self._scored))
            for (opening, start), first in zip(self._starts.items(), self._firsts, strict=True)
        ]


def _openings(view: TokenizedView, scope: Scope, last_scored: int) -> dict[str, int]:
    """Each possible R with the token m that follows it. R is text, so it does not depend on where tokens split."""
    openings: dict[str, int] = {}
    folded, done, text = "", view.first_character(scope.first), view.cleaned.text
    ends = view.ranges[scope.first : min(last_scored, scope.first + scope.longest_opening) + 1, 1].tolist()
    for m, (end, next_end) in enumerate(pairwise(ends), start=scope.first + 1):
        if end < next_end:  # Else the token stops inside a character.
            folded, done = folded + fold(text[done:end]), end
            if text[end - 1].isalnum() or not scope.whole_words:
                openings.setdefault(folded, m)
    return openings


def scheme_secret(root: Secret, context_tokens: int, message_bits: int) -> Secret:
    # Were the settings not in the key, an 8-bit text read as 4 bits would give a wrong message as sure.
    return root.derive(b"paper/%d/%d" % (context_tokens, message_bits))


def opening_prf(secret: Secret, folded_opening: str) -> Prf:
    return Prf(secret.derive(b"opening/" + folded_opening.encode()))
