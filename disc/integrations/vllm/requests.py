"""A worker's marked answers. Each has a sampler, which is kept in step with the tokens that vLLM really took."""

import hashlib
import random
from array import array
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from disc.capacity import warning_if_predictable
from disc.core.arrays import Floats
from disc.core.prf import CONTEXT_BYTES, Prf, Secret, to_unit
from disc.integrations.vllm import log
from disc.integrations.vllm.marking import Marking, Policy
from disc.integrations.vllm.refusals import marking_of
from disc.schemes.sampler import Sampler
from disc.text.vocabulary import Vocabulary

# The paper scheme's opening is shorter. The token scheme's may end later than it would have, at no harm.
RECORDED_TOKENS = 256

# A preempted request is first in line, so no more than one batch can leave before it is back.
_RECORDS_KEPT = 8192
_TOKENS_TO_JUDGE = 100
_UNKEYED = Prf(Secret(bytes(16)))  # A worker samples in one thread.


@dataclass(frozen=True)
class RequestSettings:
    """All that DISC needs of a request."""

    marking: Marking
    temperature: float = 1.0
    min_p: float = 0.0
    top_k: int = 0
    top_p: float = 1.0
    seed: int | None = None


@dataclass(repr=False)
class OpeningRecord:
    """An answer's first draws. Where its opening ends depends on their probabilities, which vLLM does not keep."""

    settings: RequestSettings
    tokens: "array[int]" = field(default_factory=lambda: array("i"))
    probabilities: "array[float]" = field(default_factory=lambda: array("f"))

    def add_draw(self, place: int, token: int, probability: float) -> None:
        if place < RECORDED_TOKENS:
            if place < len(self.tokens):
                del self.tokens[place:], self.probabilities[place:]
            self.tokens.append(token)
            self.probabilities.append(probability)

    def begins_with(self, tokens: Sequence[int]) -> bool:
        first = tokens[:RECORDED_TOKENS]
        return self.tokens[: len(first)] == array("i", first)

    def copy(self) -> "OpeningRecord":
        return OpeningRecord(self.settings, self.tokens[:], self.probabilities[:])


class Row:
    """Call `follow` with the output so far, then `drew`. A place may be drawn for again, and only the last draw counts.

    Plain tokens are drawn by DISC too, from `seed` and their place. So all workers agree, and the row knows each token
    before vLLM has fetched it from the device. The rows of a `group` have one key and scheme, and are drawn together.
    """

    def __init__(self, settings: RequestSettings, new_sampler: Callable[[], Sampler], seed: int, group: int) -> None:
        self.settings, self.record, self.group = settings, OpeningRecord(settings), group
        self._new_sampler, self._seed = new_sampler, hashlib.sha256(b"%d" % seed).digest()[:CONTEXT_BYTES]
        self.sampler = new_sampler()
        self._tokens: list[int] = []
        self._drawn: tuple[int, float] | None = None

    def seed_of_place(self) -> bytes:
        return self._seed + len(self._tokens).to_bytes(4)

    def __len__(self) -> int:
        return len(self._tokens)

    def follow(self, start: int, tokens: Sequence[int]) -> None:
        """The output is what was known before `start`, and then `tokens`. A negative one stands for our own draw."""
        if start < len(self._tokens):
            tokens = [*self._tokens[:start], *tokens]
            self.sampler, self._tokens, self._drawn = self._new_sampler(), [], None
        for token in tokens:
            place = len(self._tokens)
            drawn, probability = self._drawn or self._drawn_before(place)
            if token >= 0 and token != drawn:
                # Forced by vLLM, or drawn by another engine: no choice that we know of.
                drawn, probability = token, 1.0
                self.record.add_draw(place, drawn, probability)
            self._tokens.append(drawn)
            self.sampler.advance(drawn, probability)
            self._drawn = None

    def drew(self, token: int, probability: float) -> None:
        self._drawn = token, probability
        self.record.add_draw(len(self._tokens), token, probability)

    def _drawn_before(self, place: int) -> tuple[int, float]:
        if place < len(self.record.tokens):
            return self.record.tokens[place], self.record.probabilities[place]
        self.record.add_draw(place, 0, 1.0)
        return 0, 1.0


def uniforms_for(rows: Sequence[Row]) -> Floats:
    """Four unkeyed numbers for each row's next place: (rows, 4)."""
    blocks = np.frombuffer(b"".join(map(Row.seed_of_place, rows)), "<u4")
    return np.asarray(to_unit(_UNKEYED.encrypt(blocks).reshape(-1, 4)))


class ActiveRequests:
    """seed: the engine's. Its workers share it and see the same requests, so they give each row the same seed."""

    def __init__(self, policy: Policy, vocabulary: Vocabulary | None, seed: str) -> None:
        self._policy, self._vocabulary = policy, vocabulary
        self._seeds = random.Random(seed)
        self._records: deque[OpeningRecord] = deque(maxlen=_RECORDS_KEPT)
        self._troubles: Counter[str] = Counter()
        self._groups: dict[tuple[Secret, str], int] = {}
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
        settings = RequestSettings(marking, params.temperature, params.min_p, params.top_k, params.top_p, params.seed)
        new_sampler = partial(marking.scheme.sampler, self._policy.root, self._vocabulary, marking.message)
        seed = self._seeds.getrandbits(128) if settings.seed is None else settings.seed
        group = self._groups.setdefault((self._policy.root, marking.scheme.name), len(self._groups))
        self.rows[index] = Row(settings, new_sampler, seed, group)
        return True

    def remove(self, index: int) -> None:
        if (row := self.rows.pop(index, None)) is not None:
            self._records.append(row.record)

    def follow(self, row: Row, start: int, tokens: Sequence[int]) -> None:
        """As `Row.follow`. A new row that already has an output is a request that comes back."""
        if tokens and not row.record.tokens:
            self._resume(row, tokens)
        row.follow(start, tokens)
        is_due = start + 1 == _TOKENS_TO_JUDGE and len(tokens) == 1
        if is_due and (predictable := warning_if_predictable(row.sampler.entropy, len(row))):
            self._report("too predictable", predictable)

    def _resume(self, row: Row, output: Sequence[int]) -> None:
        """vLLM does not say which request it is. One with the same order and output drew from the same odds."""
        matches = []
        for record in chain((other.record for other in self.rows.values()), reversed(self._records)):
            if record.settings == row.settings and record.begins_with(output):
                matches.append(record)
                if len(record.tokens) <= len(output):
                    break
        if matches:
            # A record is longer than the output where vLLM has thrown its last draws away.
            row.record = min(matches, key=lambda record: len(record.tokens)).copy()
        else:
            self._report("resumed", "An answer came back with no record of its opening, and may be harder to read.")

    def _report(self, trouble: str, words: str) -> None:
        self._troubles[trouble] += 1
        if (count := self._troubles[trouble]) & (count - 1) == 0:
            log.warning("DISC: %s Answers like this so far: %d.", words, count)
