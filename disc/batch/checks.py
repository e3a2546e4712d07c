"""The texts to detect in a document, and the result that their detections add up to.

A check lists its questions beforehand, so that a caller can count them, or spread them over processes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from disc.batch.columns import Columns, is_long
from disc.batch.places import name_sheet, notes_on, place_of
from disc.batch.results import Result
from disc.batch.tables import Piece, choose_marks, join, runs_to_search_again
from disc.documents.document import Cell, Document, Part, name_parts
from disc.result import Detection, text_sha256


@dataclass(frozen=True)
class Question:
    """One text to detect in, and how many `searches` share the false-positive rate with it."""

    text: str
    searches: int = 1


Ask = Callable[[Question], Detection]


class Check(ABC):
    """The check of one document. It lists its `questions` beforehand, so that a caller can share them out."""

    questions: Sequence[Question]
    row: int | None = None
    label: str = ""

    def __init__(self, source: str, document: Document) -> None:
        self._source, self._document, self._extent = source, document, (0, len(document.text))

    def run(self, ask: Ask) -> Result:
        return self.conclude(map(ask, self.questions), ask)

    @abstractmethod
    def conclude(self, answers: Iterator[Detection], ask: Ask) -> Result:
        """`answers` follow `questions`. `ask` is for the rare question that depends on them."""

    def _result(self, found: Detection, columns: Iterable[str] = (), rows_inside: int = 0) -> Result:
        column = iter(columns)
        places = tuple(place_of(self._document, mark, found, next(column, "")) for mark in found.marks)
        unread = [part.number for part in self._document.parts_in(found.unread)] if found.unread else []
        # A table's pieces were searched one by one, but it is the whole that someone else would check again.
        checked = found.checked and replace(
            found.checked, text_sha256=text_sha256(self._document.text[slice(*self._extent)])
        )
        return Result(
            self._source,
            replace(found, notes=(*self._document.notes, *found.notes, *notes_on(places)), checked=checked),
            places,
            self.row,
            self.label,
            rows_inside,
            self._document.text,
            self._extent,
            name_parts(self._document.unit, unread) if unread else "",
        )


def checks_of(source: str, document: Document, *, each_row: bool = False) -> list[Check]:
    """One check for the document, or with `each_row` one for each row of a table, headings and empty rows aside."""
    if document.unit == "cell":
        return [_TableCheck(source, document, 0)]
    if document.unit != "row":
        return [_TextCheck(source, document)]
    rows = [row for row in document.parts if any(cell.text.strip() for cell in row.cells)]
    below_headings = [row for row in rows if any(cell.text.strip() != cell.column for cell in row.cells)]
    if each_row and below_headings:
        sheets = [list(sheet) for _, sheet in groupby(below_headings, lambda row: row.sheet)]
        tables = zip(sheets, map(Columns.of, sheets), strict=True)
        return [_RowCheck(source, document, row, columns) for sheet, columns in tables for row in sheet]
    return [_TableCheck(source, replace(document, parts=tuple(rows)), len(below_headings))]


class _TextCheck(Check):
    def __init__(self, source: str, document: Document) -> None:
        super().__init__(source, document)
        self.questions = [Question(document.text)]

    def conclude(self, answers: Iterator[Detection], ask: Ask) -> Result:
        return self._result(next(answers))


class _RowCheck(Check):
    """A row is a text of its own, whose cells of text share the FPR."""

    def __init__(self, source: str, document: Document, row: Part, columns: Columns) -> None:
        super().__init__(source, document)
        self._row, self._cells = row, columns.texts_in(row)
        self.row, self._extent = row.number, (row.start, row.stop)
        self.label = ", ".join(filter(None, [name_sheet(row.sheet), columns.label_of(row)]))
        self.questions = [Question(cell.text, len(self._cells)) for cell in self._cells]

    def conclude(self, answers: Iterator[Detection], ask: Ask) -> Result:
        pieces = [Piece.in_cell(found, self._row, cell) for cell, found in zip(self._cells, answers, strict=True)]
        longest = max(pieces, key=lambda piece: len(piece.found.tokens.scores))
        marks = [(mark, piece) for piece in pieces for mark in piece.found.marks]
        found = join(longest, marks, min(piece.found.log10_p for piece in pieces))
        return self._result(found, (piece.column for _, piece in marks))


class _TableCheck(Check):
    """Half of the FPR goes to the whole text, which finds a mark that is spread over rows.

    The other half is shared equally by the different long cells and by all runs of rows, which count as one.
    A notebook is checked in the same way, with its cells for rows.
    """

    def __init__(self, source: str, document: Document, rows_inside: int) -> None:
        super().__init__(source, document)
        self._rows_inside = rows_inside
        self._cells: dict[str, list[tuple[Part, Cell]]] = {}
        for row in document.parts:
            for cell in filter(is_long, row.cells):
                self._cells.setdefault(cell.text, []).append((row, cell))
        self._cell_searches = 2 * (len(self._cells) + 1)
        whole = Question(document.text, 2 if self._cells else 1)
        self.questions = [whole, *(Question(text, self._cell_searches) for text in self._cells)]

    def conclude(self, answers: Iterator[Detection], ask: Ask) -> Result:
        whole = Piece(next(answers))
        cells, lowest = [], whole.found.log10_p
        for homes, found in zip(self._cells.values(), answers, strict=True):
            lowest = min(lowest, found.log10_p)
            if found.watermarked:
                cells += [Piece.in_cell(found, row, cell) for row, cell in homes]

        rows = len(self._document.parts)
        runs, run_searches = [], self._cell_searches * rows * (rows + 1) // 2
        for start, stop in runs_to_search_again(self._document, whole, cells):
            found = ask(Question(self._document.text[start:stop], run_searches))
            runs.append(Piece.starting_at(found, start))

        marks = choose_marks(self._document, [whole, *runs], cells)
        columns = (piece.column for _, piece in marks)
        return self._result(join(whole, marks, lowest, self._document.unit), columns, self._rows_inside)
