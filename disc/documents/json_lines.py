"""JSON Lines as rows, with a cell for each string value."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice

from disc.documents.document import Cell, Part, literal_cell, unescaped_cell

_LINE = re.compile(r"([^\r\n]*)(?:\r{0,2}\n|\r|\Z)")
_TOKEN = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*:)?|[\[\]{},]')
_ESCAPE = re.compile(r"\\(?:u(?i:d[89ab]..)\\u(?i:d[c-f]..)|u....|.)")
_LAST_COMMA = re.compile(r",(?=\s*+(?:[\]}]|$))")
_SAMPLE_LINES = 20
_LONGEST_COLUMN = 200


def is_json_lines(text: str, *, named: bool) -> bool:
    """`named` says that the file's name promises JSON Lines, so that one good line is enough."""
    lines = [line[1].strip() for line in islice(_LINE.finditer(text), _SAMPLE_LINES) if line[1].strip()]
    good = sum(line.startswith(("{", "[", '"') if named else "{") and _parses(line) for line in lines)
    return good > (0 if named else len(lines) / 2)


def json_rows(text: str, most_cells: int) -> Iterator[Part]:
    """A line that is not JSON is one cell, as it stands. A row is cut off once it is over `most_cells`."""
    for number, line in enumerate(_LINE.finditer(text), 1):
        if line[1].strip():
            start, stop = line.span(1)
            cells = _strings(text, start, stop) if _parses(line[1]) else [literal_cell("", text, start, stop)]
            yield Part(number, start, stop, tuple(islice(cells, most_cells + 1)))


def _parses(line: str) -> bool:
    """A line of an indented JSON file passes too, if it holds a whole value or member."""
    # Files that were joined keep a byte-order mark at each seam.
    line = _LAST_COMMA.sub("", line.lstrip("\ufeff").strip())
    for form in (line, f"{{{line}}}") if line.startswith('"') else (line,):
        with suppress(ValueError, RecursionError):
            json.loads(form, strict=False, parse_int=str)
            return True
    return False


def _strings(text: str, start: int, stop: int) -> Iterator[Cell]:
    """The json module tells no positions, so this walks a line that it has accepted."""
    path: list[str | int] = [""]
    for token in _TOKEN.finditer(text, start, stop):
        if token[2]:
            path[-1] = _unescaped("", text, token).text[:_LONGEST_COLUMN]
        elif token[1]:
            if len(token[1]) > 2:
                yield _unescaped(_column(path), text, token)
        elif token[0] in "[{":
            path.append(0 if token[0] == "[" else "")
        elif token[0] in "]}":
            path.pop()
        elif isinstance(path[-1], int):
            path[-1] += 1


def _column(path: list[str | int]) -> str:
    """Such as `messages[1].content`."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in path[-8:] if step != "")
    return "".join(steps).removeprefix(".")[-_LONGEST_COLUMN:]


def _unescaped(column: str, text: str, token: re.Match[str]) -> Cell:
    return unescaped_cell(column, text, token.start(1) + 1, token.end(1) - 1, _ESCAPE, _meaning)


@lru_cache(4096)
def _meaning(escape: str) -> str:
    character: str = json.loads(f'"{escape}"')
    return "\ufffd" if "\ud800" <= character <= "\udfff" else character
