"""Each view, scheme and detector sees a text's marks in its own way. This keeps the best sighting of each."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, replace

from disc.core.messages import Message
from disc.schemes import Scheme
from disc.schemes.finding import LONGEST_EDIT, Finding
from disc.text.reading import Reading

# Sightings of one message are one mark if they lie so close.
_LONGEST_EDIT_CHARACTERS = 4 * LONGEST_EDIT


@dataclass(frozen=True)
class Sighting:
    """One mark, from `start` to `stop` in the text as given."""

    scheme: Scheme
    reading: Reading
    finding: Finding
    with_model: bool
    start: int
    stop: int

    @property
    def message(self) -> Message | None:
        guess = self.finding.guess
        return guess.message if guess and guess.sure else None

    @property
    def weakness(self) -> tuple[bool, float]:
        return not self.finding.sure, self.finding.log_p

    def agrees_with(self, other: "Sighting") -> bool:
        return self.message is not None and (self.message, self.scheme) == (other.message, other.scheme)

    def shared(self, other: "Sighting") -> int:
        """Characters in common; negative for those between them."""
        return min(self.stop, other.stop) - max(self.start, other.start)


def distinct(sightings: Iterable[Sighting]) -> list[Sighting]:
    """In text order, with spans that do not overlap."""
    marks: list[Sighting] = []
    for new in sorted(sightings, key=lambda each: each.weakness):
        first = bisect_left(marks, new.start - _LONGEST_EDIT_CHARACTERS, key=lambda each: each.stop)
        last = bisect_left(marks, new.stop + _LONGEST_EDIT_CHARACTERS, key=lambda each: each.start)
        marks[first:last] = _with(marks[first:last], new)
    return marks


def _with(near: list[Sighting], new: Sighting) -> list[Sighting]:
    """`near` are stronger than `new`."""
    if new.message is None and any(2 * each.shared(new) > min(_length(each), _length(new)) for each in near):
        return near
    for index, rival in enumerate(near):
        if rival.start < new.start and new.stop < rival.stop and not rival.agrees_with(new):
            # A span that runs across another's words gives way.
            sides = replace(rival, stop=new.start), replace(rival, start=new.stop)
            near = [*near[:index], max(sides, key=_length), *near[index + 1 :]]
    edges = [new.start, *(edge for each in near for edge in (each.start, each.stop)), new.stop]
    free = zip(edges[::2], edges[1::2], strict=True)
    pieces = [replace(new, start=max(start, new.start), stop=min(stop, new.stop)) for start, stop in free]
    index, piece = max(enumerate(pieces), key=lambda each: _length(each[1]))
    if _length(piece) <= 0:
        return near
    for beside in range(max(0, index - 1), min(index + 1, len(near))):
        same = near[beside]
        if same.agrees_with(new):
            if same.shared(new) > 0 and 4 * _length(piece) < _length(same):
                return near  # The stronger sighting has the better edges.
            whole = replace(same, start=min(same.start, piece.start), stop=max(same.stop, piece.stop))
            return [*near[:beside], whole, *near[beside + 1 :]]
    return [*near[:index], piece, *near[index:]] if 2 * _length(piece) > _length(new) else near


def _length(mark: Sighting) -> int:
    return mark.stop - mark.start
