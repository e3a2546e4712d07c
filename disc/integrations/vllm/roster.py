"""The marked rows of one worker, by vLLM's index for each, and the trails of those that left and may come back."""

import random
from collections import Counter, deque
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any

from disc.capacity import warning_if_predictable
from disc.integrations.vllm import log
from disc.integrations.vllm.marking import Policy
from disc.integrations.vllm.refusals import marking_of
from disc.integrations.vllm.rows import Order, Row, Trail
from disc.text.vocabulary import Vocabulary

# A preempted request is first in line, so no more than one batch can leave before it is back.
_TRAILS_KEPT = 8192
_TOKENS_TO_JUDGE = 100


class Roster:
    """seed: the engine's. Its workers share it and see the same requests, so they give each row the same seed."""

    def __init__(self, policy: Policy, vocabulary: Vocabulary | None, seed: str) -> None:
        self._policy, self._vocabulary = policy, vocabulary
        self._seeds = random.Random(seed)
        self._trails: deque[Trail] = deque(maxlen=_TRAILS_KEPT)
        self._troubles: Counter[str] = Counter()
        self.rows: dict[int, Row] = {}

    def add(self, index: int, params: Any) -> bool:
        """Whether the request is marked. It takes the place of whatever was at `index`."""
        self.remove(index)
        try:
            marking = marking_of(params, self._policy)
        except ValueError as error:
            # Raising here would end the engine, and every other request with it.
            marking = self._policy.default
            log.error("DISC: an answer will not carry the message that it asked for. %s", error)
        if marking is None or self._policy.root is None or self._vocabulary is None:
            return False
        order = Order(marking, params.temperature, params.min_p, params.top_k, params.top_p, params.seed)
        new_sampler = partial(marking.scheme.sampler, self._policy.root, self._vocabulary, marking.message)
        self.rows[index] = Row(order, new_sampler, self._seeds.getrandbits(128) if order.seed is None else order.seed)
        return True

    def remove(self, index: int) -> None:
        if (row := self.rows.pop(index, None)) is not None:
            self._trails.append(row.trail)

    def follow(self, row: Row, start: int, tokens: Sequence[int]) -> None:
        """As `Row.follow`. A new row that already has an output is a request that comes back."""
        known = len(row)
        if tokens and not row.trail.tokens:
            self._resume(row, tokens)
        row.follow(start, tokens)
        if known + 1 == len(row) == _TOKENS_TO_JUDGE and (
            predictable := warning_if_predictable(row.sampler.entropy, len(row))
        ):
            self._report("too predictable", predictable)

    def _resume(self, row: Row, output: Sequence[int]) -> None:
        """vLLM does not say which request it is. One with the same order and output drew from the same odds."""
        matches = []
        for trail in chain((other.trail for other in self.rows.values()), reversed(self._trails)):
            if trail.order == row.order and trail.begins_with(output):
                matches.append(trail)
                if len(trail.tokens) <= len(output):
                    break
        if matches:
            # A trail is longer than the output where vLLM has thrown its last draws away.
            row.trail = min(matches, key=lambda trail: len(trail.tokens)).copy()
        else:
            self._report("resumed", "An answer came back with no record of its opening, and may be harder to read.")

    def _report(self, trouble: str, words: str) -> None:
        self._troubles[trouble] += 1
        if (count := self._troubles[trouble]) & (count - 1) == 0:
            log.warning("DISC: %s Answers like this so far: %d.", words, count)
