"""A request's wait for its turn, and its work in a thread of its own, where no client's pace can hold it up."""

import contextvars
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from disc.core.cancelling import Cancelled, cancelled_when
from disc.core.semaphore import Visitor, WeightedSemaphore
from disc.models import loading
from disc.models.engine import Engine
from disc.web import limits
from disc.web.runtime import visitors

Item = TypeVar("Item")
Task = Callable[[], Generator[Item, None, None]]

# Each update costs the server work that the model could use, so they come more slowly as more visitors get them.
_LEAST_SECONDS, _SECONDS_A_VISITOR, _MOST_SECONDS = 0.15, 0.025, 2.0


def in_background(work: Callable[[], Item]) -> Future[Item]:
    """Runs `work` in a thread of its own, which does not keep Python from ending."""
    outcome: Future[Item] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except (Exception, Cancelled) as error:
            outcome.set_exception(error)

    # The context has the visitor, whether they have cancelled, and their quota on ZeroGPU.
    threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True).start()
    return outcome


@dataclass(frozen=True)
class Waiting:
    """`place` is 1 for the next in line, and 0 while the model loads or has nothing to show yet.

    Work that needs no model has a blank one.
    """

    model: str
    engine: str
    at_work: str
    place: int = 0

    @property
    def words(self) -> str:
        if self.place:
            busy = "The model is busy with other visitors" if self.model else "Other texts are being checked"
            return f"{busy}. You are number {self.place} in line."
        if not self.model or loading.is_loaded(self.model, self.engine):
            return self.at_work
        return f"The model {loading.status(self.model, self.engine)}"


class JobQueue:
    """A queue for one kind of work. `at_work` is what a visitor is told once their turn has come."""

    def __init__(self, at_work: str) -> None:
        self._at_work = at_work
        self._semaphore, self._joining = WeightedSemaphore(), threading.Lock()
        self._jobs: dict[object, Visitor | None] = {}

    def visitors(self) -> int:
        """At work or in line."""
        return len(self._jobs)

    def serve(
        self, name: str, engine: str, share: Callable[[Engine], float], task: Task[Item]
    ) -> Generator[Item | Waiting, None, None]:
        """The task's latest item now and then, and always its last. Closing this cancels the task.

        Gradio can close a generator only between two items, so one comes every two seconds at most, new or not.
        """
        waiting = Waiting(name, engine, self._at_work)
        return self._serve(waiting, lambda: share(loading.load_model(name, engine=engine)), task)

    def serve_without_model(self, share: float, task: Task[Item]) -> Generator[Item | Waiting, None, None]:
        return self._serve(Waiting("", "", self._at_work), lambda: share, task)

    def _serve(
        self, waiting: Waiting, share: Callable[[], float], task: Task[Item]
    ) -> Generator[Item | Waiting, None, None]:
        visitor = visitors.current()

        def in_turn() -> Generator[Item | Waiting, None, None]:
            try:
                with self._semaphore.joined(share(), visitor) as permit:
                    for place in self._semaphore.wait(permit):
                        yield replace(waiting, place=place)
                    yield waiting
                    yield from task()
            finally:
                with self._joining:
                    del self._jobs[job]

        job: _Job[Item] = _Job(in_turn(), waiting)
        with self._joining:
            is_full = len(self._jobs) >= limits.QUEUE_LENGTH
            if refusal := limits.queue_is_full() if is_full else visitors.why_refused(visitor, self._jobs.values()):
                raise OSError(refusal)
            self._jobs[job] = visitor
        yield from job.watch(lambda: min(max(_LEAST_SECONDS, _SECONDS_A_VISITOR * len(self._jobs)), _MOST_SECONDS))


class _Job(Generic[Item]):
    def __init__(self, updates: Generator[Item | Waiting, None, None], first: Waiting) -> None:
        self._updates = updates
        self._latest: Item | Waiting = first
        self._news, self._abandoned = threading.Event(), threading.Event()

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
            self._abandoned.set()
        if not isinstance(self._latest, Waiting):
            yield self._latest
        outcome.result()  # It raises the task's error.

    def _work(self) -> None:
        with cancelled_when(self._abandoned.is_set), closing(self._updates):
            for update in self._updates:
                if self._abandoned.is_set():
                    break
                is_first = isinstance(self._latest, Waiting) and not isinstance(update, Waiting)
                self._latest = update
                if is_first:
                    self._news.set()
