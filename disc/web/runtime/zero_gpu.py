"""On ZeroGPU Spaces a model may run only inside `spaces.GPU`, in a forked process. Elsewhere this does nothing."""

import math
import os
import time
from collections.abc import Callable, Generator
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from disc.core.errors import EXPECTED_ERRORS

ACTIVE = os.environ.get("SPACES_ZERO_GPU", "").lower() in ("1", "t", "true")
# Cautious guesses for a small model on a data-centre GPU. The search after a reading runs on the CPU.
_SECONDS_TO_START, _SECONDS_TO_FINISH = 3, 2
_WRITTEN_A_SECOND, _READ_A_SECOND = 25, 400

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Task = Callable[Arguments, Generator[Item, None, None]]


def seconds_for(*, written: int = 0, read: int = 0) -> int:
    """What to reserve of a visitor's quota, for so many tokens."""
    return math.ceil(_SECONDS_TO_START + written / _WRITTEN_A_SECOND + read / _READ_A_SECOND + _SECONDS_TO_FINISH)


def deadline(reserved: int) -> float:
    """When a task that starts now should stop and say why, before ZeroGPU ends it without a word."""
    return time.monotonic() + reserved - _SECONDS_TO_FINISH if ACTIVE else math.inf


def on_gpu(task: Task[Arguments, Item], seconds: Callable[..., int]) -> Task[Arguments, Item]:
    """For generators whose arguments and items can be pickled. `seconds` is given the same arguments."""
    if not ACTIVE:
        return task
    import spaces  # noqa: PLC0415  It brings torch, and only Spaces has it.

    @wraps(task)
    def in_worker(*args: Any, **kwargs: Any) -> Generator[Item | Exception, None, None]:
        try:
            yield from task(*args, **kwargs)
        except EXPECTED_ERRORS as error:
            yield error  # Raised here, it would reach the visitor without its words.

    scheduled = spaces.GPU(duration=seconds)(in_worker)

    @wraps(task)
    def in_server(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Generator[Item, None, None]:
        for item in scheduled(*args, **kwargs):
            if isinstance(item, Exception):
                raise item
            yield item

    return in_server
