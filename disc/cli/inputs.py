"""Turn files, folders, standard input and JSON Lines into jobs, so that one bad input spoils only itself."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from disc.cli.output import EXPECTED_ERRORS, describe, print_json, report_error
from disc.documents.plain_text import read_text

MOST_TEXT_BYTES = 10 << 20
# UTF-16 doubles the size of the same text.
_MOST_FILE_BYTES = 2 * MOST_TEXT_BYTES + 2
_MOST_BATCH_BYTES = 1 << 30
STANDARD_INPUT = "-"

Record = dict[str, Any]


@dataclass
class Job:
    source: str
    load: Callable[[], Record]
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


def read_source(source: str, most_bytes: int = _MOST_FILE_BYTES) -> str:
    limit = f"{MOST_TEXT_BYTES >> 20} MB a text" if most_bytes == _MOST_FILE_BYTES else None
    if source == STANDARD_INPUT:
        return read_text(sys.stdin.buffer, most_bytes, limit)
    with Path(source).open("rb") as file:
        return read_text(file, most_bytes, limit)


def expand_folders(sources: Iterable[str]) -> list[str]:
    """A folder stands for every file below it, hidden ones aside."""
    files = []
    for source in sources:
        if source == STANDARD_INPUT or not Path(source).is_dir():
            files.append(source)
            continue
        below = sorted(path for path in Path(source).rglob("*") if path.is_file())
        visible = [path for path in below if not any(part.startswith(".") for part in path.relative_to(source).parts)]
        files += map(str, visible) if visible else [source]
    return files


def file_job(source: str) -> Job:
    def load() -> Record:
        if source != STANDARD_INPUT and Path(source).is_dir():
            raise ValueError("The folder holds no files. Give a folder of text files.")
        return {"text": read_source(source)}

    return Job(source, load)


def line_jobs(source: str) -> Iterator[Job]:
    try:
        # Not splitlines(): JSON strings may hold other line separators as they are.
        lines = read_source(source, _MOST_BATCH_BYTES).replace("\r\n", "\n").replace("\r", "\n").split("\n")
        if not any(map(str.strip, lines)):
            raise ValueError("The input is empty. Give one JSON object a line.")
    except EXPECTED_ERRORS as error:
        yield Job(source, partial(_fail, error))
        return
    for number, line in enumerate(lines, start=1):
        if line.strip():
            yield Job(f"{source}:{number}", partial(_parse_line, line))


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
