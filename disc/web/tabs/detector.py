"""The detecting half of the first tab."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gradio as gr

from disc.files.results import Failure, Result
from disc.schemes import PaperScheme
from disc.text.vocabulary import CHAT_MODEL
from disc.watermark import DEFAULT_FPR
from disc.web import detecting, examples, limits, markup
from disc.web.detecting import ModelUse
from disc.web.host import DEMO_KEY, Host
from disc.web.serving import Waiting
from disc.web.tabs import files
from disc.web.tabs.evidence import Evidence
from disc.web.tabs.files import Files, OpenFiles, Updates
from disc.web.tabs.generator import bits_field, key_field
from disc.web.uploads import FileRun, Upload
from disc.web.verdict import verdict
from disc.web.widgets import DETECTS, IN_BROWSER, lesson

# The table is drawn a moment after the words that point to it.
_SHOW_VERDICT = """() => {
    const show = (name) => document.querySelector(name)?.scrollIntoView({block: "nearest"});
    show("#verdict");
    setTimeout(() => document.querySelector("#verdict .see-table") && show("#file-results"), 300);
}"""
_SEE_TABLE = '<p class="caption see-table">The results are in the table below. Detect checks the files again.</p>'
_FORMATS = (
    "Open one file or a whole class's: Word, OpenDocument, PDF, web pages, mail, tables or plain text, "
    f"up to {limits.FILES} files of {limits.UPLOAD_BYTES >> 20} MB."
)
_RATES = [("1 in 100", 1e-2), ("1 in 1,000", DEFAULT_FPR), ("1 in a million", 1e-6)]


def _example(name: str, with_model: bool) -> tuple[str, str, int, str, bool]:
    return examples.texts()[name], DEMO_KEY, PaperScheme.message_bits, CHAT_MODEL, with_model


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
            self._upload = files.upload_button()
        self._verdict = gr.HTML(markup.caption(_FORMATS), elem_id="verdict")
        self._files = Files()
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
        self._files.add_table()
        self._evidence = Evidence()
        self._fields = [self._text, self.key, self.bits, self.model, self.with_model]
        self._outputs = [*self._fields, self._verdict, *self._evidence.outputs, *self._files.outputs]

        open_files, settings = self._files.open, [self._fpr, *self._fields[1:]]
        options: list[Any] = [self._files.encoding, self._files.each_row]
        wiring: dict[str, Any] = DETECTS | {"outputs": self._outputs, "show_progress_on": self._text}
        self._detect.click(self._on_detect, [open_files, self._text, *options, *settings], **wiring)
        # A later choice ends the check of the files, and need not wait for it.
        wiring |= {"trigger_mode": "multiple"}
        self._upload.upload(self._on_upload, [open_files, self._upload, *settings], **wiring)
        gr.on([each.input for each in options], self._check_files, [open_files, *options, *settings], **wiring)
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

        def fill_and_run(open_files: OpenFiles, fpr: float, *values: Any) -> Iterator[Updates]:
            text, *settings = fields = fill(*values)
            filled = dict(zip(self._fields, fields, strict=True))
            for updates in self._check_text(open_files, use, text, fpr, *settings):
                yield filled | updates
                filled = {}

        inputs = [self._files.open, self._fpr, *inputs]
        event(fill_and_run, inputs, self._outputs, show_progress_on=self._text, **DETECTS)

    def _on_detect(
        self, open_files: OpenFiles, text: str, encoding: str, each_row: bool, *settings: Any
    ) -> Iterator[Updates]:
        if open_files.stand_for(text):
            yield from self._check_files(open_files, encoding, each_row, *settings)
        else:
            yield from self._check_text(open_files, "if needed", text, *settings)

    def _on_upload(self, open_files: OpenFiles, uploads: list[Upload], *settings: Any) -> Iterator[Updates]:
        open_files.replace(uploads)
        yield self._files.hidden() | self._files.reset_options()
        yield from self._check_files(open_files, files.AUTOMATIC, False, *settings)

    def _inquiry(
        self, use: ModelUse, text: str, fpr: float, key: str, bits: int, model: str, with_model: bool
    ) -> tuple[detecting.Inquiry, str]:
        """With the name of its key."""
        inquiry = self._host.inquiry(text, key, model, bits, fpr, use if with_model else "no")
        return inquiry, self._host.key_name(key)

    def _check_text(self, open_files: OpenFiles, use: ModelUse, text: str, *settings: Any) -> Iterator[Updates]:
        open_files.replace()
        no_files = self._files.hidden()
        try:
            inquiry, key_name = self._inquiry(use, text, *settings)
            if inquiry.may_use_model:
                # That takes seconds, and the last text's verdict must not stand under this one meanwhile.
                yield no_files | self._say(markup.caption("Reading with the model…"))
            for found in detecting.watch(inquiry):
                if isinstance(found, Waiting):
                    yield self._say(markup.caption(found.words))
        except markup.EXPECTED_ERRORS as error:
            yield no_files | self._say(markup.problem(error))
            return
        assert not isinstance(found, Waiting)
        yield no_files | self._show(inquiry.text, Result("", found), key_name)

    def _check_files(self, open_files: OpenFiles, encoding: str, each_row: bool, *settings: Any) -> Iterator[Updates]:
        try:
            if not open_files.uploads:
                raise ValueError("No file is open. Press “Open files”.")
            inquiry, key_name = self._inquiry("if needed", "", *settings)
            run = FileRun(open_files.uploads, inquiry, files.chosen_encoding(encoding), each_row)
        except markup.EXPECTED_ERRORS as error:
            yield self._files.hidden() | self._say(markup.problem(error))
            return
        alone = len(run.uploads) == 1
        if not alone:
            open_files.shown_as("")
        yield self._say("") | ({} if alone else {self._text: ""})
        if not (yield from self._files.follow(run, open_files, key_name)):
            return
        updates, result = self._files.finished(run), run.latest
        # A file that gave no text leaves the box as it is.
        if run.text is not None:
            updates[self._text] = run.text
            open_files.shown_as(run.text)
        if result is None:
            yield updates | self._say(markup.caption("Stopped."))
        elif alone and isinstance(result, Failure):
            yield updates | self._say(markup.card("problem", f"{result.source} could not be checked", result.error))
        elif alone and isinstance(result, Result) and result.row is None:
            yield updates | self._show(run.text or "", result, key_name)
        else:
            yield updates | self._files.table_of(run, key_name) | self._say(_SEE_TABLE)

    def _say(self, html: str) -> Updates:
        return {self._verdict: html} | self._evidence.hidden()

    def _show(self, text: str, result: Result, key_name: str) -> Updates:
        return {self._verdict: verdict(result, key_name)} | self._evidence.of(text, result)
