"""Ctrl-C while a library is being imported."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def never_an_error() -> Iterator[None]:
    """Any error after Ctrl-C becomes `KeyboardInterrupt`. NumPy and others turn that into an `ImportError`."""
    was_pressed = False

    def interrupt(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    is_main_thread = threading.current_thread() is threading.main_thread()
    may_handle = is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if may_handle:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if was_pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        if may_handle:
            signal.signal(signal.SIGINT, signal.default_int_handler)
