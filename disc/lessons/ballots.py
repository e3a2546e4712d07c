"""A message's way back out of a text: the token scheme's evidence, laid out as votes. It never sees what was hidden."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from disc.core.arrays import Floats, Indices, Words
from disc.core.messages import Payload
from disc.core.prf import Secret, to_unit
from disc.lessons.carriers import SCHEME
from disc.schemes.expectation import Expectation
from disc.schemes.token.evidence import Evidence, LogRatios, PlainScore
from disc.schemes.token.keyed_numbers import KeyedNumbers, PairNumbers
from disc.schemes.token.lanes import Lanes
from disc.schemes.token.likelihood import RaceLikelihood, trusts
from disc.schemes.token.message import follow
from disc.text.reading import Reading

_RIVAL_MESSAGES = 64


@dataclass(frozen=True)
class Voter:
    """A token, with its v and its vote under the detector's choice and then under the best rival."""

    text: str
    v: tuple[float, float]
    votes: tuple[float, float]


@dataclass(frozen=True)
class Ballot:
    """One question. `totals` holds each possible answer's votes, which are log likelihood ratios."""

    totals: Floats
    chosen: int
    rival: int
    voters: list[Voter]


@dataclass(frozen=True)
class Count:
    """Each byte's ballot takes its neighbours as read. The check's answers are `proposals`."""

    payload: Payload
    sure: bool
    doubtful_bytes: tuple[int, ...]
    header: Ballot
    body: list[Ballot]
    check: Ballot
    proposals: list[bytes]


def count_votes(root: Secret, view: Reading, expectation: Expectation | None) -> Count | None:
    """None if the detector has no guess."""
    numbers = KeyedNumbers.of(view.scorable(SCHEME.context_tokens), Lanes(root, SCHEME.context_tokens))
    leads = (follow(numbers, evidence) for evidence in _evidence(numbers, view, expectation))
    guessed = (lead.with_guess() for lead in leads if lead)
    best = min(guessed, key=lambda lead: (not lead.sure, lead.log_p), default=None)
    if best is None or (decoded := best.decoded) is None:
        return None
    payload, ratios, read = decoded.payload, decoded.ratios, numbers[numbers.between(*decoded.places)]

    def ballot(places: Indices, v: Words, chosen: int) -> Ballot:
        return _ballot(view, ratios, places, v, chosen)

    headers = list(numbers.under_headers())
    header = ballot(headers[0][0], np.concatenate([v for _, v in headers]), payload.header)
    sides = pairwise(read.under_pairs(payload.header))
    body = [ballot(*_under_byte(*pair, payload.data, place), payload.data[place]) for place, pair in enumerate(sides)]
    proposals = _nearest(payload.data, body)
    check = ballot(*read.under_candidates(payload.header, np.array([*map(list, proposals)], np.uint8)), 0)
    return Count(payload, decoded.sure, decoded.doubtful_bytes, header, body, check, proposals)


def _evidence(numbers: KeyedNumbers, view: Reading, expectation: Expectation | None) -> list[Evidence]:
    if expectation is None:
        return [PlainScore(view.freedom())]
    marked = expectation.marked_chances(SCHEME.context_tokens)
    return [RaceLikelihood(numbers, expectation, marked, trust) for trust in trusts(prompted=expectation.prompted)]


def _under_byte(before: PairNumbers, after: PairNumbers, data: bytes, place: int) -> tuple[Indices, Words]:
    """The tokens of the two pairs that hold a byte, and their v under each value of it: (256, tokens)."""
    # At either end the pair has one column, that of the padding.
    left, right = data[place - 1] if place else 0, data[place + 1] if place + 1 < len(data) else 0
    v = np.concatenate([before.left[:, [left]] - before.right, after.left - after.right[:, [right]]])
    return np.concatenate([before.places, after.places]), v.T


def _ballot(view: Reading, ratios: LogRatios, places: Indices, v: Words, chosen: int) -> Ballot:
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
    return [data, *(data[:place] + bytes([value]) + data[place + 1 :] for place, value in changes)]
