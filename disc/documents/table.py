"""CSV and its kin as rows of cells. The csv module tells no positions, and has one limit on cells for all threads."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

from disc.documents.document import Cell, Part, literal_cell, unescaped_cell

NAME_HEADING = re.compile(
    r"((first|last|full|given|family|user|student|pupil|customer|client|employee|member|account)[ _-]?)?"
    r"(names?|ids?|uuids?|e-?mails?([ _]address)?|address|number)|(student|pupil|customer|user|recipient)s?|surname",
    re.IGNORECASE,
)
"""The usual headings of a column that says who someone is."""

_USUAL_DELIMITERS = "\t;,|"
_RARE_DELIMITERS = "\x1f^~:"
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?:\r*\n|\r)', re.IGNORECASE)
_DOUBLED_QUOTE, _BACKSLASHED = re.compile('""'), re.compile(r'\\["\\]')
_SAMPLE_ROWS, _SAMPLE_FIELDS = 200, 5000
_MOST_TITLE_ROWS = 10
_LONGEST_HEADING = 60


class _Field(NamedTuple):
    """`start` and `stop` lie inside the quotes, if there are any."""

    start: int
    stop: int
    quoted: bool


class _Record(NamedTuple):
    number: int
    start: int
    stop: int
    width: int
    filled: dict[int, _Field]


@dataclass(frozen=True)
class Dialect:
    """With an empty delimiter, the table has one column."""

    delimiter: str
    backslashes: bool = False


def find_dialect(text: str, *, named: bool) -> Dialect | None:
    """`named` says that the file's name promises a table. Without that, only what cannot be prose is one."""
    declared = _DECLARATION.match(text)
    delimiters = declared[1] if declared else _USUAL_DELIMITERS + _RARE_DELIMITERS * named
    escapes = (False, True) if '\\"' in text else (False,)
    samples = [_Sample(text, Dialect(each, escape)) for each in delimiters if each in text for escape in escapes]
    fitting = [each for each in samples if declared or (each.could_be_table() if named else each.must_be_table())]
    if named and not declared:
        fitting += [_Sample(text, Dialect("", escape)) for escape in escapes]
    return max(fitting, key=_Sample.merit).dialect if fitting else None


def table_rows(text: str, dialect: Dialect, most_fields: int) -> Iterator[Part]:
    """A column has its heading for a name, or else its letter. Empty cells are left out."""
    header = _Sample(text, dialect).header()
    headings = {index: text[start:stop].strip() for index, (start, stop, _) in header.filled.items()} if header else {}
    for record in _records(text, dialect, most_fields):
        names = headings if header and record.number >= header.number else {}
        cells = (
            _cell(names.get(index) or column_letters(index), text, each, dialect)
            for index, each in record.filled.items()
        )
        yield Part(record.number, record.start, record.stop, tuple(cells))


def cells_by_column(text: str, dialect: Dialect) -> Iterator[dict[int, str]]:
    """Each row that holds something, with no guess at headings. Columns count from 0."""
    for record in _records(text, dialect, len(text)):
        yield {index: _cell("", text, field, dialect).text for index, field in record.filled.items()}


def _cell(column: str, text: str, field: _Field, dialect: Dialect) -> Cell:
    if not field.quoted:
        return literal_cell(column, text, field.start, field.stop)
    escape = _BACKSLASHED if dialect.backslashes else _DOUBLED_QUOTE
    return unescaped_cell(column, text, field.start, field.stop, escape, lambda pair: pair[1])


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _records(text: str, dialect: Dialect, most_fields: int) -> Iterator[_Record]:
    """The rows that hold something. A row is cut off after `most_fields` cells that do."""
    delimiter = re.escape(dialect.delimiter)
    inside = r'[^"\\]++|\\[\s\S]' if dialect.backslashes else '[^"]++|""'
    # A quote that does not close at the cell's end is part of the text.
    pattern = re.compile(
        rf'(?: *+"(?P<quoted>(?:{inside})*+)" *+|(?P<bare>[^{delimiter}\r\n]*+))'
        rf"(?:(?P<end>\r\r\n|\r\n?|\n|\Z)|{delimiter or '(?!)'})"
    )
    # A spreadsheet does not show the line that declares the delimiter.
    start = declared.end() if (declared := _DECLARATION.match(text)) else 0
    number, width = 1, 0
    filled: dict[int, _Field] = {}
    for match in pattern.finditer(text, start):
        group = "bare" if match["quoted"] is None else "quoted"
        if match[group].strip():
            filled[width] = _Field(*match.span(group), quoted=group == "quoted")
        width += 1
        if match["end"] is not None or len(filled) > most_fields:
            if filled:
                yield _Record(number, start, match.end() - len(match["end"] or ""), width, filled)
            number, start, width, filled = number + 1, match.end(), 0, {}


