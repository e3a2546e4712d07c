"""A message's way into a text in the token scheme, piece by piece, and its way back out, as the detector's votes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from disc.core.arrays import Floats, Indices, Words
from disc.core.messages import Payload
from disc.core.prf import Secret, to_unit
from disc.detection.marks import LocatedMark
from disc.models.detokenizer import Detokenizer
from disc.models.token_loop import Step
from disc.schemes.token import TokenScheme, prior
from disc.schemes.token.evidence import LogRatios
from disc.schemes.token.keyed_numbers import PairNumbers
from disc.schemes.token.lanes import BODY_LANE, HEADER_LANE, ROUTE_WORD, Lanes, lane_of, pair_of
from disc.schemes.token.search import TokenResult
from disc.text.contexts import ContextWindow
from disc.text.views import TokenizedView
from disc.text.vocabulary import Vocabulary

SCHEME = TokenScheme()

_RIVAL_MESSAGES = 64


@dataclass(frozen=True)
class Carrier:
    """A token as it was written. Of n bytes, piece 0 is the header, 1 to n + 1 are the pairs, and n + 2 is the check.

    A token that was sampled plainly has no piece.
    """

    text: str
    piece: int | None = None
    shift: float = 0.0


def carriers(root: Secret, vocabulary: Vocabulary, payload: Payload, steps: Sequence[Step]) -> list[Carrier]:
    """`steps` are the writer's own, with their draws."""
    lanes, window = Lanes(root, SCHEME.context_tokens), ContextWindow(SCHEME.context_tokens)
    plan, detokenizer, found = lanes.plan(payload), Detokenizer(vocabulary), []
    for step in steps:
        text, context = detokenizer.add(step.chosen.token), window.current
        if not step.draws or context is None:
            found.append(Carrier(text))
        else:
            piece = _piece(lanes.shifts.word(context, ROUTE_WORD), len(payload.data))
            found.append(Carrier(text, piece, to_unit(lanes.shift(context, plan))))
        window.push(vocabulary.fold(step.chosen.token))
    return found


def _piece(route: int, length: int) -> int:
    if lane_of(route) == BODY_LANE:
        return 1 + int(pair_of(route, length))
    return 0 if lane_of(route) == HEADER_LANE else length + 2


@dataclass(frozen=True)
class Voter:
    """A token, with its v and its vote under the detector's choice and then under the best rival."""

    text: str
    v: tuple[float, float]
    votes: tuple[float, float]


@dataclass(frozen=True)
class Ballot:
    """One question. `totals` holds each possible answer's votes, which are log likelihood ratios.

    The detector weighs whole messages. So the chosen answer may also lead its rival in likely `spelling`, and in the
    votes cast `elsewhere`: those of the check for a byte, and those of the bytes for the check.
    """

    totals: Floats
    chosen: int
    rival: int
    voters: list[Voter]
    spelling: float = 0.0
    elsewhere: float = 0.0

    @property
    def lead(self) -> float:
        """Of the chosen answer over its rival, in this ballot's own votes."""
        return float(self.totals[self.chosen] - self.totals[self.rival])


@dataclass(frozen=True)
class VoteCount:
    """Each byte's ballot takes its neighbours as read. The check's answers are `proposals`."""

    payload: Payload
    sure: bool
    doubtful_bytes: tuple[int, ...]
    header: Ballot
    body: list[Ballot]
    check: Ballot
    proposals: list[bytes]


def count_votes(mark: LocatedMark) -> VoteCount | None:
    """The evidence that the search read this mark from. None for a mark of another scheme."""
    if not (isinstance(mark.result, TokenResult) and mark.result.decoding):
        return None
    view, (numbers, decoded) = mark.view, mark.result.decoding
    payload, ratios, read = decoded.payload, decoded.ratios, numbers[numbers.between(*decoded.places)]

    def ballot(places: Indices, v: Words, chosen: int) -> Ballot:
        return _ballot(view, ratios, places, v, chosen)

    headers = list(numbers.under_headers())
    header = ballot(headers[0][0], np.concatenate([v for _, v in headers]), payload.header)
    sides = pairwise(read.under_pairs(payload.header))
    body = [ballot(*_under_byte(*pair, payload.data, place), payload.data[place]) for place, pair in enumerate(sides)]
    proposals = _nearest(payload.data, body)
    check = ballot(*read.under_candidates(payload.header, _as_rows(proposals)), 0)

    def leads(rival: bytes) -> tuple[float, float, float]:
        """Of the message read: in spelling, in the bytes' votes and in the check's."""
        both = _as_rows([payload.data, rival])
        spelling = prior.log_chances(payload.header, both, names=decoded.as_a_name)
        checked = ratios.scores(*read.under_candidates(payload.header, both)).sum(axis=1)
        in_bytes = sum(each.totals[each.chosen] - each.totals[value] for each, value in zip(body, rival, strict=True))
        return float(spelling[0] - spelling[1]), float(in_bytes), float(checked[0] - checked[1])

    spelling, in_bytes, _ = leads(proposals[check.rival])
    check = replace(check, spelling=spelling, elsewhere=in_bytes)
    for place, each in enumerate(body):
        spelling, _, in_check = leads(_with_byte(payload.data, place, each.rival))
        body[place] = replace(each, spelling=spelling, elsewhere=in_check)
    return VoteCount(payload, decoded.sure, decoded.doubtful_bytes, header, body, check, proposals)


def _as_rows(messages: list[bytes]) -> Indices:
    return np.array([*map(list, messages)], np.uint8)


def _with_byte(data: bytes, place: int, value: int) -> bytes:
    return data[:place] + bytes([value]) + data[place + 1 :]


def _under_byte(before: PairNumbers, after: PairNumbers, data: bytes, place: int) -> tuple[Indices, Words]:
    """The tokens of the two pairs that hold a byte, and their v under each value of it: (256, tokens)."""
    # At either end the pair has one column, that of the padding.
    left, right = data[place - 1] if place else 0, data[place + 1] if place + 1 < len(data) else 0
    v = np.concatenate([before.left[:, [left]] - before.right, after.left - after.right[:, [right]]])
    return np.concatenate([before.places, after.places]), v.T


def _ballot(view: TokenizedView, ratios: LogRatios, places: Indices, v: Words, chosen: int) -> Ballot:
    """`v` is (answers, tokens)."""
    votes = ratios.scores(places, v)
    totals = votes.sum(axis=1)
    rival = next(answer for answer in np.argsort(-totals).tolist() if answer != chosen)
    both = [chosen, rival]
    voters = [
        Voter(
            view.cleaned.text[start:stop], tuple(to_unit(v[both, index]).tolist()), tuple(votes[both, index].tolist())
        )
        for index, (start, stop) in enumerate(view.ranges[places].tolist())
    ]
    return Ballot(totals, chosen, rival, voters)


def _nearest(data: bytes, body: list[Ballot]) -> list[bytes]:
    """`data`, and then the messages one byte away from it that lose the fewest votes."""
    losses = np.array([each.totals[each.chosen] - each.totals for each in body])
    losses[np.arange(len(data)), list(data)] = np.inf
    changes = (divmod(cell, 256) for cell in np.argsort(losses, axis=None)[:_RIVAL_MESSAGES].tolist())
    return [data, *(_with_byte(data, place, value) for place, value in changes)]
