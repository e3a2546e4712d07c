"""Chat answers in Markdown, read as they were written, and as Chromium copies them once they are rendered."""

import re
from collections.abc import Sequence

import numpy as np
from markdown_it import MarkdownIt
from playwright.sync_api import sync_playwright

from benchmarks.answers import Answer, Setting, answers, batched_model
from benchmarks.report import parse_options, print_table, share
from benchmarks.traced import CUSTOMERS
from disc import Detection, Reader, Watermark
from disc.core.messages import Message
from disc.models.presets import CHAT_MODEL

_ASKED_FOR = " Format it in Markdown, with ## headings, bulleted lists, and the key terms in **bold**."
_MARKUP = re.compile(r"\*\*.+?\*\*|^ *(?:#+|[-*]|\d+\.) ", re.MULTILINE)
_HEAVY = 8
_CLASS = CUSTOMERS[:30]
_ROWS = {
    "an id among 30": Setting("ids", tokens=250),
    "a word": Setting(tokens=250),
    "4 bits, by the paper's scheme": Setting("4 bits", tokens=250),
}


class Formatted(Answer):
    @property
    def request(self) -> str:
        return super().request + _ASKED_FOR

    @property
    def scheme(self) -> str:
        return "id" if self.setting.messages == "ids" else super().scheme

    @property
    def message(self) -> Message:
        return _CLASS[self.index % len(_CLASS)] if self.scheme == "id" else super().message


def copied(texts: Sequence[str]) -> list[str]:
    """What selecting all of each rendered text gives."""
    from tests.browser import find_browser

    select = "() => { getSelection().selectAllChildren(document.body); return getSelection().toString(); }"
    # Without pictures and raw HTML, the page has nothing to fetch.
    markdown, copies = MarkdownIt("js-default").disable("image"), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_browser()).new_page(offline=True)
        for text in texts:
            page.set_content(markdown.render(text))
            copies.append(page.evaluate(select))
    return copies


def _cells(texts: Sequence[Answer], forms: Sequence[str]) -> list[str]:
    pairs, among = list(zip(texts, forms, strict=True)), _CLASS if texts[0].scheme == "id" else None
    helped = [Reader(each.key, batched_model()).detect(form, among=among) for each, form in pairs]
    plain = [Watermark(each.key, CHAT_MODEL).detect(form, among=among) for each, form in pairs]

    def read(found: Sequence[Detection]) -> str:
        return share([one.message == each.message for one, each in zip(found, texts, strict=True)])

    digits = f"{abs(np.median([each.log10_p for each in helped])):.0f}"
    return [read(helped), share([each.watermarked for each in helped]), digits, read(plain)]


def main() -> None:
    count, rows = parse_options(__doc__, prompts=False, human=False).texts, []
    for name, setting in _ROWS.items():
        heavy = [each for each in answers(setting, count, Formatted) if len(_MARKUP.findall(each.text)) >= _HEAVY]
        written = [each.text for each in heavy]
        for form, texts in {"as written": written, "rendered and copied": copied(written)}.items():
            rows.append([name, len(heavy), form, *_cells(heavy, texts)])
    print_table(["Message", "Texts", "Form", "Read", "Detected", "Median −log₁₀ p", "Read without the model"], rows)


if __name__ == "__main__":
    main()
