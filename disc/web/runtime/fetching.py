"""Loads that a request can do without. One that hangs or fails costs the first request a wait, and no later one."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from disc.models.loading import load_model
from disc.text.vocabulary import Vocabulary, load_vocabulary
from disc.web.runtime.jobs import in_background

_SECONDS_OF_PATIENCE, _SECONDS_BETWEEN_TRIES = 10.0, 600.0


@dataclass(frozen=True)
class _Load:
    outcome: Future[Any]
    is_first_try: bool
    started: float = field(default_factory=time.monotonic)

    @property
    def has_succeeded(self) -> bool:
        return self.outcome.done() and self.outcome.exception() is None

    @property
    def is_due_again(self) -> bool:
        has_failed = self.outcome.done() and not self.has_succeeded
        return has_failed and time.monotonic() - self.started > _SECONDS_BETWEEN_TRIES


_loads: dict[tuple[str, ...], _Load] = {}
_lock = threading.Lock()


def vocabularies(names: Sequence[str]) -> dict[str, Vocabulary | None]:
    """None for those that cannot be had soon. If none can, it waits for the first, whose failure is an error."""
    if len(names) == 1:
        return {names[0]: load_vocabulary(names[0])}
    loads = {name: _started(("tokenizer", name), partial(load_vocabulary, name)) for name in names}
    for load in loads.values():
        if load.is_first_try:
            wait([load.outcome], max(0.0, load.started + _SECONDS_OF_PATIENCE - time.monotonic()))
    had = {name: load.outcome.result() for name, load in loads.items() if load.has_succeeded}
    if not had and (error := loads[names[0]].outcome.exception()):
        raise OSError(str(error))
    return dict.fromkeys(names) | (had or {names[0]: loads[names[0]].outcome.result()})


def retry_model(name: str, engine: str) -> None:
    """In the background, and only now and then."""
    _started(("model", name, engine), partial(load_model, name, engine=engine))


def _started(what: tuple[str, ...], load: Callable[[], Any]) -> _Load:
    with _lock:
        if what not in _loads or _loads[what].is_due_again:
            _loads[what] = _Load(in_background(load), is_first_try=what not in _loads)
        return _loads[what]
