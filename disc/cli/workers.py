"""Processes that share work, and give its results in order.

The standard pools cannot both stop at once and survive a worker's death. Each worker here has a pipe of its own.
"""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Generic, Self, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Results that may wait behind a slow one, for each worker. It bounds the memory.
_AHEAD = 32
_SECONDS_TO_END = 2
_DIED = "The process that worked on it ended early, perhaps for lack of memory. Check it again with fewer --jobs."


@dataclass
class _Slot:
    done: bool = False
    outcome: Any = None


class Workers(Generic[Shared]):
    """`shared` reaches each worker through its pipe, so it may hold a key. With a `count` of 1, no process starts."""

    def __init__(self, count: int, shared: Shared) -> None:
        self._count, self._shared = count if count > 1 else 0, shared
        self._processes: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, _Slot] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes.values():
            process.terminate()
        for pipe in list(self._processes):
            self._end(pipe)

    def map(
        self,
        work: Callable[[Shared, Item], Outcome],
        items: Iterable[Item],
        stays_here: Callable[[Item], bool] = lambda _: False,
    ) -> Iterator[Outcome | ChildProcessError]:
        """`items` are taken only as workers become free, and may themselves come from another `map`."""
        slots: deque[_Slot] = deque()
        for item in items:
            if not self._count or stays_here(item):
                slots.append(_Slot(True, work(self._shared, item)))
            else:
                slots.append(self._send(work, item))
            while slots and (slots[0].done or len(slots) > _AHEAD * self._count):
                yield self._outcome(slots.popleft())
        while slots:
            yield self._outcome(slots.popleft())

    def _outcome(self, slot: _Slot) -> Any:
        while not slot.done:
            self._collect()
        return slot.outcome

    def _send(self, *call: Any) -> _Slot:
        while len(self._busy) == self._count:
            self._collect()
        # All start before any is written to, since a write waits for the worker's imports.
        for new in [self._start() for _ in range(self._count - len(self._processes))]:
            with suppress(OSError):  # A dead worker shows when its result is due.
                new.send(self._shared)
        pipe = next(each for each in self._processes if each not in self._busy)
        slot = self._busy[pipe] = _Slot()
        with suppress(OSError):
            pipe.send(call)
        return slot

    def _collect(self) -> None:
        ready = wait(list(self._busy))
        for pipe in [each for each in self._busy if each in ready]:
            slot = self._busy.pop(pipe)
            try:
                slot.outcome = pipe.recv()
            except (EOFError, OSError):
                slot.outcome = ChildProcessError(_DIED)
                self._end(pipe)
            slot.done = True

    def _start(self) -> Connection:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,))
        # The worker inherits this, so that Ctrl-C during its imports prints no traceback.
        before = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            process.start()
            self._processes[ours] = process
        finally:
            signal.signal(signal.SIGINT, before)
        theirs.close()
        return ours

    def _end(self, pipe: Connection) -> None:
        process = self._processes.pop(pipe)
        pipe.close()
        process.join(_SECONDS_TO_END)
        process.kill()
        process.join()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):  # The command has ended.
        shared = pipe.recv()
        # As an exception, so that a parser's own process is ended too. The imports that `shared` needs are over.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        while True:
            work, item = pipe.recv()
            pipe.send(work(shared, item))
