"""The table of results: a line for each mark, for each text without one, and for each input with an error."""

from dataclasses import dataclass
from typing import Literal

from disc.files.results import Failure, Result
from disc.result import Mark


@dataclass(frozen=True)
class Entry:
    source: str
    outcome: Literal["read", "unsure", "none", "error"]
    place: str = ""
    log10_p: float | None = None
    mark: Mark | None = None
    notes: tuple[str, ...] = ()


def entries_of(result: Result | Failure) -> list[Entry]:
    if isinstance(result, Failure):
        return [Entry(result.source, "error", notes=(result.error,))]
    found = result.found
    if not found.marks:
        return [Entry(result.source, found.outcome, result.row_name, found.log10_p, notes=found.notes)]
    return [
        Entry(result.source, mark.outcome, result.row_name or result.place(index), mark.log10_p, mark, found.notes)
        for index, mark in enumerate(found.marks)
    ]
