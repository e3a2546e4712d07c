"""Each way to write and to read, as a newcomer uses it: with a key, and no options."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from playwright.sync_api import Page, expect, sync_playwright

from disc import Reader, Watermark, Writer
from tests.browser import FLAGS, find_browser
from tests.server import connect, running_app

KEY = "the newcomer benchmark's key"

Answer = dict[str, Any]


@dataclass(frozen=True)
class WaysIn:
    """A writer takes a request and a name. A reader takes a text, and gives the message that it is sure of."""

    writers: dict[str, Callable[[str, str], Answer]]
    readers: dict[str, Callable[[str], object]]


def command(*arguments: str, text: str = "") -> Answer:
    """The JSON that `disc` prints, run as a process of its own."""
    line, environment = [sys.executable, "-m", "disc", *arguments, "--json"], os.environ | {"DISC_KEY": KEY}
    return dict(json.loads(subprocess.run(line, input=text.encode(), env=environment, capture_output=True).stdout))


def _write_on(page: Page, request: str, name: str) -> Answer:
    page.locator("#prompt textarea").fill(request)
    page.locator("#message input").fill(name)
    page.locator("#suspect textarea").fill("")
    page.locator("#generate").click()
    status = page.locator("#generation-status [data-subject]:not([data-stale])")
    expect(status).to_contain_text("nats of entropy")
    words, cut = status.inner_text(), status.locator("[data-ended-by]")
    return {
        "text": page.locator("#suspect textarea").input_value(),
        "tokens": int(words.partition("It has ")[2].split()[0].replace(",", "")),
        "made_longer": "made longer" in words,
        "ended_by": cut.get_attribute("data-ended-by") if cut.count() else "model",
    }


def _read_on(page: Page, text: str) -> str | None:
    page.locator("#suspect textarea").fill("")
    expect(page.locator("#verdict")).to_contain_text("Press Generate")
    page.locator("#suspect textarea").fill(text)
    card = page.locator("#verdict [data-subject]:not([data-stale]) .card")
    expect(card).to_be_visible()
    return next(iter(card.locator(".message:not(.guess)").all_inner_texts()), None)


@contextmanager
def ways_in() -> Iterator[WaysIn]:
    expect.set_options(timeout=300_000)
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder, "log"), DISC_KEY=KEY) as app,
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=find_browser(), args=FLAGS) as browser,
    ):
        client, page = connect(app.url), browser.new_page()
        page.goto(app.url)
        expect(page.locator("#verdict .card")).to_be_visible()
        yield WaysIn(
            {
                "the page": lambda request, name: _write_on(page, request, name),
                "`Writer`": lambda request, name: Writer(KEY).generate(request, name).to_dict(),
                "`disc generate`": lambda request, name: command("generate", request, "--message", name),
                "`/generate`": lambda request, name: client.predict(request, name, api_name="/generate"),
            },
            {
                "the page": lambda text: _read_on(page, text),
                "`Reader`": lambda text: Reader(KEY).detect(text).message,
                "`disc detect`": lambda text: command("detect", text=text)["message"],
                "`/detect`": lambda text: client.predict(text, api_name="/detect")["message"],
                "`Watermark`, without the model": lambda text: Watermark(KEY).detect(text).message,
            },
        )
