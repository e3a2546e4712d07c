"""What the check of a file or of a row gives, and the table and the summary of many such results."""

from dataclasses import dataclass, field
from typing import Any, Literal

from disc.batch.places import Place
from disc.core.display import counted
from disc.documents.unchecked import passed_over
from disc.result import Checked, Detection, Mark

_LEAST_CHANCE = 1e-9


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
    """A row for each mark, or one row if there is none or the input failed."""
    if isinstance(result, Failure):
        return [Entry(result.source, "error", notes=(result.error,))]
    found = result.found
    if not found.marks:
        return [Entry(result.source, found.outcome, result.row_name, found.log10_p, None, found.notes, found.checked)]
    return [
        Entry(
            result.source,
            mark.outcome,
            result.row_name or result.place(index),
            mark.log10_p,
            mark,
            found.notes,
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

    def add(self, result: Result | Failure) -> None:
        if isinstance(result, Failure):
            self.failures += 1
            return
        self.texts += 1
        self.watermarked += result.found.watermarked
        self.misses_in_part += not result.found.watermarked and bool(passed_over(result.found.notes))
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
