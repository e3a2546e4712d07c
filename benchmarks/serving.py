"""The chat model through the page's endpoint, for one visitor and for thirty, against float32 `generate`."""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from gradio_client import Client

from benchmarks.answers import inputs
from benchmarks.report import peak_megabytes, print_table
from disc.models.presets import CHAT_MODEL, preset_for
from disc.models.torch_engine import LanguageModel, from_name
from disc.web import limits
from disc.web.examples import human_text
from tests.server import connect, running_app

_CLASS, _ROUNDS, _ALONE = 30, 3, 6
_BASELINE_TOKENS = 200
_FIXED = {"max_new_tokens": 200, "until_read": False, "with_model": False, "system": ""}
_DEFAULTS: dict[str, Any] = {}
# The most memory: texts that run to the limit, with the model reading along for as long as it can.
_LONGEST = {"min_new_tokens": 900, "message": "qz7#xk0@vj9$wq2!zx5&kq8*jv3^"}

Row = tuple[str, str]


@dataclass(frozen=True)
class Visit:
    first_token: float
    seconds: float
    tokens: int
    text: str


def _name(number: int) -> str:
    return inputs("names")[number % len(inputs("names"))]


def _request(number: int) -> str:
    return inputs("requests")[number % len(inputs("requests"))]


def _visit(client: Client, number: int, options: dict[str, Any]) -> Visit:
    order = {"prompt": _request(number), "message": _name(number), "key": f"key {number}", "seed": number} | options
    start = time.perf_counter()
    job = client.submit(**order, api_name="/generate")
    while not (job.done() or any(update["tokens"] for update in job.outputs())):
        time.sleep(0.02)
    first_token = time.perf_counter() - start
    written = job.result()
    return Visit(first_token, time.perf_counter() - start, written["tokens"], written["text"])


def _baseline(model: LanguageModel, number: int) -> float:
    """Tokens a second."""
    import torch

    prompt, start = torch.tensor([model.encode_prompt(_request(number))]), time.perf_counter()
    lengths = {"max_new_tokens": _BASELINE_TOKENS, "min_new_tokens": _BASELINE_TOKENS}
    model.network.generate(prompt, do_sample=True, top_k=0, temperature=preset_for(CHAT_MODEL).temperature, **lengths)
    return _BASELINE_TOKENS / (time.perf_counter() - start)


def _speed(rates: list[float], baselines: list[float]) -> str:
    ratios = np.divide(rates, baselines)
    return f"{np.median(rates):.0f} tokens a second, {np.median(ratios):.1f}× ({ratios.min():.1f}–{ratios.max():.1f})"


def _alone(client: Client, model: LanguageModel) -> Iterator[Row]:
    runs = [
        (_visit(client, number, _FIXED), _baseline(model, number), _visit(client, number, _DEFAULTS))
        for number in range(_ALONE)
    ]
    fixed, baselines, until_read = map(list, zip(*runs, strict=True))
    yield "`generate` in float32, one row", f"{np.median(baselines):.1f} tokens a second"
    for what, visits in (("One visitor", fixed), ("One visitor, with no options", until_read)):
        yield what, _speed([each.tokens / each.seconds for each in visits], baselines)
    yield "First token, one visitor", f"{np.median([each.first_token for each in fixed]):.2f} s"


def _round(clients: list[Client], first: int, options: list[dict[str, Any]]) -> tuple[list[Visit], float, list[float]]:
    """Also their tokens a second in all, and the times of plain detections meanwhile."""
    start, checks = time.perf_counter(), []
    with ThreadPoolExecutor(len(clients)) as pool:
        futures = [pool.submit(_visit, *each) for each in zip(clients, count(first), options, strict=False)]
        for _ in range(3):
            time.sleep(4)
            asked = time.perf_counter()
            clients[0].predict(human_text()[:1000], with_model=False, api_name="/detect")
            checks.append(time.perf_counter() - asked)
    visits = [future.result() for future in futures]
    return visits, sum(each.tokens for each in visits) / (time.perf_counter() - start), checks


