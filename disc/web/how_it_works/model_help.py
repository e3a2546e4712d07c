"""How it works: one text under the paper's score and under the model's."""

import math
from typing import Any

import gradio as gr
import numpy as np
import plotly.graph_objects as go

from disc.core.display import HEADLINES, counted, show_message, show_p_value
from disc.lessons.reading import NEARLY_CERTAIN, TwoScores
from disc.plots.style import BLUE, ORANGE, bars, figure, points, token_label
from disc.result import Detection, TokenScores
from disc.web.how_it_works import contents
from disc.web.how_it_works.source import LATEST, Source
from disc.web.how_it_works.studying import Study
from disc.web.ui import markup
from disc.web.ui.markup import escape
from disc.web.ui.widgets import Updates, lesson, plot

_LESSON = r"""
After “Once upon a”, the wheel is all one slice. No turn changes the word, so it says nothing of the message. The
paper's score, $-\ln v$, cannot know that, and adds such a token's noise to the total. A model that reads along knows
which tokens were **real choices**, and which rivals lost. Its score, $\ln L$, asks how much likelier the token's $v$
is with the watermark than without, and that is next to 0 where there was no choice.
"""
_KEY = (
    f'<p class="caption key"><span class="choice">A real choice</span> is a token that the model gave under '
    f'{NEARLY_CERTAIN:.0%}. Score: <span class="heat1">a little</span><span class="heat2">more</span>'
    '<span class="heat4">far</span> above chance, or <span class="unscored">not scored</span>. Both sides are scored '
    "at the shifts that the model's reading found. Each p is the chance that unmarked text would score so well. It "
    "counts that detector's whole search, and the one with the model pays for trying both scores.</p>"
)
_NO_SHIFTS = "The model found too little in this text to have shifts at which to score its tokens."
_SIDES = (
    ("plain", "The paper's score.", "Nearly certain tokens scatter, as noise.", "Score, less chance"),
    ("helped", "The model's score.", "Nearly certain tokens lie close to 0.", "Evidence ln L"),
)

_HEAT_STEPS = (0.5, 1.0, 2.0, 3.5)


def _verdict(title: str, found: Detection, *more: str) -> str:
    outcome = HEADLINES[found.outcome] + ("." if found.message is None else f": “{show_message(found.message)}”.")
    return markup.card(found.outcome, f"{title}: p = {show_p_value(found.log10_p)}", outcome, *more)


def _sums(both: TwoScores) -> str:
    rows = []
    for name, plain, helped in zip(
        ("real choice", "nearly certain token"), both.groups(both.plain), both.groups(both.helped), strict=True
    ):
        if len(plain):
            sides = plain - both.plain.null_mean, helped
            rows.append([counted(len(plain), name), *(f"{each.mean():+.2f} ± {each.std():.2f}" for each in sides)])
    return markup.table(["Above chance, a token: mean ± spread", "The paper's score", "The model's"], rows)


class ModelHelp:
    def __init__(self) -> None:
        contents.heading("model")
        lesson(_LESSON)
        self.source = Source("help", "help-source")
        self._verdicts, self._details = list[gr.HTML](), list[gr.Column]()
        self._plots, self._passages = list[gr.Plot](), list[gr.HTML]()
        with gr.Column(elem_classes=LATEST.follower):
            with gr.Row():
                for name, title, how_to_read, _ in _SIDES:
                    with gr.Column(min_width=320):
                        self._verdicts.append(gr.HTML(elem_id=f"help-{name}"))
                        with gr.Column(visible=False) as detail:
                            self._plots.append(plot(f"plot-{name}-score", title, how_to_read))
                            self._passages.append(gr.HTML(elem_id=f"help-{name}-text"))
                        self._details.append(detail)
            self._sums = gr.HTML(elem_id="help-sums")
        self.views: list[Any] = [*self._verdicts, *self._details, *self._plots, *self._passages, self._sums]

    def show(self, study: Study) -> Updates:
        plain, helped, both = study.reading.plain, study.reading.helped, study.reading.scores
        with_model = markup.card("none", "With the model", "It has not read this text yet.")
        if helped is not None:
            in_vain = "The model added nothing here." if helped.watermarked and not helped.with_model else ""
            with_model = _verdict("With the model", helped, in_vain)
        shown: Updates = dict(zip(self._verdicts, (_verdict("Without the model", plain), with_model), strict=True))
        shown |= self.source.show(study) | {detail: gr.update(visible=bool(both)) for detail in self._details}
        if not both:
            return shown | {self._sums: "" if helped is None else markup.caption(_NO_SHIFTS)}
        for place, (scores, (_, title, _, y_title)) in enumerate(zip((both.plain, both.helped), _SIDES, strict=True)):
            shown[self._plots[place]] = score_bars(study.text, both, scores, y_title)
            shown[self._passages[place]] = passage(study.text, both, scores, title)
        return shown | {self._sums: _KEY + _sums(both)}


def _above_chance(scores: TokenScores) -> list[float]:
    return list((scores.scores - scores.null_mean).tolist())


def _pieces(text: str, scores: TokenScores) -> list[str]:
    stops = np.maximum.accumulate(scores.offsets[:, 1]).tolist()
    return [text[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]


def score_bars(text: str, both: TwoScores, scores: TokenScores, y_title: str) -> go.Figure:
    """Both scores get one scale, so that they can be compared by eye."""
    heights, pieces, scored = np.array(_above_chance(scores)), _pieces(text, scores), ~np.isnan(scores.scores)
    hover, traces = "%{customdata}<br>%{y:+.1f}", []
    for name, is_choice in (("a real choice", True), ("nearly certain", False)):
        places = np.flatnonzero(scored & (both.choices == is_choice))
        labels = [f"{token_label(pieces[place])}, chance {both.chances[place]:.0%}" for place in places]
        if is_choice:
            traces.append(bars(name, places + 1, heights[places], BLUE, hover, customdata=labels, width=0.9))
        else:
            traces.append(points(name, places + 1, heights[places], ORANGE, hover, size=3, customdata=labels))
    every = _above_chance(both.plain) + _above_chance(both.helped)
    y = {"range": [np.nanmin(every) - 0.5, np.nanmax(every) + 0.5]}
    return figure(traces, "Token", y_title, y=y, height=270, showlegend=True)


def passage(text: str, both: TwoScores, scores: TokenScores, name: str) -> str:
    spread, spans = math.sqrt(scores.null_mean or 1), []
    for piece, height, is_choice in zip(_pieces(text, scores), _above_chance(scores), both.choices, strict=True):
        heat = sum(height / spread > step for step in _HEAT_STEPS)
        style = "unscored" if math.isnan(height) else f"heat{heat}{' choice' if is_choice else ''}"
        spans.append(f'<span class="{style}">{escape(piece)}</span>')
    return f'<div class="passage" tabindex="0" role="region" aria-label="{escape(name)}">{"".join(spans)}</div>'
