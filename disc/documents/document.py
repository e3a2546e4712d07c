"""A `Request` to parse a file, and the `Document` that it gives: a text with its pages, paragraphs or cells."""

import re
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

Unit = Literal["page", "paragraph", "row", "cell"]

_MOST_RUNS_NAMED = 10


@dataclass(frozen=True, slots=True)
class Cell:
    """A table's cell or a JSON string, unescaped. Its character i is `Document.text[bounds[i] : bounds[i + 1]]`."""

    column: str
    text: str
    bounds: Sequence[int]


@dataclass(frozen=True, slots=True)
class Part:
    """`Document.text[start:stop]`, with the number that the file's own program shows for it.

    A table's row has `cells`, and so has a notebook's cell: its source and its outputs. `sheet` is for a workbook with
    more than one.
    """

    number: int
    start: int
    stop: int
    cells: tuple[Cell, ...] = ()
    sheet: str = ""


@dataclass(frozen=True)
class Document:
    """For a text file or a table, `text` is the decoded file. `parts` are in order."""

    text: str
    unit: Unit = "paragraph"
    parts: tuple[Part, ...] = ()
    notes: tuple[str, ...] = ()

    def parts_in(self, span: tuple[int, int]) -> Sequence[Part]:
        """Those that a span of the text touches."""
        first = bisect_right(self.parts, span[0], key=lambda part: part.stop)
        return self.parts[first : bisect_left(self.parts, span[1], key=lambda part: part.start)]


def name_parts(unit: Unit, numbers: Iterable[int]) -> str:
    """Such as "page 2", "rows 3 to 9" or "paragraphs 5, 6 and 8". A very long list ends with a count of the rest."""
    ordered = sorted(set(numbers))
    runs = [[number for _, number in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    names = []
    for run in runs[:_MOST_RUNS_NAMED]:
        names += [f"{run[0]:,} to {run[-1]:,}"] if len(run) > 2 else [f"{number:,}" for number in run]
    if more := sum(map(len, runs[_MOST_RUNS_NAMED:])):
        names.append(f"{more:,} more")
    *others, last = names
    return f"{unit}{'s' * (len(ordered) > 1)} " + (f"{', '.join(others)} and {last}" if others else last)


def literal_cell(column: str, text: str, start: int, stop: int) -> Cell:
    return Cell(column, text[start:stop], range(start, stop + 1))


def joined_cells(unit: Unit, parts: Iterable[Part], notes: Iterable[str]) -> Document:
    """For a file that is not its own text. The parts that have cells are laid out anew, one after another."""
    between_cells, between_parts = ("\t", "\n") if unit == "row" else ("\n\n", "\n\n")
    texts, placed, start = [], [], 0
    for part in (each for each in parts if each.cells):
        cells, at = [], start
        for cell in part.cells:
            cells.append(replace(cell, bounds=range(at, at + len(cell.text) + 1)))
            at += len(cell.text) + len(between_cells)
        texts.append(between_cells.join(cell.text for cell in cells))
        placed.append(replace(part, start=start, stop=start + len(texts[-1]), cells=tuple(cells)))
        start += len(texts[-1]) + len(between_parts)
    return Document(between_parts.join(texts), unit, tuple(placed), tuple(dict.fromkeys(notes)))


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


@dataclass(frozen=True)
class Request:
    """`depth` counts the files that this one lies inside."""

    name: str
    most_text_bytes: int
    encoding: str | None = None
    depth: int = 0


# Reads a file that lies inside another, from its bytes and its name.
ParseInner = Callable[[bytes, str], Document]
