"""A PDF page's lines with their places, in reading order."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from disc.documents.pdf.words import NARROWEST_SPACE, UNSPACED, Characters, Word

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")
_FEWEST_COLUMN_LINES = 4
_FEWEST_COLUMN_CHARACTERS = 20


class Line:
    def __init__(self, words: list[Word]) -> None:
        self.words = words
        self.left, self.right = min(word.left for word in words), max(word.right for word in words)
        self.baseline = median(word.baseline for word in words)
        self.size = median(word.size for word in words)
        self.text = words[0].text + "".join(" " * _are_apart(*pair) + pair[1].text for pair in pairwise(words))


@dataclass
class Page:
    """`asides` are texts outside the page's flow. `unmapped` says that its letters are only a font's own codes."""

    number: int
    height: float
    lines: list[Line]
    asides: list[str] = field(default_factory=list)
    unmapped: bool = False

    @property
    def text(self) -> str:
        return " ".join([*(line.text for line in self.lines), *self.asides])


def page_lines(characters: Characters, number: int) -> Page:
    """Programs draw text in reading order, with few exceptions, so that order is kept."""
    lines, slanted = _separate_columns(_group(characters.words())), characters.slanted_text()
    return Page(number, characters.height, lines, [slanted] if slanted else [], characters.are_unmapped())


def _group(words: Iterable[Word]) -> list[Line]:
    rows: list[list[Word]] = []
    for word in words:
        last = rows[-1][-1] if rows else None
        if last is None or abs(word.baseline - last.baseline) > 0.65 * max(word.size, last.size):
            rows.append([])
        rows[-1].append(word)
    return [Line(_in_order(row)) for row in rows]


def _in_order(words: list[Word]) -> list[Word]:
    """A letter from another font may be drawn after the rest of its line."""
    ordered = sorted(words, key=lambda word: word.left)
    if ordered == words or any(_RIGHT_TO_LEFT.search(word.text) for word in words):
        return words
    return [word._replace(spaced=False) for word in ordered]


def _are_apart(one: Word, other: Word) -> bool:
    gap = max(other.left - one.right, one.left - other.right) / other.size
    # Typesetters widen the gaps around ideographs.
    unspaced = UNSPACED.match(one.text[-1]) or UNSPACED.match(other.text[0])
    return other.spaced or gap > (0.8 if unspaced else NARROWEST_SPACE)


def _separate_columns(lines: list[Line]) -> list[Line]:
    """Some programs draw straight across the columns. A gutter then shows as a gap at one place in many lines."""
    gutters = Counter(
        round(right.left)
        for line in lines
        for left, right in pairwise(line.words)
        if right.left - left.right > line.size and right.left - line.left > 8 * line.size
    )
    common = [place for place, count in gutters.items() if count >= _FEWEST_COLUMN_LINES]
    if not common:
        return lines
    edge = min(common) - 1
    ordered: list[Line] = []
    run: list[Line] = []
    for line in lines:
        crosses = any(word.left < edge and word.right > edge - line.size / 2 for word in line.words)
        if crosses or (run and abs(line.baseline - run[-1].baseline) > 2.7 * line.size):
            ordered += _split_at(edge, run)
            run = []
        (ordered if crosses else run).append(line)
    return ordered + _split_at(edge, run)


def _split_at(edge: float, lines: list[Line]) -> list[Line]:
    left = [Line(words) for line in lines if (words := [word for word in line.words if word.left < edge])]
    right = [Line(words) for line in lines if (words := [word for word in line.words if word.left >= edge])]
    # A table's short cells are better left in their rows.
    if len(left) + len(right) - len(lines) < _FEWEST_COLUMN_LINES or any(
        median(len(line.text) for line in side) < _FEWEST_COLUMN_CHARACTERS for side in (left, right)
    ):
        return lines
    return left + _separate_columns(right)
