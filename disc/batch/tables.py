"""Which marks a table has, given those of its cells and of its whole text, and one `Detection` of them all."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from disc.batch.places import parts_that_show
from disc.core.arrays import Positions
from disc.detection.curves import spliced
from disc.documents.document import Cell, Document, Part, Unit, name_parts
from disc.result import Detection, Mark, TokenScores

Span = tuple[int, int]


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

    def moved_mark(mark: Mark) -> Mark:
        sentences = tuple(replace(sentence, span=moved(sentence.span)) for sentence in mark.sentences)
        return replace(mark, span=moved(mark.span), sentences=sentences)

    return replace(
        found,
        span=found.span and moved(found.span),
        marks=tuple(map(moved_mark, found.marks)),
        unread=found.unread and moved(found.unread),
        tokens=replace(found.tokens, offsets=move(found.tokens.offsets)),
        without_model=None if found.without_model is None else _moved(found.without_model, move),
    )


def join(base: Piece, marks: Sequence[Marked], lowest_log10_p: float, unit: Unit | None = None) -> Detection:
    """`marks` are in order and apart. The strongest gives the verdict and the curves, and `base` the other tokens.

    With a `unit`, each note names the rows that it is about.
    """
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
        key_id=best.key_id,
        marks=tuple(mark for mark, _ in marks),
        notes=_notes(marks, unit),
        unread=base.found.unread,
        tokens=base.found.tokens if alone else _tokens(base, marks, leader),
        without_model=base.found.without_model if alone else None,
    )


def _notes(marks: Sequence[Marked], unit: Unit | None) -> tuple[str, ...]:
    rows_by_note: dict[str, set[int]] = {}
    for _, piece in marks:
        for note in piece.found.notes:
            rows_by_note.setdefault(note, set()).update([piece.row.number] if piece.row else [])
    return tuple(
        f"{name_parts(unit, rows).capitalize()}: {note}" if unit and rows else note
        for note, rows in rows_by_note.items()
    )


def _tokens(base: Piece, marks: Sequence[Marked], leader: Piece) -> TokenScores:
    """Inside each mark, the tokens of the piece that found it. A model's scores serve only if all marks have them."""
    by_model = all(piece.found.tokens.null_mean == 0 for _, piece in marks)

    def tokens_of(piece: Piece) -> TokenScores:
        plain = piece.found.without_model
        return (piece.found if by_model or plain is None else plain).tokens

    parts = ((mark.span, tokens_of(piece)) for mark, piece in marks)
    return spliced(tokens_of(base), parts, tokens_of(leader).null_mean)


def runs_to_search_again(table: Document, whole: Piece, cells: Sequence[Piece]) -> Iterator[Span]:
    """The runs of other rows that a mark of the whole text reaches from a row that was read alone.

    That mark's evidence may lie wholly in the row that was read, so these must show their own.
    """
    read, reached = _read_alone(cells), set[int]()
    for mark in whole.found.marks:
        touched = table.parts_in(mark.span)
        if len(touched) > 1 and any(row.start in read for row in touched):
            reached.update(row.start for row in touched)
    for was_read, group in groupby(table.parts, lambda row: row.start in read):
        run = list(group)
        if not was_read and len(run) > 1 and any(row.start in reached for row in run):
            yield run[0].start, run[-1].stop


def choose_marks(table: Document, wider: Sequence[Piece], cells: Sequence[Piece]) -> list[Marked]:
    """In order and apart. Where two overlap, one that is read goes before an unsure one, and a cell's before others."""
    read = _read_alone(cells)
    offered = [(mark, piece) for piece in cells for mark in piece.found.marks]
    for piece in wider:
        for mark in piece.found.marks:
            touched = table.parts_in(mark.span)
            # If it shows in a row that was read alone, all its evidence may lie there.
            if len(touched) < 2 or not any(row.start in read for row in parts_that_show(mark, piece.found, touched)):
                offered.append((mark, piece))
    chosen: list[Marked] = []
    for mark, piece in sorted(offered, key=lambda each: each[0].message is None):
        first = bisect_right(chosen, mark.span[0], key=lambda each: each[0].span[1])
        last = bisect_left(chosen, mark.span[1], key=lambda each: each[0].span[0])
        if free := _free_part(mark.span, [other.span for other, _ in chosen[first:last]]):
            inside = tuple(each for each in mark.sentences if each.span[0] < free[1] and free[0] < each.span[1])
            cut = replace(mark, span=free, sentences=inside)
            chosen.insert(bisect_left(chosen, free, key=lambda each: each[0].span), (cut, piece))
    return chosen


def _read_alone(cells: Sequence[Piece]) -> set[int]:
    return {piece.row.start for piece in cells if piece.row and piece.found.outcome == "read"}


def _free_part(span: Span, taken: Sequence[Span]) -> Span | None:
    """None if `span` and one of those that it overlaps are mostly the same words, and so the same mark."""
    start, stop = span
    for other in taken:
        shared = min(other[1], span[1]) - max(other[0], span[0])
        if 2 * shared >= min(other[1] - other[0], span[1] - span[0]):
            return None
        start, stop = (other[1], stop) if other[0] <= span[0] else (start, other[0])
    return (start, stop) if start < stop else None
