"""Which cells of a table's row are its texts, and which one says whose row it is. The whole table decides."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from disc.core.display import shortened
from disc.documents.document import Cell, Part, literal_cell
from disc.documents.table import NAME_HEADING

# Some fifteen tokens. Most ids, names and dates are shorter, and would only take time and dilute the other cells.
_FEWEST_TEXT_BYTES = 64
# No name or address is longer, so an essay does not escape by standing in the wrong column.
_MOST_NAME_BYTES = 200
_LONGEST_LABEL = 40
_MAIL_ADDRESS = re.compile(r"[^\s@]+@[^\s@]+")


@dataclass(frozen=True)
class Columns:
    """The columns of `names`, and the `main` one of the others, which holds the most text."""

    names: frozenset[str]
    main: str

    @classmethod
    def of(cls, rows: Sequence[Part]) -> "Columns":
        """Names are told by their heading or as mail addresses. Failing that, a short first column has them."""
        cells: dict[str, list[Cell]] = {}
        # The fullest rows go first, so that a title above the table does not give the first column.
        for row in sorted(rows, key=lambda row: -len(row.cells)):
            for cell in row.cells:
                cells.setdefault(cell.column, []).append(cell)
        short = [column for column, own in cells.items() if 2 * sum(map(is_long, own)) <= len(own)]
        names = {
            column
            for column, own in cells.items()
            if NAME_HEADING.fullmatch(column) or all(_MAIL_ADDRESS.fullmatch(cell.text.strip()) for cell in own)
        }
        if not names and (first := next(iter(cells))) in short:
            names = {first}
        others = [column for column in cells if column not in names]
        main = max(others or cells, key=lambda column: sum(map(_size, cells[column])))
        return cls(frozenset(names - {main}), main)

    def texts_in(self, row: Part) -> list[Cell]:
        """Its long cells that are no names. With none, its cell in the main column, though that be empty."""
        long = [
            cell
            for cell in row.cells
            if (_size(cell) > _MOST_NAME_BYTES if cell.column in self.names else is_long(cell))
        ]
        main = [cell for cell in row.cells if cell.column == self.main]
        return long or main or [literal_cell(self.main, "", row.stop, row.stop)]

    def label_of(self, row: Part) -> str:
        """Such as "name: Ada": its first name, or else its first other cell that is not checked."""
        texts = self.texts_in(row)
        others = [cell for cell in row.cells if cell.text.strip() and cell not in texts]
        if not others:
            return ""
        cell = min(others, key=lambda cell: cell.column not in self.names)
        value = shortened(" ".join(cell.text.split()), _LONGEST_LABEL)
        return f"{shortened(cell.column, _LONGEST_LABEL)}: {value}" if cell.column else value


def is_long(cell: Cell) -> bool:
    return _size(cell) >= _FEWEST_TEXT_BYTES


def _size(cell: Cell) -> int:
    return len(cell.text.strip().encode("utf-8", "surrogatepass"))
