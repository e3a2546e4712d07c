"""Continuous batching: each text runs in its caller's thread, and one thread here runs the network for all of them."""

import atexit
import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Generic, TypeVar

from disc.core.arrays import Weights
from disc.core.cancelling import raise_if_cancelled

Row = TypeVar("Row")

# A step for one more row costs far less than another step, so rows that are picking their token are waited for.
_PATIENCE_SECONDS = 0.004


@dataclass(eq=False)
class _Work(Generic[Row]):
    """Without tokens, the row has left."""

    row: Row
    tokens: list[int] = field(default_factory=list, repr=False)
    kept: int = 1
    is_step: bool = False
    result: Future[Weights] = field(default_factory=Future)


class Scheduler(Generic[Row]):
    """Steps, of one token, run together. Pieces of a prompt or of a reading run alone, in order of arrival.

    While both wait they get equal time. An idle row holds nobody up, and no result depends on the rest of its batch.
    Whatever fails is the error of one row alone.
    """

    def __init__(
        self, run: Callable[[Sequence[Row], list[list[int]], int], Weights], release: Callable[[Row], None]
    ) -> None:
        self._run, self._release = run, release
        self._starting, self._process = threading.Lock(), 0
        self._arrivals: SimpleQueue[_Work[Row] | None] = SimpleQueue()
        self._steps: list[_Work[Row]] = []
        self._pieces: deque[_Work[Row]] = deque()
        self._expected: set[Row] = set()

    def step(self, row: Row, token: int) -> Weights:
        return self._wait_for(_Work(row, [token], is_step=True))

    def piece(self, row: Row, tokens: list[int], kept: int) -> Weights:
        return self._wait_for(_Work(row, tokens, kept))

    def leave(self, row: Row) -> None:
        """It takes no lock, since the garbage collector may call it from any thread."""
        self._arrivals.put(_Work(row))

    def _wait_for(self, work: _Work[Row]) -> Weights:
        raise_if_cancelled()
        with self._starting:
            if self._process != os.getpid():  # A forked process has none of its parent's threads.
                self._arrivals = SimpleQueue()
                thread = threading.Thread(target=self._serve, name="disc-scheduler", daemon=True)
                thread.start()
                self._process = os.getpid()
                # Python may abort if it ends while a thread is in native code.
                atexit.register(thread.join)
                atexit.register(self._arrivals.put, None)
        self._arrivals.put(work)
        return work.result.result()

    def _serve(self) -> None:
        lead_of_steps = 0.0
        while self._collect():
            began, both = perf_counter(), bool(self._steps and self._pieces)
            if self._pieces and (lead_of_steps > 0 or not self._steps):
                self._answer([self._pieces.popleft()])
                lead_of_steps -= (perf_counter() - began) * both
            elif self._steps:
                batch, self._steps = self._steps, []
                self._answer(batch)
                lead_of_steps += (perf_counter() - began) * both

    def _collect(self) -> bool:
        """Take in what has arrived. False once Python is ending."""
        with suppress(Empty):
            while True:
                idle = not (self._steps or self._pieces)
                work = self._arrivals.get(timeout=None if idle else _PATIENCE_SECONDS * bool(self._expected))
                if work is None:
                    return False
                self._expected.discard(work.row)
                if work.tokens:
                    (self._steps if work.is_step else self._pieces).append(work)
                else:
                    self._forget(work.row)
        self._expected.clear()
        return True

    def _forget(self, row: Row) -> None:
        # Its caller may have been interrupted while it waited.
        self._steps = [work for work in self._steps if work.row is not row]
        self._pieces = deque(work for work in self._pieces if work.row is not row)
        with suppress(Exception):  # Memory that cannot be given back is no reason to stop serving.
            self._release(row)

    def _answer(self, batch: list[_Work[Row]]) -> None:
        try:
            logits = self._run([work.row for work in batch], [work.tokens for work in batch], batch[0].kept)
            answers = list(zip(batch, logits, strict=True))
        except Exception as error:
            if len(batch) == 1:
                batch[0].result.set_exception(error)
            else:  # Find out whose failure it is.
                for work in batch:
                    self._answer([work])
            return
        for work, each in answers:
            self._expected.add(work.row)
            work.result.set_result(each)
