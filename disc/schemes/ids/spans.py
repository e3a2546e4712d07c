"""Where in a text each named id lies. The evidence that names it has been weighed already."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from disc.core.arrays import Floats
from disc.schemes.result import LONGEST_EDIT
from disc.schemes.token.spans import LEAST_NATS_OF_A_GAP, best_stretch

_NATS_TO_CHANGE_ID = 6.0
# Besides an id's best piece, one needs so much more evidence than its place in the text costs.
_LEAST_NATS_OF_A_PIECE = 3.0


def pieces_of(scores: Floats) -> list[tuple[int, range]]:
    """From each token's ln L under each id (ids, tokens): the pieces in order, each with its id's row."""
    least = _LEAST_NATS_OF_A_PIECE + math.log(scores.shape[1])
    found = [(nats, row, piece) for row, part in _parts(scores) for nats, piece in _pieces(scores[row], part, least)]
    best = {row: piece for _, row, piece in sorted(found, key=lambda each: each[0])}
    kept = [(row, piece) for nats, row, piece in found if nats >= least or piece is best[row]]
    return sorted(kept, key=lambda each: each[1].start)


def _parts(scores: Floats) -> Iterator[tuple[int, range]]:
    """Divides all the text among the ids, by Viterbi's algorithm."""
    count = scores.shape[1]
    owners = np.zeros(count, np.intp)
    if len(scores) > 1:
        totals, changes, leaders = np.zeros(len(scores)), np.empty(scores.T.shape, bool), []
        for token, own in enumerate(scores.T):
            leaders.append(totals.argmax())
            after_a_change = totals[leaders[-1]] - _NATS_TO_CHANGE_ID
            changes[token] = totals < after_a_change
            totals = np.maximum(totals, after_a_change) + own
        owner = totals.argmax()
        for token in reversed(range(count)):
            owners[token], owner = owner, leaders[token] if changes[token, owner] else owner
    start = 0
    for row, run in groupby(owners.tolist()):
        yield row, range(start, start := start + len(list(run)))


def _pieces(scores: Floats, part: range, least: float) -> Iterator[tuple[float, range]]:
    """The best stretch of `part` and the others of at least `least` nats, each cut where it has a long gap."""
    rooms = [part]
    while rooms:
        room = rooms.pop()
        inside, nats = best_stretch(scores[room.start : room.stop])
        if not inside or (nats < least and room is not part):
            continue
        piece = room[inside.start : inside.stop]
        gap, lost = best_stretch(-scores[piece.start : piece.stop])
        if len(gap) > LONGEST_EDIT and lost > LEAST_NATS_OF_A_GAP and nats + lost > 2 * least:
            piece = piece[gap.start : gap.stop]
        else:
            yield nats, piece
        rooms += range(room.start, piece.start), range(piece.stop, room.stop)
