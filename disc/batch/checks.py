"""The texts to detect in a document, and the result that their detections add up to.

A check lists its questions beforehand, so that a caller can count them, or spread them over processes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from disc.batch.results import Result, place_of
from disc.batch.tables import Piece, choose_marks, corrected_for, join, runs_to_search_again
from disc.core.display import shortened
from disc.documents.document import Cell, Document, Part
from disc.result import Detection, text_sha256

# Some fifteen tokens. Ids, names and dates are shorter, and would only take time and dilute the other cells.
_FEWEST_CELL_BYTES = 64
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Question:
    """One text to detect in, with its share of the false-positive rate."""

    text: str
    fpr: float


Ask = Callable[[Question], Detection]


class Check(ABC):
    """The check of one document. It lists its `questions` beforehand, so that a caller can share them out."""

    questions: Sequence[Question]

    def __init__(self, source: str, document: Document, fpr: float) -> None:
        self._source, self._document, self._fpr = source, document, fpr

    def run(self, ask: Ask) -> Result:
        return self.conclude(map(ask, self.questions), ask)

    @abstractmethod
    def conclude(self, answers: Iterator[Detection], ask: Ask) -> Result:
        """`answers` follow `questions`. `ask` is for the rare question that depends on them."""

    def _result(self, found: Detection, columns: Iterable[str] = (), **more: Any) -> Result:
        column = iter(columns)
        places = tuple(place_of(self._document, mark.span, next(column, "")) for mark in found.marks)
        # A table's pieces were searched one by one, but it is the whole that someone else would check again.
        checked = found.checked and replace(found.checked, text_sha256=self._sha256())
        return Result(
            self._source,
            replace(found, notes=(*self._document.notes, *found.notes), checked=checked),
            places,
            text=self._document.text,
            **more,
        )

    def _sha256(self) -> str:
        return text_sha256(self._document.text)


def checks_of(source: str, document: Document, fpr: float, *, each_row: bool = False) -> list[Check]:
    """One check for the document, or with `each_row` one for each row of a table, headings and empty rows aside."""
    if document.unit != "row":
        return [_TextCheck(source, document, fpr)]
    rows = [row for row in document.parts if any(cell.text.strip() for cell in row.cells)]
    below_headings = [row for row in rows if any(cell.text.strip() != cell.column for cell in row.cells)]
    if each_row and below_headings:
        return [_RowCheck(source, document, fpr, row) for row in below_headings]
    return [_TableCheck(source, document, fpr, rows, len(below_headings))]


class _TextCheck(Check):
    def __init__(self, source: str, document: Document, fpr: float) -> None:
        super().__init__(source, document, fpr)
        self.questions = [Question(document.text, fpr)]

    def conclude(self, answers: Iterator[Detection], ask: Ask) -> Result:
        return self._result(next(answers))


class _RowCheck(Check):
    """A row is a text of its own: its long cells share the FPR. With none, the longest is checked."""

    def __init__(self, source: str, document: Document, fpr: float, row: Part) -> None:
        super().__init__(source, document, fpr)
        self._row = row
        self._cells = list(filter(_is_long, row.cells)) or [max(row.cells, key=lambda cell: len(cell.text.strip()))]
        self.questions = [Question(cell.text, fpr / len(self._cells)) for cell in self._cells]

    def conclude(self, answers: Iterator[Detection], ask: Ask) -> Result:
        pieces = [
            Piece.in_cell(corrected_for(found, len(self._cells), self._fpr), self._row, cell)
            for cell, found in zip(self._cells, answers, strict=True)
        ]
        longest = max(pieces, key=lambda piece: len(piece.found.tokens.scores))
        marks = [(mark, piece) for piece in pieces for mark in piece.found.marks]
        found = join(longest, marks, min(piece.found.log10_p for piece in pieces))
        return self._result(found, (piece.column for _, piece in marks), row=self._row.number, label=self._label())

    def _sha256(self) -> str:
        return text_sha256(self._document.text[self._row.start : self._row.stop])

    def _label(self) -> str:
        for cell in self._row.cells:
            if cell.text.strip() and cell not in self._cells:
                value = shortened(" ".join(cell.text.split()), _LONGEST_LABEL)
                return f"{shortened(cell.column, _LONGEST_LABEL)}: {value}" if cell.column else value
        return ""


class _TableCheck(Check):
    """Half of the FPR goes to the whole text, which finds a mark that is spread over rows.

    The other half is shared equally by the different long cells and by all runs of rows, which count as one.
    """

    def __init__(self, source: str, document: Document, fpr: float, rows: Sequence[Part], rows_inside: int) -> None:
        super().__init__(source, document, fpr)
        self._rows, self._rows_inside = rows, rows_inside
        self._cells: dict[str, list[tuple[Part, Cell]]] = {}
        for row in rows:
            for cell in filter(_is_long, row.cells):
                self._cells.setdefault(cell.text, []).append((row, cell))
        self._whole_searches, self._cell_searches = 2 if self._cells else 1, 2 * (len(self._cells) + 1)
        whole = Question(document.text, fpr / self._whole_searches)
        self.questions = [whole, *(Question(text, fpr / self._cell_searches) for text in self._cells)]

    def conclude(self, answers: Iterator[Detection], ask: Ask) -> Result:
        whole = Piece(corrected_for(next(answers), self._whole_searches, self._fpr))
        cells, lowest = [], whole.found.log10_p
        for homes, answer in zip(self._cells.values(), answers, strict=True):
            found = corrected_for(answer, self._cell_searches, self._fpr)
            lowest = min(lowest, found.log10_p)
            if found.watermarked:
                cells += [Piece.in_cell(found, row, cell) for row, cell in homes]

        runs, run_searches = [], self._cell_searches * len(self._rows) * (len(self._rows) + 1) // 2
        for start, stop in runs_to_search_again(self._rows, whole, cells):
            found = corrected_for(
                ask(Question(self._document.text[start:stop], self._fpr / run_searches)), run_searches, self._fpr
            )
            runs.append(Piece.starting_at(found, start))

        marks = choose_marks(self._rows, [whole, *runs], cells)
        columns = (piece.column for _, piece in marks)
        return self._result(join(whole, marks, lowest, name_rows=True), columns, rows_inside=self._rows_inside)


def _is_long(cell: Cell) -> bool:
    return len(cell.text.strip().encode("utf-8", "surrogatepass")) >= _FEWEST_CELL_BYTES
