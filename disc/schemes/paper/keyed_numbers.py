"""The keyed numbers of a text: y for each bit, under each guess at the opening R."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from disc.core.arrays import Indices, Words
from disc.core.prf import WORDS_PER_BLOCK, Prf, Secret, input_blocks
from disc.schemes.paper.binary import flips_of, token_paths
from disc.schemes.paper.keys import opening_prf
from disc.text.cleaning import fold
from disc.text.reading import Reading, Scorable

_SCORED_TOKENS = 2048
# Longer than any written, since pasted text can split into more tokens.
_LONGEST_OPENING_SEARCHED = 256
MOST_TOKENS_READ = _LONGEST_OPENING_SEARCHED + _SCORED_TOKENS


@dataclass(frozen=True)
class KeyedNumbers:
    """The places of n tokens (n,), and y and the flip of each of their bits, flat: (n * bits a token,)."""

    places: Indices
    y: Words
    flips: Words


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


def trials_for(secret: Secret, reading: Reading, tokens: Scorable, *, random_opening: bool) -> list[Trial]:
    """Empty if there is nothing to score."""
    table = _BitTable(tokens, reading.bits_per_token)
    if not len(table.places):
        return []
    openings = _openings(reading, int(table.places[-1])) if random_opening else {"": 0}
    firsts = table.places.searchsorted(list(openings.values())).tolist()
    return [
        Trial(start, opening_prf(secret, opening), table, slice(first, first + _SCORED_TOKENS))
        for (opening, start), first in zip(openings.items(), firsts, strict=True)
    ]


def _openings(reading: Reading, last_scored: int) -> dict[str, int]:
    """Each possible R with its length m in tokens. R is text, so it does not depend on where tokens split."""
    openings: dict[str, int] = {}
    folded, done = "", 0
    ends = reading.ranges[: min(last_scored, _LONGEST_OPENING_SEARCHED) + 1, 1].tolist()
    for m, (end, next_end) in enumerate(pairwise(ends), start=1):
        if end < next_end:  # Else the token stops inside a character.
            folded, done = folded + fold(reading.cleaned.text[done:end]), end
            openings.setdefault(folded, m)
    return openings
