"""The detector's three plots."""

import math

import numpy as np
import plotly.graph_objects as go

from disc.core.display import show_p_value
from disc.result import Detection, ShiftCurve, StartCurve
from disc.web.coloured_text import shown_tokens
from disc.web.figures.base import bars, figure, level, line, points, token_label
from disc.web.theme import BLUE, GREY, ORANGE

_MOST_POINTS = 1000
_TICKS = 5


def _baseline(with_model: bool) -> str:
    return "no evidence" if with_model else "no-watermark mean"


def token_scores(text: str, found: Detection) -> go.Figure:
    shown = np.array(shown_tokens(found))
    scores = found.tokens.scores[shown]
    labels = np.array([token_label(text[start:stop]) for start, stop in found.tokens.offsets[shown].tolist()])
    scored, by_model = ~np.isnan(scores), found.tokens.null_mean == 0
    hover = "token %{x}: %{customdata}<br>"
    return figure(
        [
            bars("score", shown[scored] + 1, scores[scored].round(3), BLUE, hover + "score %{y:.2f}", width=1)
            | {"customdata": labels[scored].tolist()},
            points("not scored", shown[~scored] + 1, np.zeros((~scored).sum()), GREY, hover + "not scored", "x-thin", 6)
            | {"customdata": labels[~scored].tolist()},
            level(_baseline(by_model), shown + 1, found.tokens.null_mean, ORANGE, "dash"),
        ],
        "Token",
        "Evidence ln L" if by_model else "Score s",
    )


def shift_curve(curve: ShiftCurve, *, with_model: bool) -> go.Figure:
    hover = "Δ = %{x:.3f}<br>total %{y:.1f}"
    traces = [
        line("total score", curve.deltas, curve.totals.round(2), BLUE, hover),
        level(_baseline(with_model), curve.deltas, curve.null_mean, GREY, "dash"),
        level("threshold", curve.deltas, curve.threshold, ORANGE, "dot"),
    ]
    if curve.candidates:
        heights = np.interp(curve.candidates, curve.deltas, curve.totals)
        traces.append(
            points("messages", curve.candidates, heights, BLUE, "message %{customdata}<br>" + hover, size=6)
            | {"customdata": list(range(len(heights)))}
        )
    return figure(
        traces,
        "Shift offset Δ",
        "Total evidence Σ ln L" if with_model else "C(W,Y;n,Δ)",
        x={"range": [-0.52, 0.52], "dtick": 0.25},
    )


def start_curve(curve: StartCurve) -> go.Figure:
    """A log axis drawn by hand: p can be far below the smallest float."""
    best = int(np.flatnonzero(curve.starts == curve.best_start)[0])
    kept = np.union1d(np.arange(0, len(curve.starts), math.ceil(len(curve.starts) / _MOST_POINTS)), [best])
    starts, log10_p = curve.starts[kept], curve.log10_p[kept]
    lowest = min(float(log10_p.min()), curve.log10_threshold)
    magnitude = 10 ** math.floor(math.log10(max(1, -lowest / _TICKS)))
    step = next(size * magnitude for size in (1, 2, 5, 10) if size * magnitude * _TICKS >= -lowest)
    ticks = list(range(0, math.floor(lowest) - step, -step))
    hover = "m = %{x}<br>p = %{customdata}"
    return figure(
        [
            line("p-value", starts, log10_p.round(3), BLUE, hover, customdata=[show_p_value(p) for p in log10_p]),
            level("threshold", starts, curve.log10_threshold, ORANGE, "dot")
            | {"hovertemplate": None, "hoverinfo": "name"},
            points(f"n* = {curve.best_start}", [curve.best_start], [curve.log10_p[best]], BLUE, hover, "diamond")
            | {"customdata": [show_p_value(curve.log10_p[best])]},
        ],
        "Start m (tokens)",
        "p-value (log scale)",
        y={"tickvals": ticks, "ticktext": [f"10<sup>−{-tick}</sup>" if tick else "1" for tick in ticks]},
    )
