"""What the commands print: results, notes, errors and progress."""

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import Any, TypeVar

from tqdm import tqdm

from disc.core.display import printable

FAILED = 2
EXPECTED_ERRORS = (OSError, TypeError, ValueError)
_SECONDS_BEFORE_BAR = 2
_SECONDS_BETWEEN_LINES = 5

Item = TypeVar("Item")


def describe(error: Exception) -> str:
    return f"{error.strerror}. Check the path." if isinstance(error, OSError) and error.strerror else str(error)


def note(text: str) -> None:
    tqdm.write(printable(text), file=sys.stderr)


def quieten_model_loading() -> None:
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "error")
    if not sys.stderr.isatty():
        os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")


def report_error(error: Exception, source: str | None = None) -> None:
    note(f"disc: {source + ': ' if source else ''}{describe(error)}")


def print_line(line: str) -> None:
    tqdm.write(line, file=sys.stdout)
    sys.stdout.flush()


def print_json(record: dict[str, Any]) -> None:
    print_line(json.dumps(record))


def with_progress(items: Iterable[Item], unit: str) -> Iterator[Item]:
    """Once the work has proved long: a bar on a terminal, and else a line now and then."""
    if sys.stderr.isatty():
        yield from tqdm(items, unit=f" {unit}", delay=_SECONDS_BEFORE_BAR, leave=False)
        return
    total = f" of {len(items):,}" if isinstance(items, Sized) else ""
    due = time.monotonic() + _SECONDS_BETWEEN_LINES
    for done, item in enumerate(items):
        if time.monotonic() > due:
            note(f"{done:,}{total} {unit} done")
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
        yield item
