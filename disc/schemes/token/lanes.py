"""How the token scheme spreads a message over contexts: the lanes, and the shift δ of each.

A header token's shift depends on the message's type and length, a body token's on two neighbouring
bytes, and a check token's on the whole message.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from disc.core.arrays import Indices, Words
from disc.core.messages import Payload, header_length
from disc.core.prf import WORD_RANGE, Prf, Secret
from disc.text.reading import Scorable

HEADER_SIXTEENTHS = 4
CHECK_SIXTEENTHS = 3
PAD_BYTE = 0

# Where each use finds its words in the shift PRF.
_ROUTE_WORD = 0
_HEADER_WORDS = 256
_BODY_WORDS = 1 << 16
_CHECK_WORDS = 1 << 31


def in_header(routes: Any) -> Any:
    return routes >> 28 < HEADER_SIXTEENTHS


def in_body(routes: Any) -> Any:
    return routes >> 28 >= HEADER_SIXTEENTHS + CHECK_SIXTEENTHS


def pair_of(routes: Any, length: int) -> Any:
    return (routes & 0xFFFF) * (length + 1) >> 16


@dataclass(frozen=True)
class Routed:
    """Scored tokens with their PRF output: contexts (n, 3), and y and the route word (n,)."""

    contexts: Words
    y: Words
    routes: Words

    def __getitem__(self, chosen: Any) -> "Routed":
        return Routed(self.contexts[chosen], self.y[chosen], self.routes[chosen])

    def __len__(self) -> int:
        return len(self.y)


@dataclass(frozen=True)
class WordPlan:
    """The indices of the words that one message's shifts are made of."""

    header: int
    check: int
    pairs: list[tuple[int, int]]


class Lanes:
    def __init__(self, root: Secret, context_tokens: int) -> None:
        secret = root.derive(b"token/%d" % context_tokens)
        self.race = Prf(secret.derive(b"race"))
        self._shifts = Prf(secret.derive(b"shift"))
        self._check = secret.derive(b"check")

    def _check_word(self, header: int, data: bytes) -> int:
        return _CHECK_WORDS | self._check.tag(bytes([header]) + data)

    def plan(self, payload: Payload) -> WordPlan:
        padded, first = [PAD_BYTE, *payload.data, PAD_BYTE], _first_body_word(payload.header)
        pairs = [(first + a, first + 256 + b) for a, b in pairwise(padded)]
        return WordPlan(_HEADER_WORDS + payload.header, self._check_word(payload.header, payload.data), pairs)

    def shift(self, context: bytes, plan: WordPlan) -> int:
        word = self._shifts.word
        route = word(context, _ROUTE_WORD)
        if in_body(route):
            left, right = plan.pairs[pair_of(route, len(plan.pairs) - 1)]
            return (word(context, left) + word(context, right)) % WORD_RANGE
        return word(context, plan.header if in_header(route) else plan.check)

    def shifts(self, tokens: Routed, plan: WordPlan) -> Words:
        """`shift` for many tokens at once."""
        body = in_body(tokens.routes)
        indices = np.array(plan.pairs, np.uint32)[pair_of(tokens.routes, len(plan.pairs) - 1)]
        indices[~body, 0] = np.where(in_header(tokens.routes[~body]), plan.header, plan.check)
        words = self._shifts.words(tokens.contexts, indices)
        return np.asarray(words[:, 0] + words[:, 1] * body)

    def route(self, scorable: Scorable) -> Routed:
        y = self.race.words(scorable.contexts, scorable.tokens[:, None])[:, 0]
        return Routed(scorable.contexts, y, self._shifts.words(scorable.contexts, np.array([[_ROUTE_WORD]]))[:, 0])

    def header_numbers(self, tokens: Routed, first: int, count: int) -> Words:
        """v of each token under `count` header values from `first`: (tokens, count)."""
        return tokens.y[:, None] - self._shifts.word_runs(tokens.contexts, _HEADER_WORDS + first, count)

    def pair_terms(self, tokens: Routed, header: int) -> list[tuple[Words, Words]]:
        """For each pair, y - f(a) and g(b) of its body tokens, over every value that a and b can have."""
        length = header_length(header)
        body = tokens[in_body(tokens.routes)]
        offsets = self._shifts.word_runs(body.contexts, _first_body_word(header), 512)
        left, right = body.y[:, None] - offsets[:, :256], offsets[:, 256:]
        pairs, pad, every = pair_of(body.routes, length), slice(PAD_BYTE, PAD_BYTE + 1), slice(None)
        return [
            (left[pairs == pair, pad if pair == 0 else every], right[pairs == pair, pad if pair == length else every])
            for pair in range(length + 1)
        ]

    def check_numbers(self, tokens: Routed, header: int, candidates: Indices) -> Words:
        """v of the check tokens under each candidate's bytes: (check tokens, candidates)."""
        checks = tokens[~in_header(tokens.routes) & ~in_body(tokens.routes)]
        indices = np.array([[self._check_word(header, data.tobytes()) for data in candidates]], np.uint32)
        return checks.y[:, None] - self._shifts.words(checks.contexts, indices)


def _first_body_word(header: int) -> int:
    return _BODY_WORDS + 512 * header
