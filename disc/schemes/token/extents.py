"""Divide a text among several marks: `divide_text` finds them, and the rest says how far each extends.

Marks of one length share the header lane, and similar ones most of the body. So it is the check lane, which depends on
the whole message, that tells neighbours apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from disc.core.arrays import Floats
from disc.core.messages import Payload
from disc.schemes.result import LONGEST_EDIT
from disc.schemes.token.candidates import MarkCandidate, best_candidate
from disc.schemes.token.decoding import Decoded
from disc.schemes.token.evidence import Evidence, LogRatios
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.lanes import BODY_LANE, CHECK_LANE, HEADER_LANE
from disc.schemes.token.spans import LEAST_NATS_OF_A_GAP, best_stretch

# A mark's own tokens give so much evidence against it with a chance of e**-8.
_MOST_NATS_LOST = 8.0
_FIRST_REACH = 256

_FEWEST_TOKENS = 24
_FIRST_WINDOW, _WINDOW_GROWTH = 512, 4


@dataclass(frozen=True)
class MarkExtent:
    """A mark on numbers[core] at least. `ratios` are fitted to its strength."""

    core: range
    header: int
    decoded: Decoded | None
    ratios: LogRatios

    @property
    def payload(self) -> Payload | None:
        """None unless it is sure."""
        return self.decoded.payload if self.decoded and self.decoded.sure else None

    def scores(self, numbers: KeyedNumbers, lane: int | None = None) -> Floats:
        """Each token's ln L, or 0 outside `lane`. Without a sure message, only the header lane speaks."""
        if self.payload:
            scores = self.ratios.scores(numbers.places, numbers.under_message(self.payload))
        else:
            scores, lane = self.ratios.scores(numbers.places, numbers.under_header(self.header)), HEADER_LANE
        return scores if lane is None else scores * (numbers.lane == lane)


def grown(extent: MarkExtent, numbers: KeyedNumbers, room: range) -> MarkExtent:
    """From the best part of its core outward, for as long as the check lane bears it out."""
    seed, _ = best_stretch(extent.scores(numbers[extent.core], CHECK_LANE))
    start, stop = extent.core.start + seed.start, extent.core.start + seed.stop
    before = _reach(extent, numbers, range(start - 1, room.start - 1, -1))
    return replace(extent, core=range(start - before, stop + _reach(extent, numbers, range(stop, room.stop))))


def _reach(extent: MarkExtent, numbers: KeyedNumbers, outward: range) -> int:
    """It looks no further than it must, which keeps the time for many marks linear."""
    length = _FIRST_REACH
    while True:
        sums = np.r_[0, extent.scores(numbers[outward[:length]], CHECK_LANE).cumsum()]
        lost = np.flatnonzero(np.maximum.accumulate(sums) - sums > _MOST_NATS_LOST)
        if len(lost) or length >= len(outward):
            return int(sums[: lost[0] if len(lost) else None].argmax())
        length *= 4


def joined(extents: list[MarkExtent], numbers: KeyedNumbers) -> list[MarkExtent]:
    """In text order, with the pieces that an edit has made of one mark put together."""
    marks: list[MarkExtent] = []
    for extent in sorted(extents, key=lambda each: each.core.start):
        while marks and (whole := _as_one(marks[-1], extent, numbers)):
            extent = whole
            marks.pop()
        marks.append(extent)
    return marks


def _as_one(left: MarkExtent, right: MarkExtent, numbers: KeyedNumbers) -> MarkExtent | None:
    main, other = (right, left) if right.payload and not left.payload else (left, right)
    if left.header != right.header or other.payload not in (None, main.payload):
        return None
    if main.payload and not other.payload:
        piece = numbers[other.core]
        scores = main.scores(piece)
        if min(scores[piece.lane != HEADER_LANE].sum(), scores[piece.lane == CHECK_LANE].sum()) < -_MOST_NATS_LOST:
            return None
    gap, nats = best_stretch(-main.scores(numbers[left.core.stop : right.core.start]))
    if len(gap) > max(LONGEST_EDIT, min(len(left.core), len(right.core)) / 2) and nats > LEAST_NATS_OF_A_GAP:
        return None
    return replace(main, core=range(left.core.start, right.core.stop))


