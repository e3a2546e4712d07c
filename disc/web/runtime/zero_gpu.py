"""On ZeroGPU Spaces a model may run only inside `spaces.GPU`, in a forked process. Elsewhere this does nothing."""

import logging
import math
import os
import re
import time
from collections.abc import Callable, Generator
from contextlib import closing
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import gradio as gr

from disc.core.display import counted
from disc.core.errors import EXPECTED_ERRORS
from disc.text.pretrained import first_line

ACTIVE = os.environ.get("SPACES_ZERO_GPU", "").lower() in ("1", "t", "true")
# Cautious guesses for a small model on a data-centre GPU. The search after a reading runs on the CPU.
_SECONDS_TO_START, _SECONDS_TO_FINISH = 3, 2
_WRITTEN_A_SECOND, _READ_A_SECOND = 25, 400

_MORE = "Visitors who are signed in to Hugging Face get more, and PRO accounts the most."
# By a phrase in the error of `spaces`, which gives its refusals no types.
_REFUSALS = {
    "runs limit": f"Your GPU runs on Hugging Face are used up for now. Try again later. {_MORE}",
    "reached its GPU limit": "The GPU quota for visitors whom Hugging Face cannot identify is used up. "
    "Open the Space from its page there, or try again later.",
    "larger than the maximum": "This needs more GPU time than Hugging Face gives you at once. Try a shorter text.",
    "allocated to running tasks": "Your other requests hold all of your GPU quota. Try again once they have ended.",
    "No GPU was available": "Hugging Face had no GPU free. Try again in a minute.",
    "Expired": "Hugging Face's permission for this page to use a GPU has expired. Reload the page.",
}
_FAILURE = "The GPU failed, or ran out of time. Try again, and if it fails once more, try a shorter text."

_log = logging.getLogger("disc")

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Task = Callable[Arguments, Generator[Item, None, None]]


class NoGpuError(OSError):
    """ZeroGPU refused a run, or the run failed. Its words are plain text, with the cause and the remedy."""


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

    def in_worker(_reserved: int, *args: Any, **kwargs: Any) -> Generator[Item | Exception, None, None]:
        try:
            yield from task(*args, **kwargs)
        except EXPECTED_ERRORS as error:
            yield error  # Raised here, it would reach the visitor without its words.

    scheduled = spaces.GPU(duration=lambda reserved, *_, **__: reserved)(in_worker)

    @wraps(task)
    def in_server(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Generator[Item, None, None]:
        with closing(_in_our_words(scheduled(seconds(*args, **kwargs), *args, **kwargs))) as items:
            for item in items:
                if isinstance(item, Exception):
                    raise item
                yield item

    return in_server


def _in_our_words(run: Generator[Item, None, None]) -> Generator[Item, None, None]:
    """`spaces` words its errors for Gradio's toasts, some in HTML, and lets those of its connection through."""
    try:
        yield from run
    except Exception as error:
        if not isinstance(error, gr.Error):
            _log.warning("disc: ZeroGPU failed with %s: %s", type(error).__name__, first_line(error))
        raise NoGpuError(_cause_and_remedy(str(error))) from None


def _cause_and_remedy(said: str) -> str:
    if quota := re.search(r"(\d+)s requested vs\. (-?\d+)s left\)\. Try again in (?:(\d+) days?, )?(\d+):(\d+)", said):
        needed, left, days, hours, minutes = (int(each or 0) for each in quota.groups())
        wait = counted(24 * days + hours + 1, "hour") if days or hours else counted(minutes + 1, "minute")
        return (
            f"Your GPU quota on Hugging Face is too low: this needs {needed} seconds, and it has {max(left, 0)} left. "
            f"Try again in {wait}. {_MORE}"
        )
    return next((ours for theirs, ours in _REFUSALS.items() if theirs in said), _FAILURE)
