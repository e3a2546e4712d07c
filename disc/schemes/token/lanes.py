"""How the token scheme spreads a message over contexts: the lanes, and the shift δ of each.

A header token's shift depends on the message's type and length, a body token's on two neighbouring
bytes, and a check token's on the whole message.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from disc.core.arrays import Words
from disc.core.messages import Payload
from disc.core.prf import WORD_RANGE, Prf, Secret

HEADER_LANE, CHECK_LANE, BODY_LANE = range(3)
HEADER_SIXTEENTHS = 4
CHECK_SIXTEENTHS = 3
PAD_BYTE = 0

# Where each use finds its words in the shift PRF.
ROUTE_WORD = 0
HEADER_WORDS = 256
_BODY_WORDS = 1 << 16
_CHECK_WORDS = 1 << 31
_BYTES_A_ROW = 8


def lane_of(routes: Any) -> Any:
    """For a route word, or an array of them."""
    sixteenth = routes >> 28
    return sum(sixteenth >= edge for edge in (HEADER_SIXTEENTHS, HEADER_SIXTEENTHS + CHECK_SIXTEENTHS))


def pair_of(routes: Any, length: Any) -> Any:
    return (routes & 0xFFFF) * (length + 1) >> 16


@dataclass(frozen=True)
class WordPlan:
    """The indices of the words that one message's shifts are made of."""

    header: int
    check: int
    pairs: list[tuple[int, int]]

    @cached_property
    def table(self) -> bytes:
        """The same as rows of two words, in the order of the lanes. Many texts' tables are quickly joined."""
        return np.array([(self.header, 0), (self.check, 0), *self.pairs], np.uint32).tobytes()


class Lanes:
    """The keyed functions of one key, from which each context gets its lane and its shift."""

    def __init__(self, root: Secret, context_tokens: int) -> None:
        secret = root.derive(b"token/%d" % context_tokens)
        self.race = Prf(secret.derive(b"race"))
        self.shifts = Prf(secret.derive(b"shift"))
        self._check = secret.derive(b"check")

    def check_word(self, header: int, data: bytes) -> int:
        return _CHECK_WORDS | self._check.tag(bytes([header]) + data)

    def plan(self, payload: Payload) -> WordPlan:
        padded, first = [PAD_BYTE, *payload.data, PAD_BYTE], first_body_word(payload.header)
        pairs = [(first + a, first + 256 + b) for a, b in pairwise(padded)]
        return WordPlan(HEADER_WORDS + payload.header, self.check_word(payload.header, payload.data), pairs)

    def shift(self, context: bytes, plan: WordPlan) -> int:
        word = self.shifts.word
        route = word(context, ROUTE_WORD)
        lane = lane_of(route)
        if lane == BODY_LANE:
            left, right = plan.pairs[pair_of(route, len(plan.pairs) - 1)]
            return (word(context, left) + word(context, right)) % WORD_RANGE
        return word(context, plan.header if lane == HEADER_LANE else plan.check)

    def shift_each(self, contexts: Words, plans: Sequence[WordPlan]) -> Words:
        routes = self.shifts.chosen_words(contexts, np.full(len(plans), ROUTE_WORD), 1)
        tables = [plan.table for plan in plans]
        lanes, sizes = lane_of(routes), np.fromiter(map(len, tables), int) // _BYTES_A_ROW
        rows = sizes.cumsum() - sizes + lanes + (lanes == BODY_LANE) * pair_of(routes, sizes - 1 - BODY_LANE)
        indices = np.frombuffer(b"".join(tables), np.uint32).reshape(-1, 2)[rows]
        words = self.shifts.chosen_words(contexts, indices.ravel(), 2)
        return np.asarray(words[::2] + words[1::2] * (lanes == BODY_LANE))


def first_body_word(header: int) -> int:
    return _BODY_WORDS + 512 * header
