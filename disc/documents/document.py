"""A `Request` to parse a file, and the `Document` that it gives: a text with its pages, paragraphs or rows."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

Unit = Literal["page", "paragraph", "row"]


@dataclass(frozen=True, slots=True)
class Cell:
    """A table's cell or a JSON string, unescaped. Its character i is `Document.text[bounds[i] : bounds[i + 1]]`."""

    column: str
    text: str
    bounds: Sequence[int]


@dataclass(frozen=True, slots=True)
class Part:
    """`Document.text[start:stop]`, with the number that the file's own program shows for it. Only rows have cells."""

    number: int
    start: int
    stop: int
    cells: tuple[Cell, ...] = ()


@dataclass(frozen=True)
class Document:
    """For a text file or a table, `text` is the decoded file. `parts` are in order."""

    text: str
    unit: Unit = "paragraph"
    parts: tuple[Part, ...] = ()
    notes: tuple[str, ...] = ()

    def numbers(self, span: tuple[int, int]) -> tuple[int, int] | None:
        """Those of the first and the last part that a span of the text touches."""
        if not self.parts:
            return None
        first = min(bisect_right(self.parts, span[0], key=lambda part: part.stop), len(self.parts) - 1)
        last = max(bisect_right(self.parts, span[1] - 1, key=lambda part: part.start) - 1, first)
        # A PDF's footnotes follow its last page, under the numbers of their own pages.
        return self.parts[first].number, max(part.number for part in self.parts[first : last + 1])

    def where(self, span: tuple[int, int]) -> str:
        """Such as "page 2" or "rows 3 to 4". Empty if the text has no parts."""
        if (numbers := self.numbers(span)) is None:
            return ""
        first, last = numbers
        return f"{self.unit} {first:,}" if first == last else f"{self.unit}s {first:,} to {last:,}"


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


@dataclass(frozen=True)
class Request:
    """`depth` counts the files that this one lies inside."""

    name: str
    most_text_bytes: int
    encoding: str | None = None
    depth: int = 0


# Reads a file that lies inside another, from its bytes and its name.
ParseInner = Callable[[bytes, str], Document]
