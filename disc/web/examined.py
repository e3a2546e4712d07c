"""A text on the first tab, with all that is known of it."""

from dataclasses import dataclass, field

from disc.files.results import Result
from disc.schemes import Scheme
from disc.web.writing import Written


@dataclass(frozen=True)
class Examined:
    text: str = field(repr=False)
    result: Result
    key: str = field(repr=False)
    model: str
    scheme: Scheme
    """The plotted one, with its settings."""
    written: Written | None = None
    """The visitor's latest generated text, if this is that text or an edit of it."""
    spoiled: frozenset[int] = frozenset()
    """Which of the result's tokens have lost their mark to the visitor's edits."""

    @property
    def first_stop(self) -> int | None:
        """Where the model first wanted to stop, unless an edit before that place has moved it."""
        if self.written is None or (stop := self.written.first_stop) is None:
            return None
        return stop if self.text[:stop] == self.written.text[:stop] else None
