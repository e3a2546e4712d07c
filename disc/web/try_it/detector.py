"""The first tab's text, and its detection."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import gradio as gr

from disc.batch.results import Failure, Result
from disc.core.display import counted, short_name
from disc.core.errors import EXPECTED_ERRORS
from disc.detection.notes import size_in_words
from disc.detection.search import DEFAULT_FPR
from disc.schemes.paper import MAX_MESSAGE_BITS
from disc.web import examples, limits, requests
from disc.web.host import DEMO_KEY, Host
from disc.web.requests import ModelUse
from disc.web.runtime import detecting
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.uploads import FileRun, Upload
from disc.web.runtime.writing import Written
from disc.web.try_it import files
from disc.web.try_it.evidence import EvidencePanel
from disc.web.try_it.files import FilesPanel, OpenFiles
from disc.web.try_it.generator import FOR_PAPER_ONLY
from disc.web.try_it.session import CheckedText, SessionState
from disc.web.ui import id_list, markup
from disc.web.ui.markup import about, caption, fingerprint, working
from disc.web.ui.verdict import verdict
from disc.web.ui.widgets import DETECTS_QUIETLY, IN_BROWSER, Updates, key_field, lesson

_SEE_TABLE = '<p class="caption see-table">The results are in the table below. Detect checks the files again.</p>'
_INVITATION = markup.caption(
    "Press Generate, and watch the message emerge here. Or paste a text, or open one file or a whole class's: "
    f"Word, OpenDocument, PDF, web pages, mail, tables or plain text, up to {limits.FILES} files of "
    f"{limits.UPLOAD_BYTES >> 20} MB. To learn whom they were written for, give a list under “Detector settings”."
)
# So that a link can say that the text needs one.
_OWN_KEY = '<span class="own-key" hidden></span>'
_RATES = [("1 in 100", 1e-2), ("1 in 1,000", DEFAULT_FPR), ("1 in a million", 1e-6)]
_AUTOMATIC = "Automatic"


def _source_of(checked: CheckedText) -> str:
    settings = size_in_words(checked.scheme)
    return f"{f' with {settings}' if settings else ''}, in the tokens of {short_name(checked.model)}"


def _edit_note(checked: CheckedText) -> str:
    if not checked.spoiled:
        return ""
    why = "A changed word also spoils the next few, whose keyed numbers it seeds."
    if checked.scheme.is_seeded_by_opening():
        why += " A change in the opening spoils them all."
    return caption(f"Your edits spoiled {counted(len(checked.spoiled), 'token')}. {why}")


class _Settings(NamedTuple):
    fpr: float
    key: str
    bits: int | str
    model: str
    with_model: bool
    ids: str

    def __repr__(self) -> str:
        return "_Settings(key=<hidden>)"


class DetectorPanel:
    def __init__(self, host: Host, session: gr.State) -> None:
        self._host, self._session = host, session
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
        self._files = FilesPanel()
        with gr.Row(elem_id="examples"):
            gr.HTML('<p class="caption">Examples:</p>', scale=0, min_width=0)
            self._examples = {
                name: gr.Button(label, size="sm", scale=0, min_width=0) for name, label in examples.LABELS.items()
            }

    def add_verdict(self) -> None:
        self._verdict = gr.HTML(_INVITATION, elem_id="verdict")
        self._evidence = EvidencePanel(self._host)

    def add_results(self) -> None:
        """The full-width part."""
        self._evidence.add_plots()
        self._files.add_table()

    def add_settings(self) -> None:
        models, counts = [_AUTOMATIC, *self._host.tokenizers], [_AUTOMATIC, *range(MAX_MESSAGE_BITS + 1)]
        with gr.Accordion("Detector settings", open=False):
            self.key = key_field(self._host.key_name(""), "detector-key", is_public=not self._host.own_key)
            self.with_model = gr.Checkbox(
                True, label="Read with the model", info="It takes a few seconds, and needs far less text."
            )
            model = gr.Dropdown(models, value=_AUTOMATIC, label="Model that wrote the text", interactive=True)
            bits = gr.Dropdown(counts, value=_AUTOMATIC, label="Bit count", info=FOR_PAPER_ONLY, interactive=True)
            fpr = gr.Radio(_RATES, value=DEFAULT_FPR, label="False alarms allowed (FPR)")
            ids = id_list.box("List of ids", "ids", info="To find texts that were each written for one person.")
        self._settings: list[Any] = [fpr, self.key, bits, model, self.with_model, ids]

    def connect(self) -> None:
        self._outputs = [self.text, self._verdict, *self._evidence.outputs, *self._files.outputs]
        states, settings = [self._session, self._files.open], self._settings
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

        inputs = [self._session, self._files.open, written, self.text, *self._settings]
        after_writing(conclude, inputs, [*self._outputs, live], **DETECTS_QUIETLY)

    def _after_writing(
        self, session: SessionState, open_files: OpenFiles, written: Written | None, text: str, *values: Any
    ) -> Iterator[Updates]:
        if session.writers_turn != session.turn:
            return
        settings, turn, session.original = _Settings(*values), session.take_turn(), None
        if written is None or fingerprint(written.text) != fingerprint(text or ""):
            yield from self._check_text(session, turn, open_files, "if needed", text, settings)
            return
        own = CheckedText(written.text, Result("", written.found), written.request.key or "", written)
        checked = session.compared(own)
        # The writer has read it back already, but at its own rate and with no list.
        if settings.fpr == written.found.fpr and not (settings.ids or "").strip():
            open_files.replace()
            yield self._files.hidden() | self._show(checked)
        else:
            yield from self._check_text(session, turn, open_files, "if needed", text, settings)

    def _on_example(self, name: str, session: SessionState, open_files: OpenFiles, *values: Any) -> Iterator[Updates]:
        text, settings, turn = examples.texts()[name], _Settings(*values), session.take_turn()
        session.original, session.key_beside_example = None, settings.key
        yield {self.text: text}
        as_made = settings._replace(bits=_AUTOMATIC, model=_AUTOMATIC)
        yield from self._check_text(session, turn, open_files, "if loaded", text, as_made)

    def _on_pause(self, session: SessionState, open_files: OpenFiles, text: str, *values: Any) -> Iterator[Updates]:
        turn = session.take_turn()
        if text:
            use: ModelUse = "if loaded" if examples.resemble(text) else "if needed"
            yield from self._check_text(session, turn, open_files, use, text, _Settings(*values))
        else:
            open_files.replace()
            yield self._files.hidden() | self._say(_INVITATION)

    def _on_detect(
        self, session: SessionState, open_files: OpenFiles, text: str, encoding: str, each_row: bool, *values: Any
    ) -> Iterator[Updates]:
        if open_files.stand_for(text):
            yield from self._check_files(session, open_files, encoding, each_row, *values)
        else:
            yield from self._check_text(session, session.take_turn(), open_files, "if needed", text, _Settings(*values))

    def _on_upload(
        self, session: SessionState, open_files: OpenFiles, uploads: list[Upload], *values: Any
    ) -> Iterator[Updates]:
        open_files.replace(uploads)
        yield self._files.hidden() | self._files.reset_options()
        yield from self._check_files(session, open_files, files.AUTOMATIC, False, *values)

    def _request(self, use: ModelUse, text: str, settings: _Settings) -> requests.DetectRequest:
        fpr, key, bits, model, with_model, ids = settings
        named, count = None if model == _AUTOMATIC else model, bits if isinstance(bits, int) else None
        request = self._host.open_detect_request(text, key, named, count, fpr, use if with_model else "no")
        return replace(request, ids=id_list.typed(ids))

    def _check_text(
        self, session: SessionState, turn: int, open_files: OpenFiles, use: ModelUse, text: str, settings: _Settings
    ) -> Iterator[Updates]:
        open_files.replace()
        if (not settings.key or settings.key == session.key_beside_example) and examples.resemble(text):
            settings = settings._replace(key=DEMO_KEY)
        try:
            request = self._request(use, text, settings)
            # The last verdict may be for other settings, and must not stand meanwhile.
            yield self._files.hidden() | {self._verdict: working("Reading…")}
            for update in detecting.stream(request):
                if turn != session.turn:
                    return
                if isinstance(update, Waiting):
                    yield {self._verdict: working(update.words)}
        except EXPECTED_ERRORS as error:
            yield self._files.hidden() | self._say(markup.problem(error))
            return
        assert not isinstance(update, Waiting)
        yield self._show(session.compared(CheckedText(request.text, Result("", update), request.key)))

    def _check_files(
        self, session: SessionState, open_files: OpenFiles, encoding: str, each_row: bool, *values: Any
    ) -> Iterator[Updates]:
        session.take_turn()
        try:
            if not open_files.uploads:
                raise ValueError("No file is open. Press “Open files”.")
            request = self._request("if needed", "", _Settings(*values))
            run = FileRun(open_files.uploads, request, files.chosen_encoding(encoding), each_row)
        except EXPECTED_ERRORS as error:
            yield self._files.hidden() | self._say(markup.problem(error))
            return
        key_name = self._host.name_of(request.key)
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
            session.original = None
            yield updates | self._show(session.compared(CheckedText(run.text or "", result, request.key)))
        else:
            yield updates | self._files.table_of(run, key_name) | self._say(about(run.text or "", _SEE_TABLE))

    def _say(self, html: str) -> Updates:
        return {self._verdict: html} | self._evidence.hidden()

    def _show(self, checked: CheckedText) -> Updates:
        card = verdict(checked.result, self._host.name_of(checked.key), source=_source_of(checked))
        if checked.key not in (DEMO_KEY, self._host.own_key):
            card += _OWN_KEY
        return {self._verdict: about(checked.text, card + _edit_note(checked))} | self._evidence.of(checked)
