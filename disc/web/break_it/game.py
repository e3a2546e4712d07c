"""The state of a visitor's game, and the stamps that tie its results to it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from disc.web.break_it.challenges import Challenge, Target
from disc.web.break_it.scoreboard import EditAttempt
from disc.web.runtime.writing import Written
from disc.web.ui.latest_text import checksum
from disc.web.ui.subject import Subject

EDITS = Subject("edits", "The text or a choice has changed. It is read again when you pause.")
UNEDITED, MINE = Subject("unedited"), Subject("game-latest")


class Choices(NamedTuple):
    """The latest text, and the values of the controls."""

    written: Written | None
    source: str
    attack: str
    percent: int
    text: str
    key: str

    def __repr__(self) -> str:
        return "Choices(key=<hidden>)"

    @property
    def attacking(self) -> tuple[str, str, int]:
        return self.source, self.attack, self.percent

    def if_still_latest(self, html: str) -> str:
        return MINE.about([checksum(self.written)], html) if self.source == "mine" else html

    def about_unedited(self, html: str) -> str:
        return self.if_still_latest(UNEDITED.about([self.source, self.key], html))

    def about_edits(self, html: str, *, working: bool = False) -> str:
        values = self.source, self.attack, self.text, self.key
        return self.if_still_latest(EDITS.working(values, html) if working else EDITS.about(values, html))


@dataclass(frozen=True)
class Opened:
    """A challenge, read with `key`, and the verdict on its sender's attempt."""

    challenge: Challenge
    key: str = field(repr=False)
    target: Target
    senders: EditAttempt | None


@dataclass
class Game:
    """What the tab remembers of a visitor."""

    turn: int = 0
    """A request whose turn has passed shows nothing more."""
    applied: tuple[str, str, int] = ("", "", 0)
    """The source, the attack and the strength of that turn."""
    latest_seen: str | None = None
    carried: Challenge | None = None
    """From a link, or the visitor's own text from before a reload."""
    opened: Opened | None = None
    """None while the chosen text has not been read."""
    refusal: str = ""
    """Why the last link did not open, as HTML. It stays until the game goes on."""
