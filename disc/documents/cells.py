"""Unescape a stretch of a file, and keep the way back to its characters."""

import re
from array import array
from collections.abc import Callable

from disc.documents.document import Cell


def literal_cell(column: str, text: str, start: int, stop: int) -> Cell:
    return Cell(column, text[start:stop], range(start, stop + 1))


def unescaped_cell(
    column: str, text: str, start: int, stop: int, escape: re.Pattern[str], meaning: Callable[[str], str]
) -> Cell:
    """`meaning` gives the one character that a match of `escape` stands for."""
    if not escape.search(text, start, stop):
        return literal_cell(column, text, start, stop)
    pieces: list[str] = []
    bounds, done = array("i"), start
    for match in escape.finditer(text, start, stop):
        pieces += text[done : match.start()], meaning(match[0])
        bounds.extend(range(done, match.start() + 1))
        done = match.end()
    bounds.extend(range(done, stop + 1))
    return Cell(column, "".join(pieces) + text[done:stop], bounds)
