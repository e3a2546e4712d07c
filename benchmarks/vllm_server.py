"""Reading, token frequencies and throughput on real vLLM servers. Run it in vLLM's environment, on a quiet machine."""

import hashlib
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Iterator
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
_READ_ROUNDS, _READ_AT_ONCE, _READ_TOKENS = 4, 32, 200
_FORKS, _KEYS = 3, 600
_TIMED_ROUNDS, _TIMED_AT_ONCE, _TIMED_TOKENS = 6, 16, 100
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
    model, length = batched_model(MODEL), {"max_new_tokens": _READ_TOKENS, "min_new_tokens": _READ_TOKENS}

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

    cases = [(scheme, first + index) for scheme, first in (("token", 0), ("paper", _FORKS)) for index in range(_FORKS)]
    print_table(["Scheme", "Request", "Keys", "Cells", "p", "p against 0.85"], (row(*case) for case in cases))


def throughput(keyed: Server, keyless: Server) -> None:
    def speed(server: Server, scheme: str, options: dict[str, Any]) -> float:
        def ask(index: int) -> int:
            xargs = _arguments(index, scheme) if server is keyed else None
            return int(server.chat(_request(index), _TIMED_TOKENS, xargs, **options).usage.completion_tokens)

        start = time.perf_counter()
        return float(sum(at_once(ask, range(_TIMED_AT_ONCE))) / (time.perf_counter() - start))

    def row(name: str) -> list[str]:
        speeds: dict[str, list[float]] = {keyless.url: [], keyed.url: []}
        for turn in range(_TIMED_ROUNDS):
            for server in (keyless, keyed) if turn % 2 else (keyed, keyless):
                speeds[server.url].append(speed(server, *_TIMED[name]))
        plain, marked = np.array(list(speeds.values()))
        return [name, f"{plain.mean():.0f}", f"{marked.mean():.0f}", mean(list(100 * marked / plain), 1)]

    for server in (keyed, keyless):
        speed(server, "token", {})  # Both then have the prompts in their caches.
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
