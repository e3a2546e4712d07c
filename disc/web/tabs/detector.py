"""The detecting half of the first tab, with its coloured text and three plots."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gradio as gr

from disc.documents.plain_text import read_text
from disc.schemes import PaperScheme
from disc.text.vocabulary import DEFAULT_MODEL
from disc.watermark import DEFAULT_FPR
from disc.web import examples, limits, markup
from disc.web.api import portable
from disc.web.figures import detection as figures
from disc.web.host import DEMO_KEY, Host
from disc.web.tabs.generator import bits_field, key_field
from disc.web.widgets import DETECTS, IN_BROWSER, lesson, plot

# In the browser, so that no visitor's result is ever a file on the server.
_DOWNLOAD = """(json) => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([json], {type: "application/json"}));
    link.download = "disc-result.json";
    link.click();
}"""
_SHOW_VERDICT = "() => document.querySelector('#verdict').scrollIntoView({block: 'nearest'})"
_RATES = [("1 in 100", 1e-2), ("1 in 1,000", DEFAULT_FPR), ("1 in a million", 1e-6)]


def _example(name: str) -> tuple[str, str, int, str]:
    return examples.texts()[name], DEMO_KEY, PaperScheme.message_bits, DEFAULT_MODEL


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
        gr.HTML(markup.caption("Ready-made examples by GPT-2, which use the public demo key:"))
        with gr.Row(elem_classes="buttons"):
            self._examples = {
                name: gr.Button(label, size="md", min_width=130) for name, label in examples.LABELS.items()
            }
        with gr.Accordion("Detector settings", open=False):
            self.key = key_field(host, "detector-key")
            self.bits = bits_field()
            self._fpr = gr.Radio(_RATES, value=DEFAULT_FPR, label="False alarms allowed (FPR)")
            self.model = gr.Dropdown(
                list(host.tokenizers), value=host.models[0], label="Tokenizer of the model", interactive=True
            )

    def add_results(self) -> None:
        """Lay out the full-width part, and wire the detector's own buttons."""
        with gr.Column(visible=False) as details:
            lesson("## 3. See the evidence")
            passage = gr.HTML(elem_id="coloured")
            with gr.Row():
                plots = [
                    plot("plot-scores", "Score of each token.", "Watermarked tokens stand above the dashed line."),
                    plot("plot-shift", "Total score against Δ.", "A watermark peaks over the threshold at Δ = 0."),
                    plot("plot-start", "p-value over m.", "A dip under the threshold shows where the mark starts."),
                ]
            download = gr.Button("Download the result as JSON", size="md")
        result = gr.Textbox(visible=False)
        self._outputs = [self._verdict, details, passage, *plots, result]
        self._fields = [self._text, self.key, self.bits, self.model]

        self._detect.click(self._run, [self._fpr, *self._fields], self._outputs, show_progress_on=self._text, **DETECTS)
        self.run_after(self._upload.upload, [self._upload, *self._fields[1:]], _uploaded)
        for name, button in self._examples.items():
            self.run_after(button.click, [], partial(_example, name))
        self._verdict.change(js=_SHOW_VERDICT, **IN_BROWSER)
        download.click(inputs=result, js=_DOWNLOAD, **IN_BROWSER)

    def run_after(self, event: Callable[..., Any], inputs: list[Any], fill: Callable[..., tuple[Any, ...]]) -> None:
        """On `event`, set the text, key, bits and model to `fill(*inputs)`, and detect."""

        def fill_and_run(fpr: float, *values: Any) -> tuple[Any, ...]:
            try:
                fields = fill(*values)
                limits.checked_text("text", fields[0], limits.TEXT_CHARACTERS)
            except markup.EXPECTED_ERRORS as error:
                return *[gr.skip()] * len(self._fields), *self._without_details(markup.problem(error))
            return *fields, *self._run(fpr, *fields)

        outputs = [*self._fields, *self._outputs]
        event(fill_and_run, [self._fpr, *inputs], outputs, show_progress_on=self._text, **DETECTS)

    def _without_details(self, verdict: str) -> tuple[Any, ...]:
        return verdict, gr.update(visible=False), *[gr.skip()] * (len(self._outputs) - 2)

    def _run(self, fpr: float, text: str, key: str, bits: int, model: str) -> tuple[Any, ...]:
        try:
            found = self._host.detect(text, key, model, bits, fpr)
        except markup.EXPECTED_ERRORS as error:
            return self._without_details(markup.problem(error))
        verdict = markup.verdict(found, self._host.key_name(key))
        if found.shift_curve is None or found.start_curve is None:
            return self._without_details(verdict)
        return (
            verdict,
            gr.update(visible=True),
            markup.coloured_text(text, found),
            figures.token_scores(text, found),
            figures.shift_curve(found.shift_curve),
            figures.start_curve(found.start_curve),
            json.dumps(portable(found.to_dict())),
        )
