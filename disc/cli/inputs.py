"""Turn files, folders, standard input and JSON Lines into jobs, so that one bad input spoils only itself."""

import json
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from disc.batch.clutter import clutter_note, is_clutter
from disc.cli.output import describe, note, print_json, report_error
from disc.core.errors import EXPECTED_ERRORS
from disc.core.ids import IdList
from disc.documents.document import Document
from disc.documents.encodings import Decoded, read_text_with_notes
from disc.documents.id_list import read_list
from disc.documents.read import read_document

MOST_TEXT_BYTES = 10 << 20
# UTF-16 doubles the size of the same text.
_MOST_FILE_BYTES = 2 * MOST_TEXT_BYTES + 2
_MOST_LIST_BYTES = 256 << 20
_MOST_BATCH_BYTES = 1 << 30
STANDARD_INPUT = "-"

Record = dict[str, Any]


@dataclass
class Job:
    source: str
    load: Callable[[], Record]
    notes: tuple[str, ...] = ()
    labels: Record = field(default_factory=dict)

    def run(self, work: Callable[["Job", Record], Any], *, as_json: bool) -> Any:
        """The result of `work`, or None after reporting its error."""
        self.labels["source"] = self.source
        try:
            record = self.load()
            if "id" in record:
                self.labels["id"] = record["id"]
            return work(self, record)
        except BrokenPipeError:
            raise
        except EXPECTED_ERRORS as error:
            report_error(error, self.source)
            if as_json:
                print_json(self.labels | {"error": describe(error)})
            return None


@dataclass(frozen=True)
class File:
    source: str

    @property
    def is_on_disk(self) -> bool:
        """False for pipes and for this process's own descriptors, which no other process can open."""
        return (
            self.source != STANDARD_INPUT
            and not self.source.startswith(("/dev/", "/proc/"))
            and _size(self.source) >= 0
        )

    def read(self, encoding: str | None) -> Document:
        if self.source == STANDARD_INPUT:
            document = read_document(sys.stdin.buffer, "", most_text_bytes=MOST_TEXT_BYTES, encoding=encoding)
            is_one_paragraph = document.unit == "paragraph" and len(document.parts) == 1
            return replace(document, parts=()) if is_one_paragraph else document
        path = Path(self.source)
        if path.is_dir():
            raise ValueError("The folder holds no files. Give a folder of texts or documents.")
        with path.open("rb") as file:
            return read_document(file, path.name, most_text_bytes=MOST_TEXT_BYTES, encoding=encoding)


def read_source(source: str, most_bytes: int = _MOST_FILE_BYTES, encoding: str | None = None) -> Decoded:
    limit = f"{MOST_TEXT_BYTES >> 20} MB a text" if most_bytes == _MOST_FILE_BYTES else None
    if source == STANDARD_INPUT:
        return read_text_with_notes(sys.stdin.buffer, most_bytes, limit, encoding=encoding)
    with Path(source).open("rb") as file:
        return read_text_with_notes(file, most_bytes, limit, encoding=encoding)


def read_id_list(source: str, column: str | None, encoding: str | None) -> IdList:
    try:
        with Path(source).open("rb") as file:
            text, notes = read_text_with_notes(file, _MOST_LIST_BYTES, encoding=encoding)
        listed = read_list(text, source, column)
        ids = IdList(listed.entries)
    except (OSError, ValueError) as error:
        raise ValueError(f"--among: {source}: {describe(error)}") from None
    for each in [*notes, *listed.notes("pass --column")]:
        note(f"{source}: {each}")
    return ids


def expand_folders(sources: Sequence[str]) -> list[str]:
    """A folder stands for every file below it, but for hidden ones and the one that the results are written to."""
    files, clutter = [], []
    for source in sources:
        is_folder = source != STANDARD_INPUT and os.path.isdir(source)  # noqa: PTH112  It never raises.
        below = _files_below(Path(source)) if is_folder else [source]
        # A pattern such as essays/* names clutter too. A file that is named alone is meant.
        left_out = [each for each in below if (is_folder or len(sources) > 1) and _is_clutter(each)]
        kept = [each for each in below if each not in left_out]
        files += [source] if is_folder and not kept else kept
        clutter += left_out
    if not files:
        return clutter
    if clutter:
        note(clutter_note(clutter))
    return files


def _files_below(folder: Path) -> list[str]:
    below = sorted(path for path in folder.rglob("*") if _size(str(path)) >= 0 and not _is_our_output(path))
    return [str(path) for path in below if not any(part.startswith(".") for part in path.relative_to(folder).parts)]


def _size(source: str) -> int:
    """-1 for anything but a regular file."""
    try:
        facts = Path(source).stat()
    except (OSError, ValueError):
        return -1
    return facts.st_size if stat.S_ISREG(facts.st_mode) else -1


def _is_clutter(source: str) -> bool:
    size = _size(source)
    return size >= 0 and is_clutter(Path(source).name, size)


def _is_our_output(path: Path) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False


def line_jobs(source: str, encoding: str | None = None) -> Iterator[Job]:
    try:
        text, notes = read_source(source, _MOST_BATCH_BYTES, encoding)
        # Not splitlines(): JSON strings may hold other line separators as they are.
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        if not any(map(str.strip, lines)):
            raise ValueError("The input is empty. Give one JSON object a line.")
    except EXPECTED_ERRORS as error:
        yield Job(source, partial(_fail, error))
        return
    for number, line in enumerate(lines, start=1):
        if line.strip():
            yield Job(f"{source}:{number}", partial(_parse_line, line), notes)


def _fail(error: Exception) -> Record:
    raise error


def _parse_line(line: str) -> Record:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The line is not valid JSON ({error}). Write one JSON object a line.") from None
    if not isinstance(record, dict):
        raise ValueError("The line is not a JSON object. Write one object a line, in braces.")
    return record


def text_field(record: Record, name: str) -> str:
    value = record.get(name)
    if not isinstance(value, str):
        raise ValueError(f'The line has no "{name}" that is a string. Add one.')
    if len(value.encode("utf-8", "surrogatepass")) > MOST_TEXT_BYTES:
        raise ValueError(f"The {name} is over the limit of {MOST_TEXT_BYTES >> 20} MB. Split it and check the parts.")
    return value
