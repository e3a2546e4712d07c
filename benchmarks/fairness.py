"""What one visitor's load does to another's wait, through the endpoints of a server with the chat model."""

import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.report import print_table
from disc.models.presets import CHAT_MODEL, GPT2
from disc.web import limits
from disc.web.examples import human_text
from tests.server import connect, running_app

_MOMENT = 1.0


def _seconds(ask: Callable[[], object]) -> float:
    start = time.perf_counter()
    ask()
    return time.perf_counter() - start


def _cancel(jobs: list[Any]) -> None:
    with warnings.catch_warnings(action="ignore"):  # The client cannot know that the server ends the work.
        for job in jobs:
            job.cancel()


def _rows(url: str) -> Iterator[list[str]]:
    greedy, other, prose = connect(url), connect(url), human_text()
    fixed = {"until_read": False, "with_model": False, "api_name": "/generate"}
    write = partial(other.predict, "Why is the sky blue?", "hi", max_new_tokens=3, **fixed)
    check = partial(other.predict, prose[:1000], model=GPT2, with_model=False, api_name="/detect")
    long_prompt = partial(greedy.submit, prose[: limits.PROMPT_CHARACTERS], "hi", **fixed)
    long_check = partial(
        greedy.submit, (prose * 50)[: limits.TEXT_CHARACTERS], model=GPT2, with_model=False, api_name="/detect"
    )
    copy = partial(greedy.submit, "Tell me a story.", "hi", min_new_tokens=200, **fixed)
    for load, submit, count, is_stopped, ask in (
        ("5 prompts of 8,000 characters, stopped", long_prompt, 5, True, write),
        ("9 checks of 500,000 characters, cancelled", long_check, 9, True, check),
        ("9 such checks, running", long_check, 9, False, check),
        ("40 texts, running", copy, 40, False, write),
    ):
        alone = float(np.median([_seconds(ask) for _ in range(5)]))
        jobs = [submit() for _ in range(count)]
        time.sleep(_MOMENT)
        _cancel(jobs if is_stopped else [])
        beside = _seconds(ask)
        _cancel([] if is_stopped else jobs)
        asked = "3 tokens" if ask is write else "a check of 1,000 characters"
        yield [load, asked, f"{alone:.2f} s", f"{beside:.2f} s", f"{beside / alone:.0f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, running_app(Path(folder, "log"), DISC_MODEL=CHAT_MODEL) as app:
        print_table(["One visitor's load", "Another asks for", "Alone", "Beside it", "Ratio"], _rows(app.url))


if __name__ == "__main__":
    main()
