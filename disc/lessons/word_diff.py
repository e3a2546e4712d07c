"""The fewest changes of words that turn one text into another, whoever or whatever made them."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

# The table of costs has a cell for each pair of words.
MOST_WORDS = 5_000

Kind = Literal["kept", "deleted", "inserted", "replaced", "respaced"]
_STEPS: dict[Kind, tuple[int, int]] = {"kept": (1, 1), "deleted": (1, 0), "inserted": (0, 1), "replaced": (1, 1)}


@dataclass(frozen=True)
class Change:
    """What became of one word. `old` and `new` start with the space before it, and one of them may be empty."""

    kind: Kind
    old: str
    new: str


def compare(original: str, edited: str) -> list[Change]:
    """The changes that turn `original` into `edited`, in text order."""
    old, new = _words(original), _words(edited)
    changes: list[Change] = []
    olds, news, previous = iter(old), iter(new), None
    for kind in _cheapest_path([word.lstrip() for word in old], [word.lstrip() for word in new]):
        down, across = _STEPS[kind]
        before, after = next(olds) if down else "", next(news) if across else ""
        # Other spacing makes other tokens, so it is not free. Beside an edit it is part of that edit.
        changes.append(Change("respaced" if kind == previous == "kept" and before != after else kind, before, after))
        previous = kind
    return changes


def count(changes: list[Change]) -> Counter[Kind]:
    return Counter(change.kind for change in changes if change.kind != "kept")


def _words(text: str) -> list[str]:
    words = re.findall(r"\s*\S+", text.strip())
    if len(words) > MOST_WORDS:
        raise ValueError(f"The text has {len(words):,} words, and edits are counted in {MOST_WORDS:,}. Shorten it.")
    return words


def _cheapest_path(old: list[str], new: list[str]) -> list[Kind]:
    """Levenshtein's. difflib's path is not the cheapest, and a score should not depend on its luck."""
    numbers = {word: number for number, word in enumerate(new)}
    targets, ramp = np.array([numbers[word] for word in new]), np.arange(len(new) + 1, dtype=np.int16)
    costs = np.empty((len(old) + 1, len(new) + 1), np.int16)
    costs[0] = ramp
    for row, word in enumerate(old, 1):
        above = costs[row - 1]
        without_inserting = np.r_[row, np.minimum(above[1:] + 1, above[:-1] + (targets != numbers.get(word, -1)))]
        costs[row] = np.minimum.accumulate(without_inserting - ramp) + ramp

    def leads_here(kind: Kind) -> bool:
        down, across = _STEPS[kind]
        if row < down or column < across or (kind == "kept" and old[row - 1] != new[column - 1]):
            return False
        return bool(costs[row, column] == costs[row - down, column - across] + (kind != "kept"))

    path: list[Kind] = []
    row, column = len(old), len(new)
    while row or column:
        # Among equals, more of the same, so that a cut shows as one stretch.
        path.append(next(filter(leads_here, [*path[-1:], *_STEPS])))
        row, column = row - _STEPS[path[-1]][0], column - _STEPS[path[-1]][1]
    return path[::-1]
