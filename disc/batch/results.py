"""What the check of a file or of a row gives, and the table and the summary of many such results."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from disc.batch.places import Place
from disc.core.display import counted, headline, show_p_value
from disc.documents.unchecked import passed_over
from disc.result import Checked, Detection, Mark
from disc.schemes.ids.search import NAMING_LOG_P

_LEAST_CHANCE = 1e-9
_MOST_NAMED = 20


def name_row(row: int | None, label: str) -> str:
    """Such as "row 2 (name: Ada)". Empty for no row."""
    return "" if row is None else f"row {row:,}" + (f" ({label})" if label else "")


@dataclass(frozen=True)
class Result:
    """`places` has one entry for each mark, or none. `label` tells a row from the others, such as "name: Ada"."""

    source: str
    found: Detection
    places: tuple[Place | None, ...] = ()
    row: int | None = None
    label: str = ""
    rows_inside: int = 0
    """How many rows this one result stands for."""
    text: str = field(default="", repr=False)
    """That of the whole file, in which the spans count."""
    extent: tuple[int, int] | None = None
    """The part of `text` that this result is about, if that is known not to be all."""
    unread_parts: str = ""
    """Those that a limit kept the model from reading, such as "pages 12 to 40"."""

    @property
    def unread(self) -> str:
        """In words. Empty unless the model stopped short of the end."""
        span = self.found.unread
        return self.unread_parts or (f"the text from character {span[0] + 1:,} on" if span else "")

    @property
    def headline(self) -> str:
        verdict = headline([mark.outcome for mark in self.found.marks] or [self.found.outcome])
        return f"{verdict}, but the model did not read {self.unread}" if self.unread else verdict

    @property
    def name(self) -> str:
        return self.source if self.row is None else f"{self.source}, {self.row_name}"

    @property
    def row_name(self) -> str:
        return name_row(self.row, self.label)

    def place(self, index: int) -> str:
        """That of the mark with this index, in words. Empty if the text has no parts."""
        return str(self.places[index] or "") if self.places else ""

    def to_dict(self, *, curves: bool = True) -> dict[str, Any]:
        record = self.found.to_dict(curves=curves)
        for mark, place in zip(record["marks"], self.places, strict=False):
            mark.update(place.to_dict() if place else {})
        return ({} if self.row is None else {"row": self.row, "label": self.label}) | record


@dataclass(frozen=True)
class Failure:
    """An input that could not be checked. `error` names the cause and the remedy."""

    source: str
    error: str


@dataclass(frozen=True)
class Entry:
    """One row of the table of results."""

    source: str
    outcome: Literal["read", "unsure", "none", "error"]
    place: str = ""
    log10_p: float | None = None
    mark: Mark | None = None
    notes: tuple[str, ...] = ()
    checked: Checked | None = None


def entries_of(result: Result | Failure) -> list[Entry]:
    """A row for each mark, or one row if there is none or the input failed. `Tally` has the general notes."""
    if isinstance(result, Failure):
        return [Entry(result.source, "error", notes=(result.error,))]
    found = result.found
    notes = (f"The model did not read {result.unread_parts}.",) * bool(result.unread_parts)
    notes += tuple(note for note in found.notes if note not in found.general_notes)
    if not found.marks:
        return [Entry(result.source, found.outcome, result.row_name, found.log10_p, None, notes, found.checked)]
    return [
        Entry(
            result.source,
            mark.outcome,
            result.row_name or result.place(index),
            mark.log10_p,
            mark,
            notes,
            found.checked,
        )
        for index, mark in enumerate(found.marks)
    ]


@dataclass
class Tally:
    """Counts of results, for the summary of a batch."""

    fpr: float
    texts: int = 0
    watermarked: int = 0
    marks: int = 0
    unsure_marks: int = 0
    failures: int = 0
    misses_in_part: int = 0
    """Texts with no mark, and with something that was not checked."""
    general_notes: dict[str, None] = field(default_factory=dict)
    """Why any of the texts may have been missed."""
    _findings: list[tuple[str, float, float]] = field(default_factory=list)
    """For each watermarked text: its name, its log10 p, and the log10 p that its verdict needs."""

    def add(self, result: Result | Failure) -> None:
        if isinstance(result, Failure):
            self.failures += 1
            return
        self.texts += 1
        self.watermarked += result.found.watermarked
        self.misses_in_part += not result.found.watermarked and bool(passed_over(result.found.notes) or result.unread)
        self.general_notes |= dict.fromkeys(result.found.general_notes)
        if result.found.watermarked:
            names = result.found.scheme == "id" and result.found.outcome == "read"
            needed = min(math.log(self.fpr), NAMING_LOG_P if names else 0) / math.log(10)
            self._findings.append((result.name, result.found.log10_p, needed))
        self.marks += len(result.found.marks)
        self.unsure_marks += sum(mark.outcome == "unsure" for mark in result.found.marks)

    def counts(self) -> str:
        details = [counted(self.marks, "mark")] if self.marks > self.watermarked else []
        details += [f"{counted(self.unsure_marks, 'message')} unsure"] if self.unsure_marks else []
        marked = f"{self.watermarked:,} watermarked" + (f" ({', '.join(details)})" if details else "")
        checked = f"{counted(self.texts, 'text')} checked: {marked}, {self.texts - self.watermarked:,} with none found."
        if self.misses_in_part:
            checked += f" In {self.misses_in_part:,} of those, a note names parts that were not checked."
        failed = f"{counted(self.failures, 'input')} could not be checked." if self.failures else ""
        return f"{checked if self.texts or not failed else ''} {failed}".strip()

    def standing(self) -> str:
        """Which findings still stand when each pays for all the texts. Empty if there is none, or only one text."""
        if self.texts < 2 or not self._findings:
            return ""
        paid = ((name, min(0.0, log10_p + math.log10(self.texts)), needed) for name, log10_p, needed in self._findings)
        fallen = [f"{name} (p = {show_p_value(log10_p)})" for name, log10_p, needed in paid if log10_p > needed]
        words = f"With all {self.texts:,} texts paid for,"
        if not fallen:
            return f"{words} every finding still stands."
        more = f"; and {len(fallen) - _MOST_NAMED:,} more" if fallen[_MOST_NAMED:] else ""
        count = f"{len(self._findings) - len(fallen):,} of {counted(len(self._findings), 'finding')}"
        return f"{words} {count} would stand. Not so: {'; '.join(fallen[:_MOST_NAMED])}{more}."

    def false_alarms(self) -> str:
        """A union bound, since texts that share words are not independent. Empty if nothing was checked."""
        if not self.texts:
            return ""
        expected = self.texts * self.fpr
        shown = f"{expected:.2g}" if expected < 10 else f"{expected:,.0f}"
        words = (
            f"At a false-positive rate of {self.fpr:g}, {counted(self.texts, 'text')} without a watermark may bring "
            f"up to {shown} false {'alarm' if shown == '1' else 'alarms'} on average"
        )
        if expected > 0.5:
            return f"{words}, so a p-value near that rate proves little."
        return f"{words}: the chance of any is at most 1 in {int(1 / max(expected, _LEAST_CHANCE) + 1e-6):,}."
