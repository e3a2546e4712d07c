"""Ctrl-C while a library is being imported, which may turn it into another error or drop it."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SECONDS_TO_REPEAT = 0.02


class _Interrupt(KeyboardInterrupt):
    """Once a plain one has passed through `exec`, `python -m` ends by the signal even if it was caught."""


@contextmanager
def always_stopping() -> Iterator[None]:
    """Any error after Ctrl-C becomes `KeyboardInterrupt`, and one that Python drops in a `__del__` is raised again."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    was_pressed, report_dropped = False, sys.unraisablehook
    repeats: list[threading.Timer] = []

    def interrupt(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise _Interrupt

    def repeat_if_interrupt(dropped: Any) -> None:
        if dropped.exc_type is _Interrupt:
            repeats.append(threading.Timer(_SECONDS_TO_REPEAT, signal.raise_signal, [signal.SIGINT]))
            repeats[-1].start()
        else:
            report_dropped(dropped)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = repeat_if_interrupt
    try:
        yield
    except Exception:
        if not was_pressed:
            raise
        raise _Interrupt from None
    finally:
        for repeat in repeats:
            repeat.cancel()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = report_dropped
    if repeats:
        raise _Interrupt
