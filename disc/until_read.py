"""When a text that is written `until_read` may end."""

import re
from collections.abc import Callable

from disc.core.messages import Message
from disc.models.token_loop import Draft
from disc.result import Detection

Detect = Callable[[str], Detection]

_TOKENS_BETWEEN_READS = 10
_SAFETY_FACTOR = 1.25
# It then reads at any false-positive rate down to one in a million.
_SAFE_LOG10_P = -6.0
_GROWTH_BETWEEN_READS = 1.2
_SENTENCE_END = re.compile(r"[^\d\s][.!?。！？][\"”’')]?\Z")
_LONGEST_SENTENCE = 60


class Goal:
    """The text ends once `wants_more` says no, or at `limit` tokens. It is not read before it has `least_nats`."""

    def __init__(self, draft: Draft, detect: Detect, message: Message, limit: int, least_nats: float = 0.0) -> None:
        self._draft, self._detect, self._message, self._limit = draft, detect, message, limit
        self._least_nats, self._safe = least_nats, False
        self._next_read = 0.0

    def wants_more(self) -> bool:
        """Asked before each token."""
        count = len(self._draft.steps)
        if not self._safe and count >= self._next_read and self._worth_reading():
            self._safe, self._next_read = self._is_safe(), count * _GROWTH_BETWEEN_READS
        return not self._safe and count < self._limit

    def _worth_reading(self) -> bool:
        return self._draft.entropy >= self._least_nats

    def _is_safe(self) -> bool:
        found = self._detect(self._draft.text)
        return found.message == self._message and found.log10_p <= _SAFE_LOG10_P


class CheapGoal(Goal):
    """Without a model the text can be read often. It is safe once it has read since it was a fifth shorter."""

    _read_since: int | None = None

    def wants_more(self) -> bool:
        count = len(self._draft.steps)
        if not self._safe and count and count % _TOKENS_BETWEEN_READS == 0:
            reads = self._detect(self._draft.text).message == self._message
            self._read_since = (self._read_since or count) if reads else None
            self._safe = self._read_since is not None and count >= _SAFETY_FACTOR * self._read_since
        return not self._safe and count < self._limit


class ChatGoal(Goal):
    """An answer ends when the model ends it. Past the length asked for, it may also end with any sentence."""

    def wants_another_turn(self) -> bool:
        return not (super()._worth_reading() and self._is_safe())

    def _worth_reading(self) -> bool:
        overdue = len(self._draft.steps) - max(self._draft.sampling.max_new_tokens, self._next_read)
        ends = overdue >= _LONGEST_SENTENCE or _SENTENCE_END.search(self._draft.text[-4:])
        return overdue >= 0 and bool(ends) and super()._worth_reading()
