"""Which tokens a mark may claim. Marks of one length share the header lane, and similar ones most of the body.

So it is the check lane, which depends on the whole message, that tells neighbours apart.
"""

from dataclasses import dataclass, replace

import numpy as np

from disc.core.arrays import Floats
from disc.core.messages import Payload
from disc.schemes.finding import LONGEST_EDIT
from disc.schemes.token.decoding import Decoded
from disc.schemes.token.evidence import LogRatios
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.lanes import BODY_LANE, CHECK_LANE, HEADER_LANE

# A mark's own tokens give so much evidence against it with a chance of e**-8.
_MOST_NATS_LOST = 8.0
_FIRST_REACH = 256
_LEAST_NATS_OF_A_GAP = 12.0


@dataclass(frozen=True)
class Claim:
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


def grown(claim: Claim, numbers: KeyedNumbers, room: range) -> Claim:
    """From the best part of its core outward, for as long as the check lane bears it out."""
    seed, _ = _best_stretch(claim.scores(numbers[claim.core], CHECK_LANE))
    start, stop = claim.core.start + seed.start, claim.core.start + seed.stop
    before = _reach(claim, numbers, range(start - 1, room.start - 1, -1))
    return replace(claim, core=range(start - before, stop + _reach(claim, numbers, range(stop, room.stop))))


def _reach(claim: Claim, numbers: KeyedNumbers, outward: range) -> int:
    """It looks no further than it must, which keeps the time for many marks linear."""
    length = _FIRST_REACH
    while True:
        sums = np.r_[0, claim.scores(numbers[outward[:length]], CHECK_LANE).cumsum()]
        lost = np.flatnonzero(np.maximum.accumulate(sums) - sums > _MOST_NATS_LOST)
        if len(lost) or length >= len(outward):
            return int(sums[: lost[0] if len(lost) else None].argmax())
        length *= 4


def joined(claims: list[Claim], numbers: KeyedNumbers) -> list[Claim]:
    """In text order, with the pieces that an edit has made of one mark put together."""
    marks: list[Claim] = []
    for claim in sorted(claims, key=lambda each: each.core.start):
        while marks and (whole := _as_one(marks[-1], claim, numbers)):
            claim = whole
            marks.pop()
        marks.append(claim)
    return marks


def _as_one(left: Claim, right: Claim, numbers: KeyedNumbers) -> Claim | None:
    main, other = (right, left) if right.payload and not left.payload else (left, right)
    if left.header != right.header or other.payload not in (None, main.payload):
        return None
    if main.payload and not other.payload:
        piece = numbers[other.core]
        scores = main.scores(piece)
        if min(scores[piece.lane != HEADER_LANE].sum(), scores[piece.lane == CHECK_LANE].sum()) < -_MOST_NATS_LOST:
            return None
    gap, nats = _best_stretch(-main.scores(numbers[left.core.stop : right.core.start]))
    if len(gap) > max(LONGEST_EDIT, min(len(left.core), len(right.core)) / 2) and nats > _LEAST_NATS_OF_A_GAP:
        return None
    return replace(main, core=range(left.core.start, right.core.stop))


def border(left: Claim, right: Claim, numbers: KeyedNumbers) -> int:
    """Where the one stops explaining the tokens better than the other. A core's edge may be a little out."""
    if left.payload and not right.payload:
        return left.core.stop + _fringe(left, numbers, range(left.core.stop, right.core.stop))
    if right.payload and not left.payload:
        return right.core.start - _fringe(right, numbers, range(right.core.start - 1, left.core.start - 1, -1))
    first = left.core.stop - len(left.core) // 3
    between = numbers[first : right.core.start + len(right.core) // 3]
    return first + int(np.r_[0, (left.scores(between) - right.scores(between)).cumsum()].argmax())


def _fringe(claim: Claim, numbers: KeyedNumbers, outward: range) -> int:
    """How far the body carries a mark past its core. An unread neighbour may share it, so the check lane limits it."""
    beyond = numbers[outward[:_FIRST_REACH]]
    possible = np.minimum.accumulate(claim.scores(beyond, CHECK_LANE).cumsum()) > -_MOST_NATS_LOST / 2
    return int(np.r_[0, claim.scores(beyond, BODY_LANE)[possible].cumsum()].argmax())


def _best_stretch(scores: Floats) -> tuple[range, float]:
    sums = np.r_[0, scores.cumsum()]
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    start = stop - int(sums[stop::-1].argmin())
    return range(start, stop), float(sums[stop] - sums[start])
