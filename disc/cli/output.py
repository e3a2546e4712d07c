"""What the commands print: results, notes, errors and progress."""

import errno
import json
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import Any, Self, TypeVar

from tqdm import tqdm

from disc.core.display import printable

_SECONDS_BEFORE_BAR = 2
_SECONDS_BETWEEN_LINES = 5
_REMEDIES = {
    errno.EBADF: "The stream is not open in that direction. Check the command's < and >.",
    errno.EIO: "Check the disk or the terminal.",
    **dict.fromkeys([errno.ENOSPC, errno.EDQUOT, errno.EFBIG], "Free some space, or write to another disk."),
    **dict.fromkeys([errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EAGAIN], "Close other programs, and try again."),
}

Item = TypeVar("Item")


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno and error.strerror:
        return f"{error.strerror}. {_REMEDIES.get(error.errno, 'Check the path.')}"
    return str(error)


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


class Progress:
    """Once the work has proved long: a bar on a terminal, and else a line now and then."""

    def __init__(self, total: int | None, unit: str) -> None:
        self._done, self._total, self._unit = 0, total, unit
        self._due = time.monotonic() + _SECONDS_BETWEEN_LINES
        self._bar = None
        if sys.stderr.isatty():
            self._bar = tqdm(total=total, unit=f" {unit}", delay=_SECONDS_BEFORE_BAR, leave=False, miniters=1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.clear()  # A line that was printed above it may have drawn it before its time.
            self._bar.close()

    def grow(self, more: int) -> None:
        self._total = (self._total or 0) + more
        if self._bar is not None:
            self._bar.total = self._total

    def show(self, done: int, total: int) -> None:
        self.grow(total - (self._total or 0))
        self.advance(done - self._done)

    def advance(self, more: int = 1) -> None:
        self._done += more
        if self._bar is not None:
            self._bar.update(more)
        elif time.monotonic() > self._due and self._done != self._total:
            note(f"{self._done:,}{f' of {self._total:,}' if self._total else ''} {self._unit} done")
            self._due = time.monotonic() + _SECONDS_BETWEEN_LINES

    def counting(self, items: Iterable[Item]) -> Iterator[Item]:
        """For items that are done when they come."""
        for item in items:
            self.advance()
            yield item


def with_progress(items: Iterable[Item], unit: str) -> Iterator[Item]:
    with Progress(len(items) if isinstance(items, Sized) else None, unit) as progress:
        for item in items:
            yield item
            progress.advance()
