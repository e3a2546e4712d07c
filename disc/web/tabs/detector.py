"""The detecting half of the first tab."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import gradio as gr

from disc.documents.plain_text import read_text
from disc.schemes import PaperScheme
from disc.text.vocabulary import CHAT_MODEL
from disc.watermark import DEFAULT_FPR
from disc.web import detecting, examples, limits, markup
from disc.web.detecting import ModelUse
from disc.web.host import DEMO_KEY, Host
from disc.web.serving import Waiting
from disc.web.tabs.evidence import Evidence
from disc.web.tabs.generator import bits_field, key_field
from disc.web.widgets import DETECTS, IN_BROWSER, lesson

_SHOW_VERDICT = "() => document.querySelector('#verdict').scrollIntoView({block: 'nearest'})"
_RATES = [("1 in 100", 1e-2), ("1 in 1,000", DEFAULT_FPR), ("1 in a million", 1e-6)]


def _example(name: str, with_model: bool) -> tuple[str, str, int, str, bool]:
    return examples.texts()[name], DEMO_KEY, PaperScheme.message_bits, CHAT_MODEL, with_model


def _uploaded(path: str, *settings: Any) -> tuple[Any, ...]:
    with Path(path).open("rb") as file:
        return read_text(file, limits.UPLOAD_BYTES), *settings


class Detector:
    def __init__(self, host: Host) -> None:
        self._host = host
        lesson("## 2. Read it back")
        self._text = gr.Textbox(
            label="Text to check",
            placeholder="Paste any text here, or try a ready-made example below.",
            lines=7,
            max_lines=7,
            autoscroll=False,
            elem_id="suspect",
        )
        with gr.Row(elem_classes="buttons"):
            self._detect = gr.Button("Detect", variant="primary", scale=2, min_width=120)
            self._upload = gr.UploadButton("Open a file", min_width=140)
        self._verdict = gr.HTML(elem_id="verdict")
        gr.HTML(markup.caption("Ready-made examples by the chat model, which use the public demo key:"))
        with gr.Row(elem_classes="buttons"):
            self._examples = {
                name: gr.Button(label, size="md", min_width=130) for name, label in examples.LABELS.items()
            }
        with gr.Accordion("Detector settings", open=False):
            self.model = gr.Dropdown(
                list(host.tokenizers), value=host.models[0], label="Model that wrote the text", interactive=True
            )
            self.with_model = gr.Checkbox(
                True, label="Read with the model", info="It takes a few seconds, and needs far less text."
            )
            self.key = key_field(host, "detector-key")
            self.bits = bits_field()
            self._fpr = gr.Radio(_RATES, value=DEFAULT_FPR, label="False alarms allowed (FPR)")

    def add_results(self) -> None:
        """Lay out the full-width part, and wire the detector's own buttons."""
        self._evidence = Evidence()
        self._outputs = [self._verdict, *self._evidence.outputs]
        self._fields = [self._text, self.key, self.bits, self.model, self.with_model]

        inputs = [self._fpr, *self._fields]
        self._detect.click(
            partial(self._run, "if needed"), inputs, self._outputs, show_progress_on=self._text, **DETECTS
        )
        self.run_after(self._upload.upload, [self._upload, *self._fields[1:]], _uploaded)
        for name, button in self._examples.items():
            self.run_after(button.click, [self.with_model], partial(_example, name), "if loaded")
        self._verdict.change(js=_SHOW_VERDICT, **IN_BROWSER)

    def run_after(
        self,
        event: Callable[..., Any],
        inputs: list[Any],
        fill: Callable[..., tuple[Any, ...]],
        use: ModelUse = "if needed",
    ) -> None:
        """On `event`, set the text, key, bits, model and its use to `fill(*inputs)`, and detect."""

        def fill_and_run(fpr: float, *values: Any) -> Iterator[tuple[Any, ...]]:
            same = [gr.skip()] * len(self._fields)
            try:
                fields = fill(*values)
                limits.checked_text("text", fields[0], limits.TEXT_CHARACTERS)
            except markup.EXPECTED_ERRORS as error:
                yield *same, markup.problem(error), *self._evidence.hidden()
                return
            for index, shown in enumerate(self._run(use, fpr, *fields)):
                yield *(same if index else fields), *shown

        outputs = [*self._fields, *self._outputs]
        event(fill_and_run, [self._fpr, *inputs], outputs, show_progress_on=self._text, **DETECTS)

    def _run(
        self, use: ModelUse, fpr: float, text: str, key: str, bits: int, model: str, with_model: bool
    ) -> Iterator[tuple[Any, ...]]:
        try:
            inquiry = self._host.inquiry(text, key, model, bits, fpr, use if with_model else "no")
            if inquiry.may_use_model:
                # That takes seconds, and the last text's verdict must not stand under this one meanwhile.
                yield markup.caption("Reading with the model…"), *self._evidence.hidden()
            for found in detecting.watch(inquiry):
                if isinstance(found, Waiting):
                    yield markup.caption(found.words), *self._evidence.hidden()
        except markup.EXPECTED_ERRORS as error:
            yield markup.problem(error), *self._evidence.hidden()
            return
        assert not isinstance(found, Waiting)
        yield markup.verdict(found, self._host.key_name(key)), *self._evidence.of(inquiry.text, found)
