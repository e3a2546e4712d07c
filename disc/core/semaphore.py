"""Waiting in order of arrival for a share of something limited."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_SECONDS_BETWEEN_LOOKS = 0.2


@dataclass(eq=False)
class Permit:
    """One claim to a share. `granted` is set once it may be used."""

    share: float
    granted: threading.Event = field(default_factory=threading.Event)


class WeightedSemaphore:
    """Grants permits while their shares add up to at most 1. None overtakes, so a large share gets its turn."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._permits: list[Permit] = []

    @contextmanager
    def joined(self, share: float) -> Iterator[Permit]:
        """A permit at the end of the queue. Leaving the block gives it up, granted or not."""
        permit = Permit(min(share, 1.0))
        with self._lock:
            self._permits.append(permit)
            self._grant()
        try:
            yield permit
        finally:
            with self._lock:
                self._permits.remove(permit)
                self._grant()

    def place(self, permit: Permit) -> int:
        """1 for the next to be granted, and 0 for one that no longer waits."""
        with self._lock:
            waiting = [each for each in self._permits if not each.granted.is_set()]
        return waiting.index(permit) + 1 if permit in waiting else 0

    def wait(self, permit: Permit) -> Iterator[int]:
        """The permit's place now and then, until it is granted."""
        while not permit.granted.wait(_SECONDS_BETWEEN_LOOKS):
            yield self.place(permit)

    def _grant(self) -> None:
        taken = 0.0
        for permit in self._permits:
            taken += permit.share
            if taken > 1 + 1e-9:
                break
            permit.granted.set()
