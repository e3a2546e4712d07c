"""An attempt to break a watermark: its edits, their count, and what became of the message."""

from dataclasses import dataclass
from itertools import groupby

from disc.core.display import counted
from disc.lessons.word_diff import Change, Kind, compare, count
from disc.result import Detection
from disc.web.break_it.challenges import Target
from disc.web.ui.markup import card, escape

_KEY = (
    '<p class="caption key changes"><del>deleted</del> <ins>inserted</ins> '
    '<span class="replaced"><del>replaced</del> <ins>by this</ins></span></p>'
)


@dataclass(frozen=True)
class EditAttempt:
    changes: list[Change]
    found: Detection
    survived: bool
    still_guessed: bool

    @classmethod
    def judged(cls, target: Target, text: str, *, wrong_key: bool = False) -> "EditAttempt":
        found = target.detect(text, wrong_key=wrong_key)
        still_guessed = any(mark.best_guess == target.message for mark in found.marks)
        return cls(compare(target.text, text), found, target.survives(found), still_guessed)

    @property
    def edits(self) -> int:
        return count(self.changes).total()


def score(mine: EditAttempt, senders: EditAttempt | None, *, wrong_key: bool = False) -> str:
    edits, words = counted(mine.edits, "edit"), sum(bool(change.old) for change in mine.changes)
    kinds = ", ".join(f"{number:,} {kind}" for kind, number in sorted(count(mine.changes).items()))
    tally = f"The text had {counted(words, 'word')}: {kinds}." if kinds else ""
    if wrong_key:
        title = f"A wrong key {'gives a false alarm' if mine.found.watermarked else 'finds nothing'}"
        return card("none", title, tally, "That breaks nothing: the right key is what counts.")
    if mine.survived:
        title = f"{edits}: the message survives" if mine.edits else "No edits yet"
        return card("read", title, tally or "Change the text, and see whether the message survives.")
    rest = "The watermark itself is still found." if mine.found.watermarked else "So is the watermark."
    if mine.still_guessed:
        rest += " The detector's best guess is right too, but it is no longer sure, and only a sure reading counts."
    return card("unsure", f"{edits}: the message is lost", f"{rest} {tally}", _standing(mine, senders))


def _standing(mine: EditAttempt, senders: EditAttempt | None) -> str:
    if senders is None:
        return "Can a friend do it with fewer? Send them the challenge."
    if senders.survived or mine.edits < senders.edits:
        return "You beat the sender! Send the challenge back."
    return "That ties with the sender." if mine.edits == senders.edits else f"The sender needed {senders.edits:,}."


def goal(senders: EditAttempt) -> str:
    edits = counted(senders.edits, "edit")
    if not senders.edits:
        return card("none", "Your challenge: remove the message with as few edits as you can")
    title = f"Your challenge: the sender removed the message with {edits}. Can you do it with fewer?"
    if senders.survived:
        title = f"Your challenge: the message survived the sender's {edits}. Can you remove it?"
    shown = _passage(senders.changes, "The sender's edits")
    return card("none", title, body=f"<details><summary>Show the sender's edits</summary>{shown}</details>")


def highlighted(changes: list[Change]) -> str:
    return _passage(changes, "The text with your edits marked") + _KEY


def _passage(changes: list[Change], name: str) -> str:
    stretches = "".join(_stretch(kind, list(run)) for kind, run in groupby(changes, lambda change: change.kind))
    return f'<div class="passage changes" tabindex="0" role="region" aria-label="{escape(name)}">{stretches}</div>'


def _stretch(kind: Kind, run: list[Change]) -> str:
    old, new = "".join(change.old for change in run), "".join(change.new for change in run)
    if kind == "kept":
        return _space_before(new) + escape(new.lstrip())
    if kind == "respaced":
        return "".join(f'<ins title="other spacing">␣</ins>{escape(change.new)}' for change in run)
    parts = [f"<{tag}>{escape(words.lstrip())}</{tag}>" for tag, words in (("del", old), ("ins", new)) if words]
    return f'{_space_before(new or old)}<span class="{kind}">{" ".join(parts)}</span>'


def _space_before(words: str) -> str:
    """A text's first word has none, yet may follow a deleted one here."""
    return escape(words[: len(words) - len(words.lstrip())]) or "<span class='gap'> </span>"
