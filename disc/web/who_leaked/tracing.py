"""The leaked piece, and what tracing it gives: the verdict, a bar for each name, and the three plots."""

from collections.abc import Iterator
from dataclasses import replace

import gradio as gr

from disc.batch.results import Result
from disc.core.errors import EXPECTED_ERRORS
from disc.models.presets import CHAT_MODEL
from disc.plots import captions
from disc.plots.detection import id_bars
from disc.schemes import IdScheme, PaperScheme
from disc.web import examples, limits
from disc.web.host import DEMO_KEY, Host
from disc.web.requests import DetectRequest
from disc.web.runtime import detecting
from disc.web.runtime.jobs import Waiting
from disc.web.ui import id_list, markup
from disc.web.ui.coloured_text import coloured_box, coloured_text, colours_for_box
from disc.web.ui.evidence import ThreePlots, report_button
from disc.web.ui.subject import Subject
from disc.web.ui.verdict import verdict
from disc.web.ui.widgets import DETECTS_QUIETLY, Updates
from disc.web.who_leaked import copies

_LEAK = Subject("leak", "The piece, the names or the key have changed. It is traced again when you pause.")
_INVITATION = markup.caption("Paste a few sentences of any copy, or press “Leak a few sentences”.")
_BARS = (
    "**Evidence for each name.** A bar that passes the threshold names its person. The threshold grows with the list, "
    "so that the chance of naming anyone wrongly stays under one in a million. "
    "Of a long list, the 50 longest bars are shown."
)
_SEVERAL = markup.caption(f"There are several marks. {captions.OF_THE_STRONGEST}")
_LIMITS = "A name shows whose copy these words came from. It does not show who passed them on."


class TracingPanel:
    def __init__(self, host: Host, piece: str) -> None:
        self._host = host
        gr.HTML(markup.caption("The leaked piece. Edit it, or paste from any copy: it is traced when you pause."))
        column, self.piece = coloured_box("leak-piece", "The leaked piece", piece, "A few sentences of any copy")
        with column:
            self._passage = colours_for_box("leak-coloured", _LEAK.follower)
        self._trace = gr.Button("Trace", variant="primary", size="md", elem_id="leak-trace")

    def add_verdict(self) -> None:
        self._verdict = gr.HTML(_INVITATION, elem_id="leak-verdict")
        with gr.Column(visible=False, elem_classes=["plot-column", *_LEAK.follower]) as self._with_bars:
            gr.Markdown(_BARS, elem_classes="caption")
            self._bars = gr.Plot(label="Evidence for each name", show_label=False, container=False, elem_id="leak-bars")

    def add_plots(self) -> None:
        self._latest = gr.State(None, time_to_live=limits.SESSION_SECONDS)
        with gr.Column(visible=False, elem_id="leak-evidence", elem_classes=_LEAK.follower) as self._details:
            self._plots = ThreePlots("leak")
            with gr.Row(elem_id="leak-controls"):
                report_button(self._latest, lambda result: [result])

    def connect(self, names: gr.Textbox, key: gr.Textbox) -> None:
        outputs = [self._verdict, self._latest, self._with_bars, self._details, self._bars, self._passage]
        self._trace.click(self._on_trace, [self.piece, names, key], [*outputs, *self._plots.outputs], **DETECTS_QUIETLY)
        _LEAK.watch([self.piece, names, key], [self._verdict], self._trace)

    def _request(self, piece: str, names: str, key: str) -> DetectRequest:
        """A ready-made copy has its own key and model, whatever the host's are, and waits for no model."""
        if (ids := id_list.typed(names)) is None:
            raise ValueError("There are no names. Give everyone who got a copy, one on each line.")
        is_ready_made = not key and examples.resemble(piece, copies.ready_made().texts.values())
        key, model = (DEMO_KEY, CHAT_MODEL) if is_ready_made else (key, self._host.models[0])
        bits, fpr = PaperScheme.message_bits, DetectRequest.fpr
        request = self._host.detect_request(
            piece, key, model, bits, fpr, "if loaded" if is_ready_made else "if needed", IdScheme.name
        )
        return replace(request, ids=ids)

    def _on_trace(self, piece: str, names: str, key: str) -> Iterator[Updates]:
        asked = piece, names, key
        if not (piece or "").strip():
            yield self._say(asked, _INVITATION)
            return
        try:
            request = self._request(piece, names, key)
            yield {self._verdict: _LEAK.working(asked, "Tracing…")}
            for update in detecting.stream(request):
                if isinstance(update, Waiting):
                    yield {self._verdict: _LEAK.working(asked, update.words)}
        except EXPECTED_ERRORS as error:
            yield self._say(asked, markup.problem(error))
            return
        assert not isinstance(update, Waiting)
        result = Result("", update, text=piece)
        card = verdict(result, self._host.name_of(request.key)) + (markup.caption(_LIMITS) if update.marks else "")
        if update.id_scores is None:
            yield self._say(asked, card)
            return
        yield {
            self._verdict: _LEAK.about(asked, card),
            self._latest: result,
            self._with_bars: gr.update(visible=True),
            self._details: gr.update(visible=True),
            self._bars: id_bars(update),
            self._passage: coloured_text(piece, update) + (_SEVERAL if update.marks[1:] else ""),
            **dict(zip(self._plots.outputs, ThreePlots.of(piece, update), strict=True)),
        }

    def _say(self, asked: tuple[str, ...], html: str) -> Updates:
        hidden = {part: gr.update(visible=False) for part in (self._with_bars, self._details)}
        return {self._verdict: _LEAK.about(asked, html), self._latest: None, self._passage: "", **hidden}
