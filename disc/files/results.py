"""What the check of a file or of a row gives, and where in the file each mark lies."""

from dataclasses import dataclass
from typing import Any

from disc.core.display import shortened
from disc.documents.document import Document
from disc.result import Detection

_LONGEST_COLUMN_NAME = 40


@dataclass(frozen=True)
class Place:
    """`numbers` are those of the first and the last page, paragraph or row. Only a mark within a cell has a column."""

    words: str
    unit: str
    numbers: tuple[int, int]
    column: str = ""

    def __str__(self) -> str:
        return f"{self.words}, column “{shortened(self.column, _LONGEST_COLUMN_NAME)}”" if self.column else self.words

    def to_dict(self) -> dict[str, Any]:
        return {"place": self.words, f"{self.unit}s": list(self.numbers)} | (
            {"column": self.column} if self.column else {}
        )


def place_of(document: Document, span: tuple[int, int], column: str = "") -> Place | None:
    numbers = document.numbers(span)
    return Place(document.where(span), document.unit, numbers, column) if numbers else None


@dataclass(frozen=True)
class Result:
    """`places` has one entry for each mark, or none. `label` tells a row from the others, such as "name: Ada"."""

    source: str
    found: Detection
    places: tuple[Place | None, ...] = ()
    row: int | None = None
    label: str = ""
    rows_inside: int = 0
    """How many rows this one result stands for."""

    @property
    def name(self) -> str:
        return self.source if self.row is None else f"{self.source}, {self.row_name}"

    @property
    def row_name(self) -> str:
        return "" if self.row is None else f"row {self.row:,}" + (f" ({self.label})" if self.label else "")

    def place(self, index: int) -> str:
        """That of the mark with this index, in words. Empty if the text has no parts."""
        return str(self.places[index] or "") if self.places else ""

    def to_dict(self, *, curves: bool = True) -> dict[str, Any]:
        record = self.found.to_dict(curves=curves)
        for mark, place in zip(record["marks"], self.places, strict=False):
            mark.update(place.to_dict() if place else {})
        return ({} if self.row is None else {"row": self.row, "label": self.label}) | record


@dataclass(frozen=True)
class Failure:
    """An input that could not be checked. `error` names the cause and the remedy."""

    source: str
    error: str
