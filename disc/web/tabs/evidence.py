"""The last part of the first tab: a verdict's coloured text and three plots."""

import json
from typing import Any

import gradio as gr

from disc.core.display import HEADLINES, show_p_value
from disc.result import Detection
from disc.web import limits, markup
from disc.web.api import portable
from disc.web.coloured_text import coloured_text
from disc.web.downloads import download_button
from disc.web.examined import Examined
from disc.web.figures import detection as figures
from disc.web.host import Host
from disc.web.widgets import AT_ONCE, plot

_MODEL, _PAPER = "With the model", "The paper's score"
_WHY_A_MODEL_HELPS = (
    "The model knows which tokens were real choices. A token that was all but certain scores 0, and a choice scores "
    "ln of how much likelier its keyed number is with the watermark than without."
)


def _views(text: str, found: Detection, remark: str) -> tuple[Any, ...]:
    if found.shift_curve is None or found.start_curve is None:
        return markup.caption(remark), *[None] * 3
    return (
        (markup.caption(remark) if remark else "") + coloured_text(text, found),
        figures.token_scores(text, found),
        figures.shift_curve(found.shift_curve, with_model=found.with_model),
        figures.start_curve(found.start_curve),
    )


def _switch(choice: str, latest: tuple[str, Detection] | None) -> tuple[Any, ...]:
    if latest is None or latest[1].without_model is None:
        return (gr.skip(),) * 4
    text, found, plain = *latest, latest[1].without_model
    if choice == _MODEL:
        return _views(text, found, _WHY_A_MODEL_HELPS)
    remark = (
        "The paper's score, −ln v, counts the noise of the certain tokens too. On its own it gives: "
        f"{HEADLINES[plain.outcome]}, p = {show_p_value(plain.log10_p)}, against {show_p_value(found.log10_p)}."
    )
    return _views(text, plain, remark)


class Evidence:
    def __init__(self, host: Host) -> None:
        """Lays out what stands under the verdict. `add_plots` lays out the full-width part."""
        self._host = host
        self._passage = gr.HTML(elem_id="coloured", elem_classes="fades")

    def add_plots(self) -> None:
        with gr.Column(visible=False, elem_id="evidence", elem_classes="fades") as details:
            with gr.Row():
                views: list[Any] = [
                    self._passage,
                    plot("plot-scores", "Score of each token.", "Watermarked tokens stand above the dashed line."),
                    plot("plot-shift", "Total score against Δ.", "A watermark peaks over the threshold at Δ = 0."),
                    plot("plot-start", "p-value over m.", "A dip under the threshold shows where the mark starts."),
                ]
            switch = gr.Radio([_MODEL, _PAPER], value=_MODEL, label="Evidence shown", elem_id="evidence-shown")
            result = download_button("Download the result as JSON", "disc-result.json", "application/json")
        latest = gr.State(None, time_to_live=limits.SESSION_SECONDS)
        self.outputs = [details, latest, switch, *views, result]
        switch.input(_switch, [switch, latest], views, **AT_ONCE)

    def hidden(self) -> dict[Any, Any]:
        details, latest, *_ = self.outputs
        return {details: gr.update(visible=False), latest: None, self._passage: ""}

    def of(self, examined: Examined) -> dict[Any, Any]:
        text, result, found = examined.text, examined.result, examined.result.found
        if found.shift_curve is None:
            return self.hidden()
        has_both = found.without_model is not None
        values = (
            gr.update(visible=True),
            (text, found) if has_both else None,
            gr.update(value=_MODEL, visible=has_both),
            *_views(text, found, _WHY_A_MODEL_HELPS if found.tokens.null_mean == 0 else ""),
            json.dumps(portable(result.to_dict())),
        )
        return dict(zip(self.outputs, values, strict=True))
