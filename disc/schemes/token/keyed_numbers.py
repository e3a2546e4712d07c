"""The keyed numbers of a text: y for each token, and v = y - δ under whatever is supposed of the message.

This is the detector's only use of the key. In each array of v, the tokens run along the last axis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disc.core.arrays import Indices, Words
from disc.core.messages import HEADERS, Payload, header_length
from disc.core.prf import WORDS_PER_BLOCK
from disc.schemes.token.lanes import (
    BODY_LANE,
    CHECK_LANE,
    HEADER_LANE,
    HEADER_WORDS,
    PAD_BYTE,
    ROUTE_WORD,
    Lanes,
    first_body_word,
    lane_of,
    pair_of,
)
from disc.text.views import Scorable

_CELLS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class PairNumbers:
    """The body tokens of one pair of bytes. If those are a and b, token t has v = left[t, a] - right[t, b]."""

    places: Indices
    left: Words
    right: Words


@dataclass(frozen=True)
class KeyedNumbers:
    """n scored tokens. `contexts` is (n, 3), and the other arrays are (n,)."""

    lanes: Lanes
    places: Indices
    contexts: Words
    y: Words
    routes: Words
    lane: NDArray[np.uint8]
    tokens_in_text: int
    header_tokens_in_text: int
    """A part keeps these two counts, since a span in it is one among all of the text's."""

    @classmethod
    def of(cls, tokens: Scorable, lanes: Lanes) -> "KeyedNumbers":
        y = lanes.race.words(tokens.contexts, tokens.tokens[:, None])[:, 0]
        routes = lanes.shifts.words(tokens.contexts, np.array([[ROUTE_WORD]]))[:, 0]
        lane = lane_of(routes).astype(np.uint8)
        return cls(lanes, tokens.places, tokens.contexts, y, routes, lane, len(y), int((lane == HEADER_LANE).sum()))

    def __getitem__(self, chosen: Any) -> "KeyedNumbers":
        if isinstance(chosen, range):
            chosen = np.arange(chosen.start, chosen.stop, chosen.step)
        arrays: tuple[Any, ...] = self.places, self.contexts, self.y, self.routes, self.lane
        fields = [array[chosen] for array in arrays] + [self.tokens_in_text, self.header_tokens_in_text]
        return KeyedNumbers(self.lanes, *fields)

    def __len__(self) -> int:
        return len(self.y)

    def between(self, first: int, last: int) -> range:
        """The indices of the tokens from one place in the text to another."""
        return range(int(self.places.searchsorted(first)), int(self.places.searchsorted(last, "right")))

    def under_headers(self) -> Iterator[tuple[Indices, Words]]:
        """The header lane's places, and its v under each header in order: (headers, tokens).

        A long text gets a few headers at a time, which bounds its memory.
        """
        tokens = self[self.lane == HEADER_LANE]
        if not len(tokens):
            return
        group = max(1, _CELLS_AT_ONCE // len(tokens) // WORDS_PER_BLOCK) * WORDS_PER_BLOCK
        for first in range(0, HEADERS, group):
            shifts = self.lanes.shifts.word_runs(tokens.contexts, HEADER_WORDS + first, min(group, HEADERS - first))
            yield tokens.places, np.ascontiguousarray((tokens.y[:, None] - shifts).T)

    def under_header(self, header: int) -> Words:
        """v of every token, were it in the header lane."""
        return np.asarray(self.y - self.lanes.shifts.words(self.contexts, np.array([[HEADER_WORDS + header]]))[:, 0])

    def under_pairs(self, header: int) -> list[PairNumbers]:
        """The body lane, pair by pair, over every value that the two bytes can have."""
        length, tokens = header_length(header), self[self.lane == BODY_LANE]
        shifts = self.lanes.shifts.word_runs(tokens.contexts, first_body_word(header), 512)
        left, right = tokens.y[:, None] - shifts[:, :256], shifts[:, 256:]
        pairs, pad, every = pair_of(tokens.routes, length), slice(PAD_BYTE, PAD_BYTE + 1), slice(None)
        return [
            PairNumbers(
                tokens.places[pairs == pair],
                left[pairs == pair, pad if pair == 0 else every],
                right[pairs == pair, pad if pair == length else every],
            )
            for pair in range(length + 1)
        ]

    def under_candidates(self, header: int, candidates: Indices) -> tuple[Indices, Words]:
        """The check lane's places, and its v under each candidate's bytes: (candidates, tokens)."""
        tokens = self[self.lane == CHECK_LANE]
        indices = np.array([[self.lanes.check_word(header, data.tobytes()) for data in candidates]], np.uint32)
        return tokens.places, (tokens.y[:, None] - self.lanes.shifts.words(tokens.contexts, indices)).T

    def under_message(self, payload: Payload) -> Words:
        """v of every token, as `Lanes.shift` gives it to the writer one at a time."""
        plan, body = self.lanes.plan(payload), self.lane == BODY_LANE
        indices = np.array(plan.pairs, np.uint32)[pair_of(self.routes, len(payload.data))]
        indices[~body, 0] = np.where(self.lane[~body] == HEADER_LANE, plan.header, plan.check)
        words = self.lanes.shifts.words(self.contexts, indices)
        return np.asarray(self.y - (words[:, 0] + words[:, 1] * body))
