"""Throughput of a real vLLM server with the mark and without. Run it in vLLM's environment, on a quiet machine."""

import hashlib
import os
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.answers import inputs
from benchmarks.report import mean, print_table
from tests.vllm_live.server import Server, at_once, running_vllm

_KEY = "the benchmark's key"
_TIMED_ROUNDS, _TIMED_AT_ONCE, _TIMED_TOKENS = 3, 16, 100
_TURN_SECONDS = 0.4
_TIMED: dict[str, dict[str, Any]] = {
    "temperature 1": {},
    "temperature 0.7, top-k 50": {"temperature": 0.7, "top_k": 50},
}


def _request(index: int) -> str:
    return inputs("requests")[index % len(inputs("requests"))]


def _arguments(index: int) -> dict[str, Any]:
    return {"disc_message": hashlib.shake_256(b"message %d" % index).hexdigest(4), "disc_message_type": "bytes"}


@contextmanager
def _two_servers() -> Iterator[tuple[Server, Server]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_vllm(Path(folder, "keyed"), DISC_KEY=_KEY) as keyed,
        running_vllm(Path(folder, "keyless")) as keyless,
    ):
        yield keyed, keyless


def _seconds_in_turns(jobs: dict[int, Callable[[], object]]) -> list[float]:
    """How long each server, named by its process group, works on its job. All but one are paused at any time.

    A shared machine's speed drifts by a tenth within seconds. Short turns give both servers the same drift.
    """
    seconds = dict.fromkeys(jobs, 0.0)
    with ThreadPoolExecutor() as pool:
        try:
            for group in jobs:
                os.killpg(group, signal.SIGSTOP)
            running = {group: pool.submit(job) for group, job in jobs.items()}
            while waiting := [group for group in jobs if not running[group].done()]:
                for group in waiting:
                    start = time.perf_counter()
                    os.killpg(group, signal.SIGCONT)
                    wait([running[group]], _TURN_SECONDS)
                    os.killpg(group, signal.SIGSTOP)
                    seconds[group] += time.perf_counter() - start
        finally:
            for group in jobs:
                os.killpg(group, signal.SIGCONT)
    for job in running.values():
        job.result()
    return list(seconds.values())


def throughput(keyed: Server, keyless: Server) -> None:
    def speeds(options: dict[str, Any]) -> list[float]:
        def ask(server: Server, index: int) -> None:
            xargs = _arguments(index) if server is keyed else None
            server.chat(_request(index), _TIMED_TOKENS, xargs, **options)

        batch = range(_TIMED_AT_ONCE)
        jobs = {each.process_group: partial(at_once, partial(ask, each), batch) for each in (keyless, keyed)}
        return [_TIMED_AT_ONCE * _TIMED_TOKENS / seconds for seconds in _seconds_in_turns({**jobs})]

    def row(name: str) -> list[str]:
        plain, marked = np.array([speeds(_TIMED[name]) for _ in range(_TIMED_ROUNDS)]).T
        return [name, f"{plain.mean():.0f}", f"{marked.mean():.0f}", mean(list(100 * marked / plain), 1)]

    speeds({})  # A server's first requests are slow.
    print_table(["Sampling", "Unmarked tokens/s", "Marked", "Percent"], map(row, _TIMED))


def main() -> None:
    with _two_servers() as servers:
        throughput(*servers)


if __name__ == "__main__":
    main()
