"""Make one `Detection`, in the characters of the file, from those of its cells."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from disc.core.arrays import Positions
from disc.detection.curves import spliced
from disc.documents.document import Cell, Part
from disc.result import Detection, Mark, TokenScores

_MOST_ROWS_NAMED = 8


def corrected_for(found: Detection, searches: int, fpr: float) -> Detection:
    """For a text that was detected at `fpr / searches`: its p-values, as the best of so many."""

    def corrected(log10_p: float) -> float:
        return min(0.0, log10_p + math.log10(searches))

    marks = tuple(replace(mark, log10_p=corrected(mark.log10_p)) for mark in found.marks)
    plain = found.without_model and corrected_for(found.without_model, searches, fpr)
    return replace(found, log10_p=corrected(found.log10_p), fpr=fpr, marks=marks, without_model=plain)


@dataclass(frozen=True, eq=False)
class Piece:
    """The detection of a part of a file, in the file's characters. Only a cell's has a row and a column."""

    found: Detection
    row: Part | None = None
    column: str = ""

    @classmethod
    def in_cell(cls, found: Detection, row: Part, cell: Cell) -> "Piece":
        bounds = np.asarray(cell.bounds, np.int32)
        return cls(_moved(found, lambda places: bounds[places]), row, cell.column)

    @classmethod
    def starting_at(cls, found: Detection, start: int) -> "Piece":
        return cls(_moved(found, lambda places: places + start))


Marked = tuple[Mark, Piece]


def _moved(found: Detection, move: Callable[[Positions], Positions]) -> Detection:
    def moved(span: tuple[int, int]) -> tuple[int, int]:
        start, stop = move(np.array(span, np.int32)).tolist()
        return start, stop

    return replace(
        found,
        span=found.span and moved(found.span),
        marks=tuple(replace(mark, span=moved(mark.span)) for mark in found.marks),
        tokens=replace(found.tokens, offsets=move(found.tokens.offsets)),
        without_model=found.without_model and _moved(found.without_model, move),
    )


def join(base: Piece, marks: Sequence[Marked], lowest_log10_p: float, *, name_rows: bool = False) -> Detection:
    """`marks` are in order and apart. The strongest gives the verdict and the curves, and `base` the other tokens."""
    if not marks:
        return replace(base.found, log10_p=lowest_log10_p)
    best, leader = min(marks, key=lambda each: (each[0].message is None, each[0].log10_p))
    alone = all(piece is base for _, piece in marks)
    return replace(
        leader.found,
        log10_p=best.log10_p,
        message=best.message,
        best_guess=best.best_guess,
        doubtful_bytes=best.doubtful_bytes,
        scheme=best.scheme,
        span=best.span,
        marks=tuple(mark for mark, _ in marks),
        notes=_notes(marks, name_rows),
        tokens=base.found.tokens if alone else _tokens(base, marks, leader),
        without_model=base.found.without_model if alone else None,
    )


def _notes(marks: Sequence[Marked], name_rows: bool) -> tuple[str, ...]:
    rows_by_note: dict[str, set[int]] = {}
    for _, piece in marks:
        for note in piece.found.notes:
            rows_by_note.setdefault(note, set()).update([piece.row.number] if piece.row and name_rows else [])
    return tuple(_rows_named(sorted(rows)) + note for note, rows in rows_by_note.items())


def _rows_named(rows: Sequence[int]) -> str:
    more = f" and {len(rows) - _MOST_ROWS_NAMED:,} more" if len(rows) > _MOST_ROWS_NAMED else ""
    return f"Row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_MOST_ROWS_NAMED]))}{more}: " if rows else ""


def _tokens(base: Piece, marks: Sequence[Marked], leader: Piece) -> TokenScores:
    """Inside each mark, the tokens of the piece that found it. A model's scores serve only if all marks have them."""
    by_model = all(piece.found.tokens.null_mean == 0 for _, piece in marks)

    def tokens_of(piece: Piece) -> TokenScores:
        return (piece.found if by_model else piece.found.without_model or piece.found).tokens

    parts = ((mark.span, tokens_of(piece)) for mark, piece in marks)
    return spliced(tokens_of(base), parts, tokens_of(leader).null_mean)
