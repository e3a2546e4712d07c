"""A list of ids as people save it: one on each line, or a table, with a heading or without."""

import re
from dataclasses import dataclass
from itertools import islice

from disc.documents.kinds import suffix_of
from disc.documents.table import NAME_HEADING, Dialect, cells_by_column, column_letters, find_dialect

_LINE_END = re.compile(r"\r\n?|\n")
_FIRST_ROWS, _MOST_COLUMNS_NAMED = 10, 8

Row = dict[int, str]


@dataclass(frozen=True)
class ListFile:
    """Its `entries`, the `heading` that was left out as a guess, and how many `columns` the entries are from."""

    entries: list[str]
    heading: str
    columns: int

    def notes(self, chooser: str) -> list[str]:
        """`chooser` says how a user picks a column."""
        heading = [f"“{self.heading}” was taken for a heading, and not for an id."] if self.heading else []
        columns = (
            f"The list has {self.columns} columns, and each cell was taken for an id. To use one alone, {chooser}."
        )
        return heading + [columns] * (self.columns > 1)


def read_list(text: str, name: str, column: str | None = None) -> ListFile:
    """`name` is the file's. `column` is a heading, a letter or a number from 1. Without it, every cell counts."""
    column = (column or "").strip()
    dialect = _dialect(text, name, column)
    rows = cells_by_column(text, dialect) if dialect else ({0: line} for line in _LINE_END.split(text) if line.strip())
    first_rows = list(islice(rows, _FIRST_ROWS))
    if not first_rows:
        return ListFile([], "", 0)
    # A title above a table fills fewer cells.
    top = next(number for number, row in enumerate(first_rows) if 2 * len(row) > max(map(len, first_rows)))
    named = [
        index for index, cell in first_rows[top].items() if column and cell.strip().casefold() == column.casefold()
    ]
    named = [] if column.isdigit() else named
    heading = "" if named else _heading_of(first_rows[top], first_rows[top + 1 :])
    below = first_rows[top + 1 :] if named or heading else first_rows
    wanted = named[0] if named else _index_of(column, first_rows[top], first_rows) if column else None
    entries, columns = [], set()
    for part in (below, rows):
        for row in part:
            for index, cell in row.items():
                if wanted in (None, index):
                    entries.append(cell)
                    columns.add(index)
    return ListFile(entries, heading, len(columns))


def _dialect(text: str, name: str, column: str) -> Dialect | None:
    """None for plain lines, in which a comma belongs to the name, as in "Lovelace, Ada"."""
    first_line = _LINE_END.split(text.lstrip(), maxsplit=1)[0]
    is_headed = any(NAME_HEADING.fullmatch(cell.strip(' "')) for cell in re.split("[,;]", first_line)[1:])
    if not (column or is_headed or "\t" in first_line.strip() or suffix_of(name) in {".csv", ".tsv", ".tab"}):
        return None
    dialect = find_dialect(text, named=True) or Dialect("")
    is_in_names = dialect.delimiter == "," and not (column or is_headed or re.search(r',\S|"', text[:1000]))
    # Such signs are common inside ids, and rare between them.
    return Dialect("") if is_in_names or dialect.delimiter in "^~:|" else dialect


def _heading_of(row: Row, below: list[Row]) -> str:
    """A usual one, if it does not come again below as a value would. A single row is no heading."""
    for index, cell in row.items():
        if below and NAME_HEADING.fullmatch(cell.strip()) and all(each.get(index) != cell for each in below):
            return cell.strip()
    return ""


def _index_of(column: str, top: Row, rows: list[Row]) -> int:
    for index in {index for row in rows for index in row}:
        if column.upper() in (str(index + 1), column_letters(index)):
            return index
    choices = [f"{column_letters(index)} ({cell.strip():.30})" for index, cell in top.items()][:_MOST_COLUMNS_NAMED]
    raise ValueError(f"The list has no column {column!r:.40}. Give the letter or heading of one: {', '.join(choices)}.")
