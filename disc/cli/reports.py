"""The forms in which `disc detect` gives results: words, JSON or CSV, and a report in a file."""

import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from disc.batch import spreadsheet
from disc.batch.results import Failure, Result, entries_of
from disc.cli import inputs, output
from disc.core.display import (
    SENTENCE_VERDICTS,
    counted,
    message_label,
    printable,
    shortened,
    show_doubts,
    show_message,
    show_p_value,
)
from disc.detection.notes import facts_of
from disc.result import Mark

_MOST_SENTENCES_QUOTED, _LONGEST_SENTENCE = 5, 200


class Report(ABC):
    @abstractmethod
    def add(self, labels: inputs.Record, result: Result | Failure) -> None:
        """A failure is on standard error already."""


class JsonReport(Report):
    def __init__(self, *, curves: bool) -> None:
        self._curves = curves

    def add(self, labels: inputs.Record, result: Result | Failure) -> None:
        fields = {"error": result.error} if isinstance(result, Failure) else result.to_dict(curves=self._curves)
        output.print_json(labels | fields)


class CsvReport(Report):
    def __init__(self, *, with_ids: bool) -> None:
        self._with_ids = with_ids
        mark = "" if sys.stdout.isatty() else spreadsheet.BYTE_ORDER_MARK
        output.print_line(mark + spreadsheet.csv_head(*["id"] * with_ids))

    def add(self, labels: inputs.Record, result: Result | Failure) -> None:
        more = [str(labels.get("id", ""))] * self._with_ids
        for entry in entries_of(result):
            output.print_line(spreadsheet.csv_line(entry, *more))


class FileReport(Report):
    def __init__(self, path: Path) -> None:
        from disc.plots.report import HtmlReport  # Only a report needs Plotly.

        self._path, self._html = path, HtmlReport()
        with self._naming_errors():
            self._file = path.open("w", encoding="utf-8")
        self._write(self._html.opening())

    def add(self, labels: inputs.Record, result: Result | Failure) -> None:
        self._write(self._html.section(result))

    def finish(self, summary: list[str]) -> None:
        self._write(self._html.closing(*summary))

    def close(self) -> None:
        with self._naming_errors():
            self._file.close()

    def _write(self, html: str) -> None:
        with self._naming_errors():
            try:
                self._file.write(html)
            except OSError:
                self._file.close()
                raise

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(f"--report: {self._path}: {output.describe(error)}") from None


class WordsReport(Report):
    def __init__(self) -> None:
        self._said_of_rows: set[tuple[str, str]] = set()
        self._said: set[str] = set()
        """The general notes, which a batch gets once."""

    def add(self, labels: inputs.Record, result: Result | Failure) -> None:
        if isinstance(result, Failure):
            return
        found = result.found
        name = result.row_name if result.source == inputs.STANDARD_INPUT else result.name
        verdict = f"{result.headline} (p = {show_p_value(found.log10_p)})"
        lines = [f"{name}: {verdict}" if name else verdict]
        for index, mark in enumerate(found.marks):
            first, *rest = _mark_lines(mark, result.place(index), result.text)
            if len(found.marks) > 1:
                number = f"{index + 1}. "
                first = f"{number}{first} (p = {show_p_value(mark.log10_p)})"
                rest = [" " * len(number) + line for line in rest]
            lines += [first, *rest]
        lines += self._notes(result)
        if found.watermarked or result.row is None:
            lines.append(" ".join(f"{name}: {value}." for name, value in facts_of(found).items()))
        output.print_line("\n  ".join(map(printable, lines)))

    def _notes(self, result: Result) -> list[str]:
        notes = list(result.found.notes)
        if result.rows_inside > 1:
            notes.append(f"This is one result for {counted(result.rows_inside, 'row')}. --rows gives one for each.")
        notes = [note for note in notes if note not in self._said]
        self._said.update(result.found.general_notes)
        if result.row is not None and not result.found.watermarked:
            # The same notes on the file under each of a hundred rows would bury the marked ones.
            notes = [note for note in notes if (result.source, note) not in self._said_of_rows]
            self._said_of_rows.update((result.source, note) for note in notes)
        return notes


def _mark_lines(mark: Mark, place: str, text: str) -> list[str]:
    label = message_label(mark.outcome, mark.scheme) if mark.outcome == "read" else "Best guess"
    message = "Message unsure" if mark.best_guess is None else f"{label}: {show_message(mark.best_guess)}"
    extent = f"from about character {mark.span[0]:,} to {mark.span[1]:,}" + (f" ({place})" if place else "")
    lines = [message, f"Marked by the {mark.scheme} scheme, {extent}.", show_doubts(mark.doubtful_bytes)]
    if unmarked := [" ".join(text[slice(*each.span)].split()) for each in mark.sentences if each.verdict == "unmarked"]:
        counts = Counter[str](each.verdict for each in mark.sentences)
        lines.append(
            f"Sentences: {', '.join(f'{counts[each]:,} {words}' for each, words in SENTENCE_VERDICTS.items())}."
        )
        lines += [f"Not marked: {shortened(each, _LONGEST_SENTENCE)}" for each in unmarked[:_MOST_SENTENCES_QUOTED]]
    return list(filter(None, lines))
