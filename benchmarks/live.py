"""What the live reading adds to the time of writing, through the page in Chromium and for a class."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

from playwright.sync_api import Browser, sync_playwright

from benchmarks.report import print_table
from disc import schemes
from disc.models.loading import load_model
from disc.text.vocabulary import CHAT_MODEL, DEFAULT_MODEL
from disc.web import launch, presets, writing
from disc.web.host import Host
from tests.browser import find_browser
from tests.server import free_port

_PUPILS, _PUPILS_TOKENS = 16, 100
_COUNT_READINGS = """() => {
  window.readings = new Set();
  const note = () => readings.add(document.querySelector("#live .card .caption")?.textContent);
  new MutationObserver(note).observe(document.querySelector("#reading"), { childList: true, subtree: true });
}"""


def _visit(browser: Browser, url: str, scheme: schemes.Scheme, prompt: str, seed: int) -> tuple[float, int]:
    """The seconds from Generate to the verdict, and how many readings were seen."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.goto(url)
    page.get_by_role("button", name="Writing settings").click()
    page.wait_for_timeout(1000)
    page.get_by_label("Seed").fill(str(seed))
    page.get_by_label("Prompt", exact=True).fill(prompt)
    page.get_by_label(scheme.title, exact=True).check()
    page.locator("#message input").fill(str(scheme.example_message))
    page.evaluate(_COUNT_READINGS)
    began = time.perf_counter()
    page.get_by_role("button", name="Generate", exact=True).click()
    page.locator("#verdict .card.read").wait_for(timeout=600_000)
    seconds, readings = time.perf_counter() - began, page.evaluate("readings.size - 1")
    page.close()
    return seconds, readings


def _alone(browser: Browser, model: str) -> Iterator[list[Any]]:
    """A seed gives the same text with the reading and without."""
    load_model(model, engine=Host.engine)
    served = launch(Host((model,)), server_port=free_port(), prevent_thread_lock=True, quiet=True)
    write, url, preset = writing.write, str(served.local_url), presets.for_model(model)
    for scheme in schemes.DEFAULTS.values():
        _visit(browser, url, scheme, preset.prompt, 0)  # Untimed: a first text pays for imports and tables.
        ratios, readings = [], []
        for seed, prompt in enumerate(preset.suggestions.values()):
            visit = partial(_visit, browser, url, scheme, prompt, seed)
            seconds, seen = visit()
            with mock.patch.object(writing, "write", lambda order, **_: write(order, explain=True)):
                ratios.append(seconds / visit()[0])
            readings.append(seen)
        yield [model, scheme.name, f"{statistics.median(ratios):.2f}", f"{max(ratios):.2f}", min(readings)]
    served.close()


def _class_seconds(*, live: bool) -> float:
    def write(seed: int) -> None:
        sampling = replace(presets.CHAT.sampling, max_new_tokens=_PUPILS_TOKENS, seed=seed, with_model=True)
        order = Host((CHAT_MODEL,)).order(None, presets.CHAT.prompt, sampling, "", "hello", "token", 4)
        list(writing.write(order, explain=True, live=live))

    began = time.perf_counter()
    with ThreadPoolExecutor(_PUPILS) as pool:
        list(pool.map(write, range(_PUPILS)))
    return time.perf_counter() - began


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser())
        print_table(
            ["Model", "Scheme", "Time against no live reading: median", "Worst", "Readings seen: fewest"],
            (row for model in (CHAT_MODEL, DEFAULT_MODEL) for row in _alone(browser, model)),
        )
    print(f"\n{_PUPILS} at once: {_class_seconds(live=True) / _class_seconds(live=False):.2f}")


if __name__ == "__main__":
    main()
