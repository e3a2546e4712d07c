"""Reading, token frequencies and throughput on real vLLM servers. Run it in vLLM's environment, on a quiet machine."""

import hashlib
import os
import signal
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.answers import batched_model, inputs
from benchmarks.report import mean, print_table, share
from disc import Reader, Watermark, Writer
from tests.vllm_live.frequencies import compare, first_fork
from tests.vllm_live.server import EXTENSION, MODEL, Server, at_once, running_vllm

_KEY = "the benchmark's key"
_READ_ROUNDS, _READ_AT_ONCE, _READ_TOKENS = 3, 32, 200
_FORKS, _KEYS = ("token", "token", "paper"), 600
_TIMED_ROUNDS, _TIMED_AT_ONCE, _TIMED_TOKENS = 4, 16, 100
_TURN_SECONDS = 0.4
_TIMED: dict[str, tuple[str, dict[str, Any]]] = {
    "temperature 1": ("token", {}),
    "temperature 1, the paper's scheme": ("paper", {}),
    "temperature 0.7, top-k 50": ("token", {"temperature": 0.7, "top_k": 50}),
    "temperature 0.7, top-p 0.9": ("token", {"temperature": 0.7, "top_p": 0.9}),
}


def _request(index: int) -> str:
    return inputs("requests")[index % len(inputs("requests"))]


def _message(index: int) -> bytes:
    return hashlib.shake_256(b"message %d" % index).digest(4)


def _arguments(index: int, scheme: str = "token") -> dict[str, Any]:
    if scheme == "paper":
        return {"disc_message": index % 16, "disc_scheme": scheme}
    return {"disc_message": _message(index).hex(), "disc_message_type": "bytes"}


@contextmanager
def _two_servers(*flags: str) -> Iterator[tuple[Server, Server]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_vllm(Path(folder, "keyed"), *flags, DISC_KEY=_KEY) as keyed,
        running_vllm(Path(folder, "keyless"), *flags) as keyless,
    ):
        yield keyed, keyless


def reading(keyed: Server) -> None:
    model = batched_model(MODEL)
    length: dict[str, Any] = {"max_new_tokens": _READ_TOKENS, "min_new_tokens": _READ_TOKENS}

    def served(index: int) -> str:
        return str(keyed.chat(_request(index), _READ_TOKENS, _arguments(index)).choices[0].message.content)

    def written(index: int) -> str:
        return Writer(_KEY, model).generate(_request(index), _message(index), seed=index, **length).text

    rounds = [range(first, first + _READ_AT_ONCE) for first in range(0, _READ_ROUNDS * _READ_AT_ONCE, _READ_AT_ONCE)]
    texts = {
        "vLLM": [text for some in rounds for text in at_once(served, some)],
        "`Writer`": [text for some in rounds for text in model.run([partial(written, index) for index in some])],
    }
    rows = []
    for name, own in texts.items():
        shares, wrong = [], 0
        for detector in (Watermark(_KEY, MODEL), Reader(_KEY, model)):
            found = [detector.detect(text.strip()) for text in own]
            shares.append(share([each.message == _message(index) for index, each in enumerate(found)]))
            wrong += sum(
                mark.message not in (None, _message(index)) for index, each in enumerate(found) for mark in each.marks
            )
        rows.append([name, len(own), *shares, wrong])
    print_table(["Written by", "Texts", "Read without the model", "Read with it", "Crossed or wrong"], rows)


def frequencies(keyed: Server, keyless: Server) -> None:
    def row(scheme: str, index: int) -> list[object]:
        fork = first_fork(keyed, _request(index), scheme, _KEYS)
        p_value, cells = compare(fork.marked, fork.unmarked(keyless))
        control = compare(fork.marked, fork.unmarked(keyless, temperature=0.85))[0]
        return [scheme, _request(index), fork.marked.total(), cells, f"{p_value:.2g}", f"{control:.2g}"]

    print_table(["Scheme", "Request", "Keys", "Cells", "p", "p against 0.85"], map(row, _FORKS, range(len(_FORKS))))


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
    def speeds(scheme: str, options: dict[str, Any]) -> list[float]:
        def ask(server: Server, index: int) -> None:
            xargs = _arguments(index, scheme) if server is keyed else None
            server.chat(_request(index), _TIMED_TOKENS, xargs, **options)

        batch = range(_TIMED_AT_ONCE)
        jobs = {each.process_group: partial(at_once, partial(ask, each), batch) for each in (keyless, keyed)}
        return [_TIMED_AT_ONCE * _TIMED_TOKENS / seconds for seconds in _seconds_in_turns({**jobs})]

    def row(name: str) -> list[str]:
        plain, marked = np.array([speeds(*_TIMED[name]) for _ in range(_TIMED_ROUNDS)]).T
        return [name, f"{plain.mean():.0f}", f"{marked.mean():.0f}", mean(list(100 * marked / plain), 1)]

    speeds("token", {})  # A server's first requests are slow.
    print_table(["Sampling", "Unmarked tokens/s", "Marked", "Percent"], map(row, _TIMED))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["reading", "frequencies", "throughput"])
    only = parser.parse_args().only
    if only != "frequencies":
        with _two_servers() as servers:
            if only != "reading":
                throughput(*servers)
            if only != "throughput":
                reading(servers[0])
    if only in (None, "frequencies"):
        with _two_servers(*EXTENSION) as servers:
            frequencies(*servers)


if __name__ == "__main__":
    main()
