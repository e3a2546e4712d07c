"""The served page: start-up, first token, stopping, a classroom and memory; and its speed against plain `generate`."""

import copy
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import torch
from playwright.sync_api import sync_playwright

from benchmarks.corpus import Setting, load_network, samples
from benchmarks.report import parse_options, peak_megabytes, print_table
from benchmarks.speed import median_seconds
from disc.models.sampling import Sampling
from disc.models.torch_engine import cpu_has_bfloat16, to_centred_bfloat16
from disc.text.vocabulary import DEFAULT_MODEL
from disc.web import presets, writing
from disc.web.host import Host
from tests.browser import find_browser
from tests.server import connect, running_app

_PUPILS = 30
_ROUNDS = 3
_TOKENS = 200
_HAS_TEXT = "document.querySelector('#suspect textarea').value.length > 0"

Row = tuple[str, str]


def _in_browser(url: str, started: float, browser: Any) -> Iterator[Row]:
    for moment in ("as soon as the page opens", "with the model loaded"):
        page = browser.new_page()
        page.goto(url)
        generate = page.get_by_role("button", name="Generate", exact=True)
        generate.wait_for()
        clicked = time.perf_counter()
        if "opens" in moment:
            yield "From start to a usable page, weights already downloaded", f"{clicked - started:.1f} s"
        generate.click()
        page.wait_for_function(_HAS_TEXT, timeout=120_000)
        yield f"From Generate to the first token, {moment}", f"{time.perf_counter() - clicked:.2f} s"
        page.close()


def _pupil(url: str, number: int) -> tuple[bool, float]:
    client, key, message = connect(url), f"key {number}", f"{number:02}"
    written = client.predict(presets.BASE.prompt, message, key, max_new_tokens=10, api_name="/generate")
    start = time.perf_counter()
    found = client.predict(written["text"], key, api_name="/detect")
    seconds = time.perf_counter() - start
    client.close()
    return found["message"] == message, seconds


def _served() -> Iterator[Row]:
    path = find_browser()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser, started = playwright.chromium.launch(executable_path=path), time.perf_counter()
        with running_app(Path(folder, "log"), DISC_MODEL=DEFAULT_MODEL) as app:
            yield from _in_browser(app.url, started, browser)
            results: list[tuple[bool, float]] = []
            memory = []
            for first in range(0, _ROUNDS * _PUPILS, _PUPILS):
                with ThreadPoolExecutor(_PUPILS) as pool:
                    results += pool.map(partial(_pupil, app.url), range(first, first + _PUPILS))
                memory.append(f"{psutil.Process(app.pid).memory_info().rss / 1e6:,.0f}")
            right, waits = zip(*results, strict=True)
            yield f"{_ROUNDS} rounds of {_PUPILS} clients at once: own message read", f"{sum(right)} of {len(right)}"
            yield "Their detections: median and slowest", f"{np.median(waits):.2f} s, {max(waits):.2f} s"
            yield "The server's memory after each round", ", ".join(memory) + " MB"
            yield "Its peak memory", f"{peak_megabytes(app.pid):,.0f} MB"


def _generating(options: Any) -> Iterator[Row]:
    network, tokenizer = load_network(DEFAULT_MODEL, packed=False)
    order = Host((DEFAULT_MODEL,)).order(None, presets.BASE.prompt, Sampling(_TOKENS, _TOKENS), "", "hello", "token", 4)
    lengths = {"max_new_tokens": _TOKENS, "min_new_tokens": _TOKENS}
    plain = partial(
        network.generate, **tokenizer(presets.BASE.prompt, return_tensors="pt"), do_sample=True, top_k=0, **lengths
    )
    seconds = median_seconds({"plain": [plain] * 7, "page": [lambda: list(writing.write(order, explain=True))] * 7})
    precision = "bfloat16" if cpu_has_bfloat16() else "float32: this CPU has no bfloat16 instructions"
    yield (
        f"Speed of the page's writing against plain `generate` ({precision})",
        f"{seconds['plain'] / seconds['page']:.2f} ×",
    )

    centred, divergences = to_centred_bfloat16(copy.deepcopy(network)), []
    for sample in samples(Setting(), options)[:8]:
        with torch.inference_mode():
            exact, rough = (
                each(torch.tensor([sample.tokens])).logits.float().log_softmax(-1) for each in (network, centred)
            )
        divergences.append(float((exact.exp() * (exact - rough)).sum(-1).mean()))
    yield "KL from float32 to the centred bfloat16 model, over 1,600 tokens", f"{np.mean(divergences):.4f} nats"


def main() -> None:
    options = parse_options(__doc__, human=False)
    print_table(["What", "Measured"], [*_served(), *_generating(options)])


if __name__ == "__main__":
    main()
