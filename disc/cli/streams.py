"""The standard streams while a command runs, for when one is closed or cannot be written to."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO


class OutputError(Exception):
    """Standard output failed. As an `OSError` it would be blamed on the input at hand, or ignored by argparse."""


class Output:
    """Passes writes on to a stream, which is None if it was closed. `failure` is why one did not get through."""

    def __init__(self, stream: TextIO | None) -> None:
        self.was_closed = stream is None or stream.closed
        self.failure: OSError | None = None
        self._stream = io.StringIO() if stream is None or self.was_closed else stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            if self.was_closed:
                raise OSError(errno.EBADF, os.strerror(errno.EBADF))
            self._stream.write(text)
        except OSError as error:
            self._fail(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.failure = error
        with suppress(OSError):  # Python would try what is left again as it ends, and then exit with 120.
            _discard_writes(self._stream.fileno())


class _Results(Output):
    """A command may go on without its notes, but not without its results."""

    def _fail(self, error: OSError) -> None:
        super()._fail(error)
        raise OutputError from error


class _ClosedInput(io.RawIOBase):
    def readable(self) -> bool:
        return True

    def readinto(self, _: Any) -> int:
        raise OSError("Standard input is closed. Give the input as an argument, or pipe it in.")


@contextmanager
def guarded() -> Iterator[tuple[Output, Output]]:
    """Replaces the three streams meanwhile, for libraries too, and gives the new standard output and error."""
    before = sys.stdin, sys.stdout, sys.stderr
    for descriptor in (1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # The next file to be opened would take its number, and get what native code prints.
            _discard_writes(descriptor)
    if sys.stdin is None or sys.stdin.closed:
        sys.stdin = io.TextIOWrapper(io.BufferedReader(_ClosedInput()), "utf-8")
    sys.stdout, sys.stderr = outputs = _Results(sys.stdout), Output(sys.stderr)
    try:
        yield outputs
    finally:
        sys.stdin, sys.stdout, sys.stderr = before


def _discard_writes(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)
    os.set_inheritable(descriptor, True)
