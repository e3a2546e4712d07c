"""Ending long work from another thread, once nobody waits for its result."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_conditions: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("cancelled_when", default=())
if hasattr(os, "register_at_fork"):  # A forked worker goes on to serve other requests.
    os.register_at_fork(after_in_child=lambda: _conditions.set(()))


class Cancelled(BaseException):
    """Like `KeyboardInterrupt`, it passes the handlers for errors."""


@contextmanager
def cancelled_when(condition: Callable[[], bool]) -> Iterator[None]:
    """Once `condition` holds, work in this block ends at its next `raise_if_cancelled`. Blocks may be nested."""
    before = _conditions.set((*_conditions.get(), condition))
    try:
        yield
    finally:
        _conditions.reset(before)


def raise_if_cancelled() -> None:
    """Long work calls it between its steps."""
    if any(condition() for condition in _conditions.get()):
        raise Cancelled
