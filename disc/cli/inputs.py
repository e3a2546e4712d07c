"""Turn files, folders, archives, standard input and JSON Lines into jobs, so that one bad input spoils only itself."""

import io
import json
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from disc.batch.folders import files_in_archive, is_clutter, is_hidden, left_out_note
from disc.cli.output import describe, note, print_json, report_error
from disc.core.errors import EXPECTED_ERRORS
from disc.core.ids import IdList
from disc.documents.document import Document
from disc.documents.encodings import Decoded, read_text_with_notes
from disc.documents.id_list import read_list
from disc.documents.limits import MOST_ARCHIVE_FILES, MOST_FILE_BYTES
from disc.documents.read import read_document
from disc.documents.zip_folder import Member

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
        except EXPECTED_ERRORS as error:
            report_error(error, self.source)
            if as_json:
                print_json(self.labels | {"error": describe(error)})
            return None


@dataclass(frozen=True)
class File:
    """The file at `path`, or a `member` of the archive there. `content` is that of a pipe, which reads only once."""

    path: str
    member: Member | None = None
    content: bytes | None = field(default=None, repr=False)

    @property
    def source(self) -> str:
        return self.member.source(self.path).removeprefix(f"{STANDARD_INPUT}/") if self.member else self.path

    @property
    def is_on_disk(self) -> bool:
        """False for pipes and for this process's own descriptors, which no other process can open."""
        return self.path != STANDARD_INPUT and not self.path.startswith(("/dev/", "/proc/")) and _size(self.path) >= 0

    def read(self, encoding: str | None) -> Document:
        is_pasted = self.source == STANDARD_INPUT
        name = self.member.name if self.member else "" if is_pasted else Path(self.path).name
        with self._open() as file:
            own = self.member.open(file) if self.member else file
            document = read_document(own, name, most_text_bytes=MOST_TEXT_BYTES, encoding=encoding)
        is_one_paragraph = document.unit == "paragraph" and len(document.parts) == 1
        return replace(document, parts=()) if is_pasted and is_one_paragraph else document

    def expanded(self, encoding: str | None) -> list["File"]:
        """The files in it if it is a ZIP archive, and else itself."""
        try:
            with self._open() as file:
                content = None if self.is_on_disk else file.read(MOST_FILE_BYTES + 1)
                is_whole = content is None or len(content) <= MOST_FILE_BYTES
                archive = file if content is None else io.BytesIO(content)
                listed = files_in_archive(archive, encoding, MOST_ARCHIVE_FILES) if is_whole else None
        except (OSError, ValueError):
            return [self]  # Reading it gives the same error, in its turn.
        if listed is None:
            return [replace(self, content=content)]
        if listed[1]:
            note(left_out_note([File(self.path, each).source for each in listed[1]]))
        return [File(self.path, each, content) for each in listed[0]]

    def _open(self) -> AbstractContextManager[BinaryIO]:
        if self.content is not None:
            return io.BytesIO(self.content)
        if self.path == STANDARD_INPUT:
            return nullcontext(sys.stdin.buffer)
        if Path(self.path).is_dir():
            raise ValueError("The folder holds no files. Give a folder of texts or documents.")
        return Path(self.path).open("rb")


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
    files, clutter = list[str](), list[str]()
    for source in sources:
        is_folder = source != STANDARD_INPUT and os.path.isdir(source)  # noqa: PTH112  It never raises.
        below = _files_below(Path(source)) if is_folder else [source]
        # A pattern such as essays/* names clutter too. A file that is named alone is meant.
        left_out = {each for each in below if (is_folder or len(sources) > 1) and _is_clutter(each)}
        left_out.update(each for each in below if is_folder and is_hidden(Path(each).relative_to(source)))
        kept = [each for each in below if each not in left_out]
        files += [source] if is_folder and not kept else kept
        clutter += sorted(left_out)
    if not files:
        return clutter
    if clutter:
        note(left_out_note(clutter))
    return files


def _files_below(folder: Path) -> list[str]:
    return [str(path) for path in sorted(folder.rglob("*")) if _size(str(path)) >= 0 and not _is_our_output(path)]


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