def _without_reading(tokens: int) -> dict[str, Any]:
    tokens = min(tokens, limits.NEW_TOKENS)  # An answer may pass it, to end its sentence.
    return {
        "until_read": False,
        "with_model": False,
        "min_new_tokens": tokens,
        "max_new_tokens": tokens,
    }


def _reads_back(client: Client, number: int, visit: Visit) -> bool:
    """Once it is run into one paragraph, which the stopping rule must have foreseen."""
    found = client.predict(" ".join(visit.text.split()), f"key {number}", api_name="/detect")
    return bool(found["message"] == _name(number))


def _together(app: Any, model: LanguageModel) -> Iterator[Row]:
    clients = [connect(app.url, httpx_kwargs={"timeout": 120}) for _ in range(_CLASS)]
    for what, options in (("Thirty visitors", _FIXED), ("Thirty, with no options", _DEFAULTS)):
        visits: list[Visit] = []
        read: list[bool] = []
        rates, unread, baselines, checks, peaks, after = [], [], [], [], [], []
        for first in range(0, _ROUNDS * _CLASS, _CLASS):
            Path(f"/proc/{app.pid}/clear_refs").write_text("5")
            made, rate, waits = _round(clients, first, [options] * _CLASS)
            if options is _DEFAULTS:
                with ThreadPoolExecutor(_CLASS) as pool:
                    read += pool.map(_reads_back, clients, range(first, first + _CLASS), made)
            visits += made
            rates.append(rate)
            checks.extend(waits)
            peaks.append(f"{peak_megabytes(app.pid):,.0f}")
            after.append(f"{psutil.Process(app.pid).memory_info().rss / 1e6:,.0f}")
            baselines.append(_baseline(model, first))
            if options is _DEFAULTS:
                unread.append(_round(clients, first, [_without_reading(each.tokens) for each in made])[1])
        yield f"{what}, in all", _speed(rates, baselines)
        if unread:
            shares = ", ".join(f"{each:.0%}" for each in np.divide(rates, unread))
            yield "… against the same texts' lengths with no reading, in each round", shares
        for name, times in (
            ("first token", [each.first_token for each in visits]),
            ("whole text", [each.seconds for each in visits]),
            ("a plain detection meanwhile", checks),
        ):
            yield f"… {name}: median and slowest", f"{np.median(times):.1f} s, {max(times):.1f} s"
        if read:
            yield "… their own message read, as one paragraph", f"{sum(read)} of {len(read)}"
        yield "… the server's memory: peak in each round; after each", f"{', '.join(peaks)}; {', '.join(after)} MB"
    longest = _round(clients, 0, [_LONGEST] * _CLASS)[0]
    tokens = np.mean([each.tokens for each in longest])
    yield f"Peak memory, thirty texts of {tokens:,.0f} tokens on average", f"{peak_megabytes(app.pid):,.0f} MB"


def _measure() -> Iterator[Row]:
    model = from_name(CHAT_MODEL)
    with tempfile.TemporaryDirectory() as folder:
        start_app = partial(running_app, Path(folder, "log"), DISC_MODEL=CHAT_MODEL, DISC_CACHE=folder)
        for kind in ("Cold", "Warm"):
            started = time.perf_counter()
            with start_app() as app:
                opened, client = time.perf_counter() - started, connect(app.url)
                asked, visit = time.perf_counter() - started, _visit(client, 0, _FIXED)
                times = f"{opened:.0f} s, {asked + visit.first_token:.0f} s, {asked + visit.seconds:.0f} s"
                yield f"{kind} start to the page, the first token and the first answer", times
                if kind == "Warm":
                    yield from _alone(client, model)
                    yield from _together(app, model)


if __name__ == "__main__":
    print_table(["What", "Measured"], _measure())
