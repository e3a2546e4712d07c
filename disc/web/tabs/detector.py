"""The first tab's text, and its detection."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import gradio as gr

from disc import schemes
from disc.files.results import Failure, Result
from disc.schemes.paper import MAX_MESSAGE_BITS
from disc.watermark import DEFAULT_FPR
from disc.web import detecting, examples, limits, markup
from disc.web.detecting import ModelUse
from disc.web.examined import Examined
from disc.web.freshness import about, fingerprint, working
from disc.web.host import DEMO_KEY, Host
from disc.web.serving import Waiting
from disc.web.tabs import files
from disc.web.tabs.evidence import Evidence
from disc.web.tabs.files import Files, OpenFiles, Updates
from disc.web.tabs.generator import FOR_PAPER_ONLY, key_field
from disc.web.uploads import FileRun, Upload
from disc.web.verdict import edit_note, source_of, verdict
from disc.web.widgets import DETECTS_QUIETLY, IN_BROWSER, lesson
from disc.web.workbench import Workbench
from disc.web.writing import Written

_SEE_TABLE = '<p class="caption see-table">The results are in the table below. Detect checks the files again.</p>'
_INVITATION = markup.caption(
    "Press Generate, and watch the message emerge here. Or paste a text, or open one file or a whole class's: "
    f"Word, OpenDocument, PDF, web pages, mail, tables or plain text, up to {limits.FILES} files of "
    f"{limits.UPLOAD_BYTES >> 20} MB."
)
# So that a link can say that the text needs one.
_OWN_KEY = '<span class="own-key" hidden></span>'
_RATES = [("1 in 100", 1e-2), ("1 in 1,000", DEFAULT_FPR), ("1 in a million", 1e-6)]
_AUTOMATIC = "Automatic"


class _Settings(NamedTuple):
    fpr: float
    key: str
    bits: int | str
    model: str
    with_model: bool

    def __repr__(self) -> str:
        return "_Settings(key=<hidden>)"


class Detector:
    def __init__(self, host: Host, bench: gr.State) -> None:
        self._host, self._bench = host, bench
        lesson("## 2. Edit the text, or paste any")
        self.text = gr.Textbox(
            label="Text to check",
            placeholder="Paste any text here, or press Generate. The model's text is unfiltered, and can be false.",
            lines=9,
            max_lines=9,
            autoscroll=False,
            buttons=["copy"],
            elem_id="suspect",
        )
        with gr.Row(elem_classes="buttons"):
            self._detect = gr.Button("Detect", variant="primary", size="md", min_width=90, elem_id="detect")
            self._upload = files.upload_button()
            gr.Button("Copy link", size="md", min_width=100, elem_id="copy-link")
        gr.Button("Put back my text", size="sm", elem_id="put-back")
        self._pause = gr.Button("Read again", elem_id="typing-paused")
        self._files = Files()
        with gr.Row(elem_id="examples"):
            gr.HTML('<p class="caption">Examples:</p>', scale=0, min_width=0)
            self._examples = {
                name: gr.Button(label, size="sm", scale=0, min_width=0) for name, label in examples.LABELS.items()
            }

    def add_verdict(self) -> None:
        self._verdict = gr.HTML(_INVITATION, elem_id="verdict")
        self._evidence = Evidence(self._host)

    def add_results(self) -> None:
        """The full-width part."""
        self._evidence.add_plots()
        self._files.add_table()

    def add_settings(self) -> None:
        models, counts = [_AUTOMATIC, *self._host.tokenizers], [_AUTOMATIC, *range(MAX_MESSAGE_BITS + 1)]
        with gr.Accordion("Detector settings", open=False):
            self.key = key_field(self._host, "detector-key")
            self.with_model = gr.Checkbox(
                True, label="Read with the model", info="It takes a few seconds, and needs far less text."
            )
            model = gr.Dropdown(models, value=_AUTOMATIC, label="Model that wrote the text", interactive=True)
            bits = gr.Dropdown(counts, value=_AUTOMATIC, label="Bit count", info=FOR_PAPER_ONLY, interactive=True)
            fpr = gr.Radio(_RATES, value=DEFAULT_FPR, label="False alarms allowed (FPR)")
        self._settings: list[Any] = [fpr, self.key, bits, model, self.with_model]

    def connect(self) -> None:
        self._outputs = [self.text, self._verdict, *self._evidence.outputs, *self._files.outputs]
        states, settings = [self._bench, self._files.open], self._settings
        options: list[Any] = [self._files.encoding, self._files.each_row]
        wiring: dict[str, Any] = DETECTS_QUIETLY | {"outputs": self._outputs}
        self._detect.click(self._on_detect, [*states, self.text, *options, *settings], **wiring)
        self._pause.click(self._on_pause, [*states, self.text, *settings], **wiring)
        for name, button in self._examples.items():
            button.click(partial(self._on_example, name), [*states, *settings], **wiring)
        # A later choice ends the check of the files, and need not wait for it.
        wiring |= {"trigger_mode": "multiple"}
        self._upload.upload(self._on_upload, [*states, self._upload, *settings], **wiring)
        gr.on([each.input for each in options], self._check_files, [*states, *options, *settings], **wiring)
        self.text.change(js="() => disc.textChanged()", **IN_BROWSER)

    def follow(self, after_writing: Callable[..., Any], written: gr.State, live: gr.HTML) -> None:
        """Once the writing ends, however it does, the verdict takes the place of the live reading."""

        def conclude(*values: Any) -> Iterator[Updates]:
            updates = None
            for updates in self._after_writing(*values):
                yield updates | {live: ""}
            # Nothing may follow the plots: Gradio applies the next update in place, to values not yet drawn.
            if updates is None:
                yield {live: ""}

        inputs = [self._bench, self._files.open, written, self.text, *self._settings]
        after_writing(conclude, inputs, [*self._outputs, live], **DETECTS_QUIETLY)

    def _after_writing(
        self, bench: Workbench, open_files: OpenFiles, written: Written | None, text: str, *values: Any
    ) -> Iterator[Updates]:
        if bench.writers_turn != bench.turn:
            return
        settings, turn, bench.original = _Settings(*values), bench.take_turn(), None
        if written is None or fingerprint(written.text) != fingerprint(text or ""):
            yield from self._check_text(bench, turn, open_files, "if needed", text, settings)
            return
        order, name = written.order, written.found.plotted_scheme
        scheme = order.scheme if name == order.scheme.name else schemes.resolve(name)
        examined = bench.compared(
            Examined(written.text, Result("", written.found), order.key or "", order.model, scheme, written)
        )
        if settings.fpr == written.found.fpr:  # The writer has read it back already.
            open_files.replace()
            yield self._files.hidden() | self._show(examined)
        else:
            yield from self._check_text(bench, turn, open_files, "if needed", text, settings)

    def _on_example(self, name: str, bench: Workbench, open_files: OpenFiles, *values: Any) -> Iterator[Updates]:
        text, settings, turn = examples.texts()[name], _Settings(*values), bench.take_turn()
        bench.original, bench.key_beside_example = None, settings.key
        yield {self.text: text}
        as_made = settings._replace(bits=_AUTOMATIC, model=_AUTOMATIC)
        yield from self._check_text(bench, turn, open_files, "if loaded", text, as_made)

    def _on_pause(self, bench: Workbench, open_files: OpenFiles, text: str, *values: Any) -> Iterator[Updates]:
        turn = bench.take_turn()
        if text:
            use: ModelUse = "if loaded" if examples.resemble(text) else "if needed"
            yield from self._check_text(bench, turn, open_files, use, text, _Settings(*values))
        else:
            open_files.replace()
            yield self._files.hidden() | self._say(_INVITATION)

    def _on_detect(
        self, bench: Workbench, open_files: OpenFiles, text: str, encoding: str, each_row: bool, *values: Any
    ) -> Iterator[Updates]:
        if open_files.stand_for(text):
            yield from self._check_files(bench, open_files, encoding, each_row, *values)
        else:
            yield from self._check_text(bench, bench.take_turn(), open_files, "if needed", text, _Settings(*values))

    def _on_upload(
        self, bench: Workbench, open_files: OpenFiles, uploads: list[Upload], *values: Any
    ) -> Iterator[Updates]:
        open_files.replace(uploads)
        yield self._files.hidden() | self._files.reset_options()
        yield from self._check_files(bench, open_files, files.AUTOMATIC, False, *values)

    def _inquiry(self, use: ModelUse, text: str, settings: _Settings) -> detecting.Inquiry:
        fpr, key, bits, model, with_model = settings
        named, count = None if model == _AUTOMATIC else model, bits if isinstance(bits, int) else None
        return self._host.open_inquiry(text, key, named, count, fpr, use if with_model else "no")

    def _check_text(
        self, bench: Workbench, turn: int, open_files: OpenFiles, use: ModelUse, text: str, settings: _Settings
    ) -> Iterator[Updates]:
        open_files.replace()
        if (not settings.key or settings.key == bench.key_beside_example) and examples.resemble(text):
            settings = settings._replace(key=DEMO_KEY)
        try:
            inquiry = self._inquiry(use, text, settings)
            # The last verdict may be for other settings, and must not stand meanwhile.
            yield self._files.hidden() | {self._verdict: working("Reading…")}
            for answer in detecting.answer(inquiry):
                if turn != bench.turn:
                    return
                if isinstance(answer, Waiting):
                    yield {self._verdict: working(answer.words)}
        except markup.EXPECTED_ERRORS as error:
            yield self._files.hidden() | self._say(markup.problem(error))
            return
        assert not isinstance(answer, Waiting)
        examined = bench.compared(
            Examined(inquiry.text, Result("", answer.found), inquiry.key, answer.model, answer.scheme)
        )
        yield self._show(examined)

    def _check_files(
        self, bench: Workbench, open_files: OpenFiles, encoding: str, each_row: bool, *values: Any
    ) -> Iterator[Updates]:
        bench.take_turn()
        try:
            if not open_files.uploads:
                raise ValueError("No file is open. Press “Open files”.")
            inquiry = self._inquiry("if needed", "", _Settings(*values))
            run = FileRun(open_files.uploads, inquiry, files.chosen_encoding(encoding), each_row)
        except markup.EXPECTED_ERRORS as error:
            yield self._files.hidden() | self._say(markup.problem(error))
            return
        key_name = self._key_name(inquiry.key)
        alone = len(run.uploads) == 1
        if not alone:
            open_files.shown_as("")
        yield self._say("") | ({} if alone else {self.text: ""})
        if not (yield from self._files.follow(run, open_files, key_name)):
            return
        updates, result = self._files.finished(run), run.latest
        # A file that gave no text leaves the box as it is.
        if run.text is not None:
            updates[self.text] = run.text
            open_files.shown_as(run.text)
        if result is None:
            yield updates | self._say(markup.caption("Stopped."))
        elif alone and isinstance(result, Failure):
            yield updates | self._say(markup.card("problem", f"{result.source} could not be checked", result.error))
        elif alone and isinstance(result, Result) and result.row is None:
            model, scheme = inquiry.model, schemes.resolve(result.found.plotted_scheme)
            if run.strongest and run.strongest.scheme.name == scheme.name:
                model, scheme = run.strongest.model, run.strongest.scheme
            bench.original = None
            yield updates | self._show(bench.compared(Examined(run.text or "", result, inquiry.key, model, scheme)))
        else:
            yield updates | self._files.table_of(run, key_name) | self._say(about(run.text or "", _SEE_TABLE))

    def _key_name(self, key: str) -> str:
        return self._host.key_name("" if key == self._host.own_key else key)

    def _say(self, html: str) -> Updates:
        return {self._verdict: html} | self._evidence.hidden()

    def _show(self, examined: Examined) -> Updates:
        card = verdict(examined.result, self._key_name(examined.key), source=source_of(examined))
        if examined.key not in (DEMO_KEY, self._host.own_key):
            card += _OWN_KEY
        return {self._verdict: about(examined.text, card + edit_note(examined))} | self._evidence.of(examined)
