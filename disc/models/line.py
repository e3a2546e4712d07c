"""Waiting in order of arrival for a share of something limited."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_SECONDS_BETWEEN_LOOKS = 0.2


@dataclass(eq=False)
class Ticket:
    share: float
    called: threading.Event = field(default_factory=threading.Event)


class Line:
    """Tickets are called while their shares add up to at most 1. None overtakes, so a large share gets its turn."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tickets: list[Ticket] = []

    @contextmanager
    def joined(self, share: float) -> Iterator[Ticket]:
        """Wait for the ticket to be `called`, or leave sooner."""
        ticket = Ticket(min(share, 1.0))
        with self._lock:
            self._tickets.append(ticket)
            self._call()
        try:
            yield ticket
        finally:
            with self._lock:
                self._tickets.remove(ticket)
                self._call()

    def place(self, ticket: Ticket) -> int:
        """1 for the next to be called, and 0 for one that no longer waits."""
        with self._lock:
            waiting = [each for each in self._tickets if not each.called.is_set()]
        return waiting.index(ticket) + 1 if ticket in waiting else 0

    def wait(self, ticket: Ticket) -> Iterator[int]:
        """The ticket's place now and then, until it is called."""
        while not ticket.called.wait(_SECONDS_BETWEEN_LOOKS):
            yield self.place(ticket)

    def _call(self) -> None:
        taken = 0.0
        for ticket in self._tickets:
            taken += ticket.share
            if taken > 1 + 1e-9:
                break
            ticket.called.set()
