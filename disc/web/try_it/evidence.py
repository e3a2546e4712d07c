"""What shows the reason for a verdict: the text's colours, the three plots, and the rivals of a chosen token."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import gradio as gr

from disc.core.display import HEADLINES, show_p_value
from disc.plots import captions
from disc.result import Detection
from disc.web import limits
from disc.web.api import portable
from disc.web.host import Host
from disc.web.try_it.inspecting import Inspection, inspect, spoiled_in
from disc.web.try_it.session import CheckedText
from disc.web.try_it.text_box import READING
from disc.web.ui import markup
from disc.web.ui.coloured_text import coloured_text
from disc.web.ui.evidence import ThreePlots, report_button
from disc.web.ui.widgets import AT_ONCE, DETECTS_QUIETLY, IN_BROWSER, download_button

_MODEL, _PAPER = "With the model", "The paper's score"
_HINT = '<button type="button" class="caption hint">Click a word to see its rivals</button>'
_PANEL = (
    '<section aria-label="The chosen token and its rivals" tabindex="0">'
    '<button type="button" class="close" aria-label="Close the rivals">×</button>'
    '<div aria-live="polite">${value}</div></section>'
)
_LOOKING = '<p class="caption">Looking for its rivals…</p>'


def _shown(checked: CheckedText, choice: object) -> Detection:
    found = checked.result.found
    return found.without_model if choice == _PAPER and found.without_model is not None else found


def _views(checked: CheckedText, choice: str) -> tuple[Any, ...]:
    """The passage, the rivals, the plots' captions, the plots, whose they are, and the remarks."""
    text, found, shown = checked.text, checked.result.found, _shown(checked, choice)
    if shown.shift_curve is None or shown.start_curve is None:
        return (
            markup.caption("The paper's score finds nothing to score here."),
            _LOOKING,
            *[""] * 3,
            *[None] * 3,
            "",
            "",
        )
    spoiled, is_verdict = spoiled_in(checked, shown), shown is found
    return (
        coloured_text(text, shown, spoiled, checked.first_stop) + _HINT,
        _LOOKING,
        *ThreePlots.of(text, shown, spoiled),
        "" if is_verdict else _other_reading(shown),
        captions.below_the_plots(found, shown),
    )


def _other_reading(shown: Detection) -> str:
    alone = f"{HEADLINES[shown.outcome].lower()}, p = {show_p_value(shown.log10_p)}"
    return markup.card("", "", f"These colours and plots leave out the model's help. On its own that gives: {alone}.")


def _switch(choice: str, latest: Inspection | None) -> Any:
    return _views(latest.checked, choice) if latest else gr.skip()


def rivals_of(host: Host, latest: Inspection | None, choice: object, asked: object) -> Iterator[str]:
    """`choice` and `asked`, the token's index, are whatever the browser sent."""
    if latest is None:
        yield markup.problem(ValueError("The page no longer holds this text's result. Press Detect."))
        return
    shown = _shown(latest.checked, choice)
    if type(asked) is not int or not 0 <= asked < len(shown.tokens.scores):
        yield markup.problem(ValueError("The text has no such token. Choose one in the coloured text."))
        return
    yield from inspect(host, latest, shown, asked)


class EvidencePanel:
    def __init__(self, host: Host, colours: gr.HTML) -> None:
        """Lays out the plots and the rivals. `colours` lies under the text's box."""
        self._host, self._passage = host, colours
        self._rivals = gr.HTML(
            _LOOKING,
            html_template=_PANEL,
            js_on_load="disc.tokens.ask = () => trigger('select'); watch('value', () => disc.tokens.answered())",
            elem_id="rivals",
            elem_classes=READING.follower,
        )
        latest = gr.State(None, time_to_live=limits.SESSION_SECONDS)
        with gr.Column(visible=False, elem_id="evidence", elem_classes=READING.follower) as details:
            other_reading = gr.HTML(elem_id="other-reading")
            plots = ThreePlots("plot")
            remarks = gr.HTML(elem_id="evidence-remarks")
            with gr.Row(elem_id="evidence-controls"):
                switch = gr.Radio([_MODEL, _PAPER], value=_MODEL, label="Evidence shown", elem_id="evidence-shown")
                result = download_button("Download the result as JSON", "disc-result.json", "application/json")
                report_button(latest, lambda each: [each.checked.result])
        colours.change(js="() => disc.tokens.redrawn()", **IN_BROWSER)
        asked = gr.Number(visible=False)
        views: list[Any] = [self._passage, self._rivals, *plots.outputs, other_reading, remarks]
        self.outputs = [details, latest, switch, *views, result]
        switch.input(_switch, [switch, latest], views, **AT_ONCE)
        self._rivals.select(
            partial(rivals_of, self._host),
            [latest, switch, asked],
            self._rivals,
            js="(latest, choice) => [latest, choice, disc.tokens.chosen]",
            preprocess=False,
            **DETECTS_QUIETLY,
        )

    def hidden(self) -> dict[Any, Any]:
        details, latest, *_ = self.outputs
        return {details: gr.update(visible=False), latest: None, self._passage: "", self._rivals: _LOOKING}

    def of(self, checked: CheckedText) -> dict[Any, Any]:
        result = checked.result
        if result.found.shift_curve is None:
            return self.hidden()
        # The id scheme has a likelihood ratio of its own without the model.
        plain = ("Without the model" if result.found.plotted_scheme == "id" else _PAPER, _PAPER)
        values = (
            gr.update(visible=True),
            Inspection(checked),
            gr.update(value=_MODEL, choices=[(_MODEL, _MODEL), plain], visible=result.found.without_model is not None),
            *_views(checked, _MODEL),
            json.dumps(portable(result.to_dict())),
        )
        return dict(zip(self.outputs, values, strict=True))
