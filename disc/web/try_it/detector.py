"""The first tab's detection: its settings, and the verdict on the text or on files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import gradio as gr
from gradio.events import Dependency

from disc.batch.results import Failure, Result
from disc.core.display import counted, short_name
from disc.core.errors import EXPECTED_ERRORS
from disc.detection.notes import size_in_words
from disc.detection.options import DEFAULT_FPR
from disc.result import Detection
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
from disc.web.try_it.text_box import READING, TextPanel, source_tag
from disc.web.ui import id_list, markup
from disc.web.ui.markup import caption
from disc.web.ui.subject import stamp
from disc.web.ui.verdict import verdict
from disc.web.ui.widgets import AT_ONCE, DETECTS_QUIETLY, Updates

_SEE_TABLE = '<p class="caption see-table">The results are in the table below. Detect checks the files again.</p>'
_KEPT_TABLE = caption("The table below is from before the reload. To check those files anew, open them again.")
_INVITATION = caption(
    "Press Generate, and watch the message emerge here. Or paste a text, or open one file or a whole class's: "
    "Word, OpenDocument, PDF, Excel or CSV, web pages, mail, notebooks, plain text, or a ZIP of these, up to "
    f"{limits.FILES} files of {limits.UPLOAD_BYTES >> 20} MB. To learn whom they were written for, give a list under "
    "“Detector settings”."
)
_AN_EXAMPLE = caption(
    "This is a ready-made example, by a small chat model with the public demo key. Change a few words and see what "
    "happens, or press Generate for a text of your own."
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


class _Asked(NamedTuple):
    """The text and the settings, as the browser holds them."""

    text: str
    key: str = ""
    fpr: float = DEFAULT_FPR
    bits: int | str = _AUTOMATIC
    model: str = _AUTOMATIC
    with_model: bool = True
    ids: str = ""

    def __repr__(self) -> str:
        return "_Asked(key=<hidden>)"


class _Visit(NamedTuple):
    """All that a handler is given."""

    session: SessionState
    open_files: OpenFiles
    written: Written | None
    encoding: str
    each_row: bool
    asked: _Asked

    @classmethod
    def of(cls, *values: Any) -> "_Visit":
        count = len(cls._fields) - 1
        return cls._make((*values[:count], _Asked(*values[count:])))

    def with_text(self, text: str) -> "_Visit":
        return self._replace(asked=self.asked._replace(text=text))


class DetectorPanel:
    def __init__(self, host: Host, session: gr.State, text: TextPanel, key: gr.Textbox) -> None:
        """Lays out what stands beside the text. `add_results` and `add_settings` lay out what stands under it."""
        self._host, self._session, self._text, self._key = host, session, text, key
        self._opening: Detection | None = None
        self._verdict = gr.HTML(READING.working(_Asked(examples.opening()), "Reading…"), elem_id="verdict")
        stop = gr.Button("Stop reading", size="md", elem_id="stop-reading")
        stop.click(lambda state: state.allowance.stop(), session, **AT_ONCE)
        self._files = FilesPanel()
        self._pause = gr.Button("Read again", elem_id="typing-paused", elem_classes="for-scripts")

    def add_results(self) -> None:
        self._evidence = EvidencePanel(self._host, self._text.colours)
        self._files.add_table(READING.follower)

    def add_settings(self) -> None:
        models, counts = [_AUTOMATIC, *self._host.tokenizers], [_AUTOMATIC, *range(MAX_MESSAGE_BITS + 1)]
        with gr.Accordion("Detector settings", open=False):
            self.with_model = gr.Checkbox(
                True, label="Read with the model", info="It takes a few seconds, and needs far less text."
            )
            model = gr.Dropdown(models, value=_AUTOMATIC, label="Model that wrote the text", interactive=True)
            bits = gr.Dropdown(counts, value=_AUTOMATIC, label="Bit count", info=FOR_PAPER_ONLY, interactive=True)
            fpr = gr.Radio(_RATES, value=DEFAULT_FPR, label="False alarms allowed (FPR)")
            ids = id_list.box("List of ids", "ids", info="To find texts that were each written for one person.")
        settings = {"fpr": fpr, "bit count": bits, "writer": model, "read with model": self.with_model, "ids": ids}
        self._asked: list[Any] = [self._text.box, self._key, *settings.values()]
        self.kept: dict[str, Any] = settings | self._files.kept

    def connect(self, written: gr.State) -> None:
        text, options = self._text, [self._files.encoding, self._files.each_row]
        self._inputs: list[Any] = [self._session, self._files.open, written, *options, *self._asked]
        self._outputs = [text.box, text.source, self._verdict, *self._evidence.outputs, *self._files.outputs]
        wiring: dict[str, Any] = DETECTS_QUIETLY | {"outputs": self._outputs}
        gr.on([text.detect.click, self._key.submit], self._on_detect, self._inputs, **wiring)
        self._pause.click(self._on_pause, self._inputs, **wiring)
        for name, button in text.examples.items():
            button.click(partial(self._on_example, name), self._inputs, **wiring)
        # A later choice ends the check of the files, and need not wait for it.
        wiring |= {"trigger_mode": "multiple"}
        text.upload.upload(self._on_upload, [text.upload, *self._inputs], **wiring)
        gr.on([self._files.encoding.input, self._files.each_row.input], self._on_options, self._inputs, **wiring)
        READING.watch(self._asked, [self._verdict], self._pause)

    def open_after(self, restored: Dependency) -> None:
        """Reads whatever the page opens with."""
        restored.then(self._on_open, [self._files.kept["summary"], *self._inputs], self._outputs, **DETECTS_QUIETLY)

    def follow(self, writing: Dependency, live: Sequence[gr.HTML]) -> None:
        """Once the writing ends, however it does, the verdict takes the place of the `live` reading."""
        cleared = dict.fromkeys(live, "")

        def conclude(*values: Any) -> Iterator[Updates]:
            updates = None
            for updates in self._after_writing(_Visit.of(*values)):
                yield updates | cleared
            # Nothing may follow the plots: Gradio applies the next update in place, to values not yet drawn.
            if updates is None:
                yield cleared

        writing.then(conclude, self._inputs, [*self._outputs, *live], **DETECTS_QUIETLY)

    def _on_open(self, kept_table: str, *values: Any) -> Iterator[Updates]:
        visit = _Visit.of(*values)
        if visit.session.turn:
            yield {self._verdict: gr.skip()}
        elif kept_table:
            yield self._say(visit.asked, _KEPT_TABLE)
        elif visit.asked._replace(key=visit.asked.key or "", ids=visit.asked.ids or "") == _Asked(examples.opening()):
            yield self._opening_result(visit)
        else:
            yield from self._on_pause(*values)

    def _opening_result(self, visit: _Visit) -> Updates:
        """Found once for all visitors, and without a model, so that a mere visit costs next to nothing."""
        try:
            if self._opening is None:
                self._opening = detecting.detect(self._request("no", visit.asked._replace(key=DEMO_KEY)))
        except EXPECTED_ERRORS as error:
            return self._say(visit.asked, markup.problem(error))
        if visit.session.turn:
            return {self._verdict: gr.skip()}
        return self._show(visit, Result("", self._opening), DEMO_KEY)

    def _after_writing(self, visit: _Visit) -> Iterator[Updates]:
        session, written, asked = visit.session, visit.written, visit.asked
        if not session.is_writing():
            return
        session.original = None
        key, with_model = (written.request.key, written.request.options.with_model) if written else ("", True)
        as_written = _Asked(written.text if written else "", asked.key, with_model=with_model)
        # The writer has read it back already, which serves if the detector is set to do the same.
        if written and key and stamp(asked) == stamp(as_written) and self._holds_key(asked, key):
            session.take_turn()
            visit.open_files.replace()
            yield self._files.hidden() | self._show(visit, Result("", written.found), key)
        else:
            yield from self._check_text(visit, "if needed")

    def _holds_key(self, asked: _Asked, key: str) -> bool:
        return len(asked.key or "") <= limits.FIELD_CHARACTERS and self._host.key(asked.key) == key

    def _on_example(self, name: str, *values: Any) -> Iterator[Updates]:
        visit = _Visit.of(*values).with_text(examples.texts()[name])
        visit.session.original, visit.session.key_beside_example = None, visit.asked.key
        yield {self._text.box: visit.asked.text, self._verdict: READING.working(visit.asked, "Reading…")}
        yield from self._check_text(visit, "if loaded", as_made=True)

    def _on_pause(self, *values: Any) -> Iterator[Updates]:
        visit = _Visit.of(*values)
        if visit.session.is_writing():  # Nobody pressed for this reading, so it must not end the writing.
            yield {self._verdict: gr.skip()}
        elif visit.open_files.stand_for(visit.asked.text):
            yield from self._check_files(visit)
        elif visit.asked.text:
            yield from self._check_text(visit, "if loaded" if examples.resemble(visit.asked.text) else "if needed")
        else:
            visit.session.take_turn()
            visit.open_files.replace()
            yield self._say(visit.asked, _INVITATION)

    def _on_detect(self, *values: Any) -> Iterator[Updates]:
        visit = _Visit.of(*values)
        stands_for_files = visit.open_files.stand_for(visit.asked.text)
        yield from self._check_files(visit) if stands_for_files else self._check_text(visit, "if needed")

    def _on_options(self, *values: Any) -> Iterator[Updates]:
        yield from self._check_files(_Visit.of(*values))

    def _on_upload(self, uploads: list[Upload], *values: Any) -> Iterator[Updates]:
        """The box is emptied, or an earlier text would seem to be that of a file that gives none."""
        visit = _Visit.of(*values).with_text("")._replace(encoding=files.AUTOMATIC, each_row=False)
        visit.open_files.replace(uploads)
        visit.open_files.shown_as("")
        emptied = {self._text.box: "", self._text.source: ""}
        yield emptied | self._files.hidden() | self._files.reset_options() | self._say(visit.asked, "")
        yield from self._check_files(visit)

    def _request(self, use: ModelUse, asked: _Asked) -> requests.DetectRequest:
        model = None if asked.model == _AUTOMATIC else asked.model
        bits = asked.bits if isinstance(asked.bits, int) else None
        request = self._host.open_detect_request(
            asked.text, asked.key, model, bits, asked.fpr, use if asked.with_model else "no"
        )
        return replace(request, ids=id_list.typed(asked.ids))

    def _check_text(self, visit: _Visit, use: ModelUse, *, as_made: bool = False) -> Iterator[Updates]:
        """With `as_made`, the chosen model and bit count are passed over, since they need not be an example's."""
        session, asked, turn = visit.session, visit.asked, visit.session.take_turn()
        visit.open_files.replace()
        used = asked._replace(bits=_AUTOMATIC, model=_AUTOMATIC) if as_made else asked
        if (not asked.key or asked.key == session.key_beside_example) and examples.resemble(asked.text):
            used = used._replace(key=DEMO_KEY)
        try:
            session.allowance = requests.Allowance(limits.TOKENS_READ)
            request = replace(self._request(use, used), allowance=session.allowance)
            yield self._files.hidden() | {self._verdict: READING.working(asked, "Reading…")}
            for update in detecting.stream(request):
                if turn != session.turn:
                    return
                if isinstance(update, Waiting):
                    yield {self._verdict: READING.working(asked, update.words, update.share_done)}
        except EXPECTED_ERRORS as error:
            yield self._files.hidden() | self._say(asked, markup.problem(error))
            return
        assert not isinstance(update, Waiting)
        yield self._files.hidden() | self._show(visit, Result("", update), request.key)

    def _check_files(self, visit: _Visit) -> Iterator[Updates]:
        open_files = visit.open_files
        visit.session.take_turn()
        try:
            if not open_files.uploads:
                raise ValueError("No file is open. Press “Open files”.")
            request = self._request("if needed", visit.asked._replace(text=""))
            run = FileRun(open_files.uploads, request, files.chosen_encoding(visit.encoding), visit.each_row)
        except EXPECTED_ERRORS as error:
            yield self._files.hidden() | self._say(visit.asked, markup.problem(error))
            return
        key_name = self._host.name_of(request.key)
        yield self._say(visit.asked, "")
        if not (yield from self._files.follow(run, open_files, key_name)):
            return
        updates, result, alone = self._files.finished(run), run.latest, len(run.uploads) == 1
        if run.text is not None:
            visit = visit.with_text(run.text)
            open_files.shown_as(run.text)
            updates |= {self._text.box: run.text, self._text.source: source_tag(run.text, run.uploads[0].source)}
        if alone and isinstance(result, Failure) and not run.stopped:
            card = markup.card("problem", f"{result.source} could not be checked", result.error)
            yield updates | self._say(visit.asked, card)
        elif alone and isinstance(result, Result) and result.row is None:
            visit.session.original = None
            yield updates | self._show(visit, result, request.key)
        else:
            yield updates | self._files.table_of(run, key_name) | self._say(visit.asked, _SEE_TABLE)

    def _say(self, asked: _Asked, html: str) -> Updates:
        return {self._verdict: READING.about(asked, html)} | self._evidence.hidden()

    def _show(self, visit: _Visit, result: Result, key: str) -> Updates:
        text, written = visit.asked.text or "", visit.written
        is_own = written and written.request.key == key and stamp([written.text]) == stamp([text])
        own = written if is_own else None
        result = replace(result, text=result.text or (own.text if own else text))
        checked = visit.session.compared(CheckedText(own.text if own else text, result, key, own))
        card = verdict(result, self._host.name_of(key), source=_source_of(checked)) + _edit_note(checked)
        card += _OWN_KEY * (key not in (DEMO_KEY, self._host.own_key))
        updates = self._evidence.of(checked)
        if not result.source and (tag := source_tag(text)):
            card, updates[self._text.source] = card + _AN_EXAMPLE, tag
        return updates | {self._verdict: READING.about(visit.asked, card)}
