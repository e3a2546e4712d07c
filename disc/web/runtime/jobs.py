"""A request's wait for its turn, and its work in a thread of its own, where no client's pace can hold it up."""

import contextvars
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from disc.core.cancelling import Cancelled, cancelled_when, raise_if_cancelled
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
    share_done: float | None = None

    @property
    def words(self) -> str:
        if self.place:
            busy = "The model is busy with other visitors" if self.model else "Other texts are being checked"
            return f"{busy}. You are number {self.place} in line."
        if not self.model or loading.is_loaded(self.model, self.engine):
            return self.at_work + ("" if self.share_done is None else f" {self.share_done:.0%}")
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
        """`watch` of a task that runs in its `turn`."""

        def work(tell: Callable[[Item | Waiting], None]) -> None:
            with self.turn(name, engine, share, tell), closing(task()) as items:
                for item in items:
                    raise_if_cancelled()
                    tell(item)

        return self.watch(work, name, engine)

    @contextmanager
    def turn(
        self, name: str, engine: str, share: Callable[[Any], float], tell: Callable[[Waiting], None]
    ) -> Iterator[None]:
        """Waits in this thread for the model, if `name` is not blank, and then in line. `share` is given the model."""
        visitor, job, waiting = visitors.current(), object(), Waiting(name, engine, self._at_work)
        with self._joining:
            is_full = len(self._jobs) >= limits.QUEUE_LENGTH
            if refusal := limits.queue_is_full() if is_full else visitors.why_refused(visitor, self._jobs.values()):
                raise OSError(refusal)
            self._jobs[job] = visitor
        try:
            tell(waiting)
            with self._semaphore.joined(share(name and loading.load_model(name, engine=engine)), visitor) as permit:
                for place in self._semaphore.wait(permit):
                    tell(replace(waiting, place=place))
                raise_if_cancelled()
                tell(waiting)
                yield
        finally:
            with self._joining:
                del self._jobs[job]

    def watch(
        self, work: Callable[[Callable[[Item | Waiting], None]], None], name: str = "", engine: str = ""
    ) -> Generator[Item | Waiting, None, None]:
        """The latest thing that `work` has told, now and then, and always its last. Closing this cancels the work.

        Gradio can close a generator only between two items, so one comes every two seconds at most, new or not.
        """
        latest: Item | Waiting = Waiting(name, engine, self._at_work)
        news, abandoned = threading.Event(), threading.Event()

        def tell(update: Item | Waiting) -> None:
            nonlocal latest
            is_first, latest = isinstance(latest, Waiting) and not isinstance(update, Waiting), update
            if is_first:
                news.set()

        def run() -> None:
            with cancelled_when(abandoned.is_set):
                work(tell)

        outcome = in_background(run)
        outcome.add_done_callback(lambda _: news.set())
        try:
            while True:
                news.wait(min(max(_LEAST_SECONDS, _SECONDS_A_VISITOR * len(self._jobs)), _MOST_SECONDS))
                news.clear()
                if outcome.done():
                    break
                yield latest
        finally:
            abandoned.set()
        if not isinstance(latest, Waiting):
            yield latest
        outcome.result()  # It raises the work's error.
