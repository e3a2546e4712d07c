"""What the first tab remembers of a visitor: their latest request, and the text that their edits are measured from."""

from dataclasses import dataclass, field, replace

import numpy as np

from disc.batch.results import Result
from disc.core.arrays import Positions
from disc.lessons.spoiling import spoiled_tokens
from disc.schemes import Scheme
from disc.text.vocabulary import load_vocabulary
from disc.web import limits
from disc.web.requests import Allowance
from disc.web.runtime.writing import Written

# An edit can be lucky, but evidence that grows by more than this has been added.
_ORDERS_OF_LUCK = 3


@dataclass(frozen=True)
class CheckedText:
    """A text on the first tab, with all that is known of it."""

    text: str = field(repr=False)
    result: Result
    key: str = field(repr=False)
    written: Written | None = None
    """The visitor's latest generated text, if this is that text or an edit of it."""
    spoiled: frozenset[int] = frozenset()
    """Which of the result's tokens have lost their mark to the visitor's edits."""

    @property
    def model(self) -> str:
        """That of the plotted tokens, by the host's name for it."""
        if self.written and self.written.found is self.result.found:
            return self.written.request.model
        return self.result.found.tokenizer or ""

    @property
    def scheme(self) -> Scheme:
        """The plotted one, with its settings."""
        assert self.result.found.settings is not None
        return self.result.found.settings

    @property
    def first_stop(self) -> int | None:
        """Where the model first wanted to stop, unless an edit before that place has moved it."""
        if self.written is None or (stop := self.written.result.first_stop) is None:
            return None
        return stop if self.text[:stop] == self.written.text[:stop] else None


@dataclass
class SessionState:
    original: CheckedText | None = None
    turn: int = 0
    writers_turn: int = -1
    key_beside_example: str | None = field(default=None, repr=False)
    """What the key's field held when the visitor last chose a ready-made example."""
    allowance: Allowance = field(default_factory=Allowance)
    """That of the latest check, by which it is stopped."""

    def is_writing(self) -> bool:
        """From a text's first token until its verdict, unless the visitor goes on to another text."""
        return self.writers_turn == self.turn

    def take_turn(self) -> int:
        """A request whose turn has passed shows nothing more."""
        self.turn += 1
        return self.turn

    def compared(self, latest: CheckedText) -> CheckedText:
        """`latest` as an edit of the original. If it is none, it becomes the original."""
        original, found = self.original, latest.result.found
        if original and found.log10_p > original.result.found.log10_p - _ORDERS_OF_LUCK:
            spans = _spoiled_spans(original, latest)
            if spans is not None:
                spoiled = _tokens_in(spans, found.tokens.offsets)
                return replace(latest, written=latest.written or original.written, spoiled=spoiled)
        self.original = latest if found.marks and len(latest.text) <= limits.BREAK_CHARACTERS else None
        return latest


def _spoiled_spans(original: CheckedText, latest: CheckedText) -> Positions | None:
    if latest.key != original.key or len(latest.text) > 2 * limits.BREAK_CHARACTERS:
        return None
    vocabulary = load_vocabulary(original.model)
    return spoiled_tokens(vocabulary, original.scheme, original.text, original.result.found, latest.text)


def _tokens_in(spans: Positions, offsets: Positions) -> frozenset[int]:
    """A text that no longer reads may be shown in another model's tokens, so they are matched by where they end."""
    ends = offsets[:, 1]
    return frozenset(token for pair in np.searchsorted(ends, spans, "right").tolist() for token in range(*pair))
