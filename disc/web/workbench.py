"""What the first tab remembers of a visitor: their latest request, and the text that their edits are measured from."""

from dataclasses import dataclass, field, replace

import numpy as np

from disc.core.arrays import Positions
from disc.lessons.spoiling import spoiled_tokens
from disc.text.vocabulary import load_vocabulary
from disc.web import limits
from disc.web.examined import Examined

# An edit can be lucky, but evidence that grows by more than this has been added.
_ORDERS_OF_LUCK = 3


@dataclass
class Workbench:
    original: Examined | None = None
    turn: int = 0
    writers_turn: int = -1
    key_beside_example: str | None = field(default=None, repr=False)
    """What the key's field held when the visitor last chose a ready-made example."""

    def take_turn(self) -> int:
        """A request whose turn has passed shows nothing more."""
        self.turn += 1
        return self.turn

    def compared(self, latest: Examined) -> Examined:
        """`latest` as an edit of the original. If it is none, it becomes the original."""
        original, found = self.original, latest.result.found
        if original and found.log10_p > original.result.found.log10_p - _ORDERS_OF_LUCK:
            spans = _spoiled_spans(original, latest)
            if spans is not None:
                spoiled = _tokens_in(spans, found.tokens.offsets)
                return replace(latest, written=original.written, spoiled=spoiled)
        self.original = latest if found.marks and len(latest.text) <= limits.BREAK_CHARACTERS else None
        return latest


def _spoiled_spans(original: Examined, latest: Examined) -> Positions | None:
    if latest.key != original.key or len(latest.text) > 2 * limits.BREAK_CHARACTERS:
        return None
    vocabulary = load_vocabulary(original.model)
    return spoiled_tokens(vocabulary, original.scheme, original.text, original.result.found, latest.text)


def _tokens_in(spans: Positions, offsets: Positions) -> frozenset[int]:
    """A text that no longer reads may be shown in another model's tokens, so they are matched by where they end."""
    ends = offsets[:, 1]
    return frozenset(token for pair in np.searchsorted(ends, spans, "right").tolist() for token in range(*pair))
