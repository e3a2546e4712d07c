"""Which marks a table has, given those of its cells and those of its whole text.

A row whose message is read from a cell alone belongs to that message. No mark of the whole text may run through it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from disc.batch.joining import Marked, Piece
from disc.documents.document import Part

Span = tuple[int, int]


def runs_to_search_again(rows: Sequence[Part], whole: Piece, cells: Sequence[Piece]) -> Iterator[Span]:
    """The runs of other rows that a mark of the whole text reaches from a row that was read alone.

    That mark's evidence may lie wholly in the row that was read, so these must show their own.
    """
    read, reached = _read_alone(cells), set[int]()
    for mark in whole.found.marks:
        if _crosses(touched := _touched(rows, mark.span), read):
            reached.update(row.start for row in touched)
    for was_read, group in groupby(rows, lambda row: row.start in read):
        run = list(group)
        if not was_read and len(run) > 1 and any(row.start in reached for row in run):
            yield run[0].start, run[-1].stop


def choose_marks(rows: Sequence[Part], wider: Sequence[Piece], cells: Sequence[Piece]) -> list[Marked]:
    """In order and apart. Where two overlap, one that is read goes before an unsure one, and a cell's before others."""
    read = _read_alone(cells)
    offered = [(mark, piece) for piece in cells for mark in piece.found.marks]
    for piece in wider:
        for mark in piece.found.marks:
            span = _without_fringes(rows, mark.span)
            if not _crosses(_touched(rows, span), read):
                offered.append((replace(mark, span=span), piece))
    chosen: list[Marked] = []
    for mark, piece in sorted(offered, key=lambda each: each[0].message is None):
        first = bisect_right(chosen, mark.span[0], key=lambda each: each[0].span[1])
        last = bisect_left(chosen, mark.span[1], key=lambda each: each[0].span[0])
        if free := _free_part(mark.span, [other.span for other, _ in chosen[first:last]]):
            chosen.insert(bisect_left(chosen, free, key=lambda each: each[0].span), (replace(mark, span=free), piece))
    return chosen


def _read_alone(cells: Sequence[Piece]) -> set[int]:
    return {piece.row.start for piece in cells if piece.row and piece.found.outcome == "read"}


def _touched(rows: Sequence[Part], span: Span) -> Sequence[Part]:
    first = bisect_right(rows, span[0], key=lambda row: row.stop)
    return rows[first : bisect_left(rows, span[1], key=lambda row: row.start)]


def _crosses(touched: Sequence[Part], read: set[int]) -> bool:
    return len(touched) > 1 and any(row.start in read for row in touched)


def _without_fringes(rows: Sequence[Part], span: Span) -> Span:
    """A span's ends are a few words off, which must not bring in the row of someone else."""
    touched, (start, stop) = _touched(rows, span), span

    def is_fringe(row: Part) -> bool:
        shared = min(row.stop, span[1]) - max(row.start, span[0])
        return shared < min((row.stop - row.start) / 2, (span[1] - span[0]) / 4)

    if len(touched) > 1:
        start = touched[1].start if is_fringe(touched[0]) else start
        stop = touched[-2].stop if is_fringe(touched[-1]) else stop
    return (start, stop) if start < stop else span


def _free_part(span: Span, taken: Sequence[Span]) -> Span | None:
    """None if `span` and one of those that it overlaps are mostly the same words, and so the same mark."""
    start, stop = span
    for other in taken:
        shared = min(other[1], span[1]) - max(other[0], span[0])
        if 2 * shared >= min(other[1] - other[0], span[1] - span[0]):
            return None
        start, stop = (other[1], stop) if other[0] <= span[0] else (start, other[0])
    return (start, stop) if start < stop else None
