"""Parse a document in a process of its own, which is ended when it takes too much time or memory.

The parsers are partly native code, so nothing else could stop them, and their crashes stay away from the caller.
"""

import json
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import psutil

from disc.documents import limits
from disc.documents.document import Document, Part, Request, literal_cell

_CHILD = Path(__file__).with_name("child.py")
_WATCH_SECONDS = 0.02


def parse_in_child(data: bytes, request: Request) -> Document:
    """Parse `data` in a new process, and wait for its answer."""
    settings = {"path": sys.path, "seconds": limits.MOST_SECONDS, "memory": limits.MOST_MEMORY_BYTES}
    header = json.dumps(settings | {"request": asdict(request)}, default=str).encode()
    # -P keeps this folder off the child's path, where its files would hide modules of the same name.
    command = [sys.executable, "-P", str(_CHILD)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        watch = _Watch(child.pid)
        watch.start()
        try:
            output, _ = child.communicate(header + b"\n" + data)
        finally:
            watch.finished.set()
            watch.join()
            child.kill()
    if watch.passed_limit:
        raise _too_costly(watch.passed_limit)
    if child.returncode:
        raise ValueError(
            "The reader crashed on this file, which is damaged or needs too much memory. Open it and save it again, or "
            "copy and paste the text."
        )
    answer = json.loads(output)
    if "out_of_memory" in answer:
        raise _too_costly(_memory_limit())
    if "refusal" in answer:
        raise ValueError(answer["refusal"])
    text = answer["text"]
    parts = (
        Part(number, start, stop, tuple(literal_cell(column, text, *span) for column, *span in cells), sheet)
        for number, start, stop, sheet, cells in answer["parts"]
    )
    return Document(text, answer["unit"], tuple(parts), tuple(answer["notes"]))


def _memory_limit() -> str:
    return f"{limits.megabytes(limits.MOST_MEMORY_BYTES)} of memory"


def _too_costly(limit: str) -> ValueError:
    return ValueError(f"Reading this file went over the limit of {limit}. Split it, or copy and paste the text.")


class _Watch(threading.Thread):
    """Only Linux enforces a limit on a process's memory, so the parent measures it."""

    def __init__(self, pid: int) -> None:
        super().__init__(daemon=True)
        self.pid = pid
        self.finished = threading.Event()
        self.passed_limit = ""

    def run(self) -> None:
        deadline = time.monotonic() + limits.MOST_SECONDS
        with suppress(psutil.NoSuchProcess):
            child = psutil.Process(self.pid)
            while not self.passed_limit and not self.finished.wait(_WATCH_SECONDS):
                # On Windows, a virtual environment's Python starts the real one.
                family = [*child.children(), child] if psutil.WINDOWS else [child]
                if time.monotonic() > deadline:
                    self.passed_limit = f"{limits.MOST_SECONDS:g} seconds"
                elif sum(each.memory_info().rss for each in family) > limits.MOST_MEMORY_BYTES:
                    self.passed_limit = _memory_limit()
                if self.passed_limit:
                    for each in family:
                        each.kill()
