"""Waiting in turn for a share of something limited."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, TypeVar

from disc.core.cancelling import raise_if_cancelled

Job = TypeVar("Job")

MOST_OF_ONE_VISITOR = 0.75
"""The share that one visitor may hold at once, so that another can begin without waiting for them."""
_SECONDS_BETWEEN_LOOKS = 0.2
_ROUNDING = 1e-9


class Visitor(NamedTuple):
    """A browser's tab or a client, and the address that it may share with a whole class."""

    address: str
    session: str


@dataclass(eq=False)
class Permit:
    """One claim to a share. `granted` is set once it may be used."""

    share: float
    visitor: Visitor | None = None
    granted: threading.Event = field(default_factory=threading.Event)


class WeightedSemaphore:
    """Grants permits while their shares add up to at most 1. Visitors take turns, as `in_turn` says.

    A small share does not overtake, so a large one gets its turn. Permits without a visitor go in order of arrival.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._granted: list[Permit] = []
        self._waiting: list[Permit] = []

    @contextmanager
    def joined(self, share: float, visitor: Visitor | None = None) -> Iterator[Permit]:
        """A permit in the queue. Leaving the block gives it up, granted or not."""
        permit = Permit(min(share, 1.0), visitor)
        with self._lock:
            self._waiting.append(permit)
            self._grant()
        try:
            yield permit
        finally:
            with self._lock:
                (self._granted if permit.granted.is_set() else self._waiting).remove(permit)
                self._grant()

    def place(self, permit: Permit) -> int:
        """1 for the next to be granted, and 0 for one that no longer waits."""
        with self._lock:
            return self._waiting.index(permit) + 1 if permit in self._waiting else 0

    def wait(self, permit: Permit) -> Iterator[int]:
        """The permit's place now and then, until it is granted."""
        while not permit.granted.wait(_SECONDS_BETWEEN_LOOKS):
            raise_if_cancelled()
            yield self.place(permit)

    def _grant(self) -> None:
        self._waiting = in_turn(self._granted, self._waiting, lambda permit: permit.visitor)
        for permit in list(self._waiting):
            if _has_enough(permit, self._granted):
                continue
            if permit.share + sum(each.share for each in self._granted) > 1 + _ROUNDING:
                break
            self._waiting.remove(permit)
            self._granted.append(permit)
            permit.granted.set()


def _has_enough(permit: Permit, granted: list[Permit]) -> bool:
    own = [each.share for each in granted if permit.visitor and each.visitor == permit.visitor]
    return bool(own) and permit.share + sum(own) > MOST_OF_ONE_VISITOR + _ROUNDING


def in_turn(at_work: list[Job], waiting: list[Job], visitor_of: Callable[[Job], Visitor | None]) -> list[Job]:
    """`waiting` in rounds: each address's first job, then its second, and within an address each visitor's likewise.

    A job that is `at_work` has had its round. Within a round, the order stays as it was.
    """
    for fields in (2, 1):
        rounds: defaultdict[object, Iterator[int]] = defaultdict(count)
        round_of = {job: next(rounds[(visitor_of(job) or ())[:fields]]) for job in (*at_work, *waiting)}
        waiting = sorted(waiting, key=round_of.__getitem__)
    return waiting
