"""One text's tokens under a score, as bars and as a shaded passage, with its real choices marked."""

import math

import numpy as np
import plotly.graph_objects as go

from disc.lessons.two_scores import TwoScores
from disc.result import TokenScores
from disc.web.figures.base import bars, figure, points, token_label
from disc.web.markup import escape
from disc.web.theme import BLUE, ORANGE

_HEAT_STEPS = (0.5, 1.0, 2.0, 3.5)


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
