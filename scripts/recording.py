"""Records the README's picture: the real page in Chromium, as a message emerges."""

import io
import time
from argparse import ArgumentParser
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL
from disc.web import launch
from disc.web.host import Host
from tests.browser import find_browser
from tests.server import free_port

_SECONDS_BETWEEN_FRAMES, _SECONDS_PLAYED, _SECONDS_HELD = 0.25, 9, 4
_WIDTH = 1100
_MESSAGE = "Ada Lovelace"


def _frame(page: Page) -> Image.Image:
    picture = Image.open(io.BytesIO(page.screenshot(clip={"x": 36, "y": 0, "width": 1368, "height": 880})))
    return picture.convert("RGB").resize((_WIDTH, _WIDTH * picture.height // picture.width), Image.Resampling.LANCZOS)


def _record(page: Page) -> list[Image.Image]:
    page.locator("#plot-start .xtitle").wait_for()
    page.get_by_role("button", name="The sky").click()
    page.locator("#message input").fill(_MESSAGE)
    page.wait_for_timeout(2000)
    frames = [_frame(page)]
    page.get_by_role("button", name="Generate", exact=True).click()
    while not page.locator("#verdict .message", has_text=_MESSAGE).is_visible():
        if page.locator(".card.problem").count():
            raise SystemExit(page.locator(".card.problem").inner_text())
        frames.append(_frame(page))
        time.sleep(_SECONDS_BETWEEN_FRAMES)
    page.wait_for_timeout(1000)
    return [*frames, _frame(page)]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--to", type=Path, default=Path("assets/emerging.gif"))
    path = parser.parse_args().to
    load_model(CHAT_MODEL, engine=Host.engine)
    served = launch(Host((CHAT_MODEL,)), server_port=free_port(), prevent_thread_lock=True, quiet=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser())
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(str(served.local_url))
        frames = _record(page)
    served.close()
    # One palette for all, so that a frame need hold only what changed.
    palette = frames[-1].quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [1000 * _SECONDS_PLAYED // len(rest)] * len(rest) + [1000 * _SECONDS_HELD]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)


if __name__ == "__main__":
    main()