def border(left: MarkExtent, right: MarkExtent, numbers: KeyedNumbers) -> int:
    """Where the one stops explaining the tokens better than the other. A core's edge may be a little out."""
    if left.payload and not right.payload:
        return left.core.stop + _fringe(left, numbers, range(left.core.stop, right.core.stop))
    if right.payload and not left.payload:
        return right.core.start - _fringe(right, numbers, range(right.core.start - 1, left.core.start - 1, -1))
    first = left.core.stop - len(left.core) // 3
    between = numbers[first : right.core.start + len(right.core) // 3]
    return first + int(np.r_[0, (left.scores(between) - right.scores(between)).cumsum()].argmax())


def _fringe(extent: MarkExtent, numbers: KeyedNumbers, outward: range) -> int:
    """How far the body carries a mark past its core. An unread neighbour may share it, so the check lane limits it."""
    beyond = numbers[outward[:_FIRST_REACH]]
    possible = np.minimum.accumulate(extent.scores(beyond, CHECK_LANE).cumsum()) > -_MOST_NATS_LOST / 2
    return int(np.r_[0, extent.scores(beyond, BODY_LANE)[possible].cumsum()].argmax())


def divide_text(
    numbers: KeyedNumbers, evidence: Evidence, first: MarkCandidate, log_fpr: float
) -> list[tuple[MarkExtent, range]]:
    """The marks in order, `first` among them, each with its share of the text."""
    whole = range(len(numbers))
    found = [_extent(first, numbers, evidence, whole)]
    gaps = _around(found[0].core, whole)
    while gaps:
        gap = gaps.pop()
        if len(gap) >= _FEWEST_TOKENS and (extent := _first_in(gap, numbers, evidence, log_fpr)):
            found.append(extent)
            gaps += _around(extent.core, gap)
    marks = joined(found, numbers)
    borders = [0, *accumulate((border(*pair, numbers) for pair in pairwise(marks)), max), len(numbers)]
    return list(zip(marks, map(range, borders, borders[1:]), strict=True))


def _first_in(gap: range, numbers: KeyedNumbers, evidence: Evidence, log_fpr: float) -> MarkExtent | None:
    for window in _windows(gap):
        candidate = best_candidate(numbers[window], evidence)
        if candidate is None or not candidate.stands_alone(log_fpr):
            continue
        # A mark that the window has cut short may be sure in the next.
        if candidate.sure or window == gap or candidate.header.last < numbers.places[window[-len(window) // 4]]:
            return _extent(candidate.with_guess(), numbers, evidence, gap)
    return None


def _windows(gap: range) -> Iterator[range]:
    """Searching all that is left after each mark would take quadratic time."""
    length = _FIRST_WINDOW
    while 2 * length < len(gap):
        yield gap[:length]
        length *= _WINDOW_GROWTH
    yield gap


def _extent(candidate: MarkCandidate, numbers: KeyedNumbers, evidence: Evidence, room: range) -> MarkExtent:
    decoded = candidate.decoded
    if decoded and decoded.sure:
        read = MarkExtent(numbers.between(*decoded.places), decoded.payload.header, decoded, decoded.ratios)
        if (extent := grown(read, numbers, room)).core:
            return extent
        return read
    header, span = candidate.header, candidate.header.span
    ratios = evidence.log_ratios(header.places[span.start : span.stop], span.total)
    marked = header.narrowed(evidence)
    return MarkExtent(numbers.between(marked.first, marked.last), header.header, decoded, ratios)


def _around(core: range, gap: range) -> list[range]:
    return [range(gap.start, core.start), range(core.stop, gap.stop)]