class _Sample:
    """How a text's first rows look under a dialect."""

    def __init__(self, text: str, dialect: Dialect) -> None:
        self.text, self.dialect = text, dialect
        self.records: list[_Record] = []
        self.fields: list[_Field] = []
        rows = islice(_records(text, dialect, _SAMPLE_FIELDS), _SAMPLE_ROWS)
        for record in takewhile(lambda _: len(self.fields) < _SAMPLE_FIELDS, rows):
            self.records.append(record)
            self.fields += record.filled.values()
        widths = Counter(record.width for record in self.records if record.width > 1)
        self.width = max(widths, key=widths.__getitem__, default=1)
        self.full = [record for record in self.records if record.width == self.width]
        bare = [text[start:stop] for start, stop, quoted in self.fields if not quoted]
        self.quoted = len(self.fields) - len(bare)
        self.torn = sum(each.lstrip().startswith('"') != each.rstrip().endswith('"') for each in bare)
        later = [field for record in self.records for index, field in record.filled.items() if index]
        spaced = sum(not field.quoted and text[field.start] == " " for field in later)
        # In prose, a space follows each comma.
        self.punctuation = dialect.delimiter not in "\t|" and spaced > len(later) / 2

    def merit(self) -> tuple[bool, float, bool, int]:
        """The least torn cells and the most regular rows win, and one column is the last resort."""
        regular = len(self.full) / max(len(self.records), 1)
        return self.width > 1, regular - self.torn / max(len(self.records), 1), not self.punctuation, self.quoted

    def header(self) -> _Record | None:
        short = list(takewhile(self._has_headings_only, self.full[:_MOST_TITLE_ROWS]))
        # A title fills the first cell alone, and pandas leaves the first heading empty.
        wide = [row for row in short if self.width == 1 or (len(row.filled) >= self.width / 2 and max(row.filled) > 0)]
        # A title with a comma in it looks like a header, but stands apart.
        if len(wide) > 1 and wide[1].number > wide[0].number + 1:
            return wide[1]
        return wide[0] if wide else None

    def _has_headings_only(self, record: _Record) -> bool:
        names = (self.text[start:stop].strip() for start, stop, _ in record.filled.values())
        return not any(len(name) > _LONGEST_HEADING or "\n" in name or name.isdigit() for name in names)

    def could_be_table(self) -> bool:
        if self.width == 1:
            return False
        if self.punctuation or self.dialect.delimiter in _RARE_DELIMITERS:
            return self._regular() and self.header() is not None
        return len(self.full) > 1 or len(self.records) <= 2 or self.header() is not None

    def must_be_table(self) -> bool:
        if self.width == 1 or self.punctuation or not self._regular():
            return False
        # Indented paragraphs and Markdown's tables leave the first column empty, and verse has no long cell.
        if sum(0 in record.filled and len(record.filled) > 1 for record in self.full) < len(self.full) / 2:
            return False
        if max(field.stop - field.start for field in self.fields) <= _LONGEST_HEADING:
            return False
        return self.header() is not None or (self.quoted >= len(self.full) / 2 and not self.torn)

    def _regular(self) -> bool:
        """Below any title, at least two rows and four in five have the same width."""
        titles = self.records.index(self.full[0])
        return titles <= _MOST_TITLE_ROWS and len(self.full) >= max(2, 0.8 * (len(self.records) - titles))
