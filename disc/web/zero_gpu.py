"""On ZeroGPU Spaces a model may run only inside `spaces.GPU`, in a forked process. Elsewhere this does nothing."""

import os
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, ParamSpec, TypeVar

ACTIVE = os.environ.get("SPACES_ZERO_GPU", "").lower() in ("1", "t", "true")
_SECONDS = 60

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")


def on_gpu(task: Callable[Arguments, Iterator[Item]]) -> Callable[Arguments, Iterator[Item]]:
    """For generators whose arguments and items can be pickled."""
    if not ACTIVE:
        return task
    import spaces  # noqa: PLC0415  It brings torch, and only Spaces has it.

    @wraps(task)
    def in_worker(*args: Any, **kwargs: Any) -> Iterator[Item | Exception]:
        try:
            yield from task(*args, **kwargs)
        except (OSError, TypeError, ValueError) as error:
            yield error  # Raised here, it would reach the visitor without its words.

    scheduled = spaces.GPU(duration=_SECONDS)(in_worker)

    @wraps(task)
    def in_server(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Iterator[Item]:
        for item in scheduled(*args, **kwargs):
            if isinstance(item, Exception):
                raise item
            yield item

    return in_server
