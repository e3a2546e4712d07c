"""A request's wait for the model, and its work in a thread of its own, where no client's pace can hold it up."""

import contextvars
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass
from typing import Generic, TypeVar

from disc.core.semaphore import WeightedSemaphore
from disc.models import loading
from disc.models.engine import Engine
from disc.web import limits

Item = TypeVar("Item")

# Each update costs the server work that the model could use, so they come more slowly as more visitors get them.
_LEAST_SECONDS, _SECONDS_A_VISITOR, _MOST_SECONDS = 0.15, 0.025, 2.0


def in_background(work: Callable[[], Item]) -> Future[Item]:
    """Runs `work` in a thread of its own, which does not keep Python from ending."""
    outcome: Future[Item] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    # ZeroGPU finds the visitor's quota in the context.
    threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True).start()
    return outcome


@dataclass(frozen=True)
class Waiting:
    """`place` is 1 for the next in line, and 0 while the model loads or has nothing to show yet."""

    model: str
    engine: str
    at_work: str
    place: int = 0

    @property
    def words(self) -> str:
        if self.place:
            return f"The model is busy with other visitors. You are number {self.place} in line."
        if loading.is_loaded(self.model, self.engine):
            return self.at_work
        return f"The model {loading.status(self.model, self.engine)}"


class JobQueue:
    """A queue for one kind of work. `at_work` is what a visitor is told once their turn has come."""

    def __init__(self, at_work: str) -> None:
        self._at_work = at_work
        self._semaphore = WeightedSemaphore()
        self._jobs: set[object] = set()

    def visitors(self) -> int:
        """At work or in line."""
        return len(self._jobs)

    def serve(
        self, name: str, engine: str, share: Callable[[Engine], float], task: Callable[[], Generator[Item, None, None]]
    ) -> Generator[Item | Waiting, None, None]:
        """The task's latest item now and then, and always its last. Closing this stops the task.

        Gradio can close a generator only between two items, so one comes every two seconds at most, new or not.
        """
        if len(self._jobs) >= limits.QUEUE_LENGTH:
            raise OSError(limits.queue_is_full())

        def in_turn() -> Generator[Item | Waiting, None, None]:
            try:
                with self._semaphore.joined(share(loading.load_model(name, engine=engine))) as permit:
                    for place in self._semaphore.wait(permit):
                        yield Waiting(name, engine, self._at_work, place)
                    yield Waiting(name, engine, self._at_work)
                    yield from task()
            finally:
                self._jobs.discard(job)

        job: _Job[Item] = _Job(in_turn(), Waiting(name, engine, self._at_work))
        self._jobs.add(job)
        yield from job.watch(lambda: min(max(_LEAST_SECONDS, _SECONDS_A_VISITOR * len(self._jobs)), _MOST_SECONDS))


class _Job(Generic[Item]):
    def __init__(self, updates: Generator[Item | Waiting, None, None], first: Waiting) -> None:
        self._updates = updates
        self._latest: Item | Waiting = first
        self._news, self._abandoned = threading.Event(), False

    def watch(self, pause: Callable[[], float]) -> Iterator[Item | Waiting]:
        outcome = in_background(self._work)
        outcome.add_done_callback(lambda _: self._news.set())
        try:
            while True:
                self._news.wait(pause())
                self._news.clear()
                if outcome.done():
                    break
                yield self._latest
        finally:
            self._abandoned = True
        if not isinstance(self._latest, Waiting):
            yield self._latest
        outcome.result()  # It raises the task's error.

    def _work(self) -> None:
        with closing(self._updates):
            for update in self._updates:
                if self._abandoned:
                    break
                is_first = isinstance(self._latest, Waiting) and not isinstance(update, Waiting)
                self._latest = update
                if is_first:
                    self._news.set()
