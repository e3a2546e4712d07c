"""The detector's three plots."""

import math
from collections.abc import Set
from typing import Any

import numpy as np
import plotly.graph_objects as go

from disc.core.display import show_p_value
from disc.lessons.correction import Correction, correction_of
from disc.result import Detection, ShiftCurve, StartCurve
from disc.web.try_it.captions import p_name, show_factor
from disc.web.ui.coloured_text import shown_tokens
from disc.web.ui.plots import Trace, bars, figure, level, line, points, token_label
from disc.web.ui.theme import BLUE, GREY, ORANGE

_MOST_POINTS = 1000
_TICKS = 4
_NO_HOVER = {"hovertemplate": None, "hoverinfo": "skip"}


def _compact(traces: list[Trace], x_title: str, y_title: str, **layout: Any) -> go.Figure:
    """Low enough for a laptop's screen to hold all three under the verdict."""
    legend = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom", "font": {"size": 11}}
    margin = {"l": 10, "r": 10, "t": 26, "b": 10}
    return figure(traces, x_title, y_title, height=235, legend=legend, margin=margin, dragmode=False, **layout)


def _baseline(with_model: bool) -> str:
    return "no evidence" if with_model else "chance"


def token_scores(text: str, found: Detection, spoiled: Set[int] = frozenset()) -> go.Figure:
    shown = np.array(shown_tokens(found))
    scores, lost = found.tokens.scores[shown].round(3), np.isin(shown, list(spoiled))
    labels = np.array([token_label(text[start:stop]) for start, stop in found.tokens.offsets[shown].tolist()])
    labels = np.char.add(labels, np.where(lost, ", spoiled", ""))
    scored, by_model = ~np.isnan(scores), found.tokens.null_mean == 0
    hover = "token %{x}: %{customdata}<br>"
    traces = [
        bars("score", shown[scored] + 1, scores[scored], BLUE, hover + "score %{y:.2f}", width=1, showlegend=False)
        | {"customdata": labels[scored].tolist()},
        points("not scored", shown[~scored] + 1, np.zeros((~scored).sum()), GREY, hover + "not scored", "x-thin", 6)
        | {"customdata": labels[~scored].tolist()},
        level(_baseline(by_model), shown + 1, found.tokens.null_mean, ORANGE, "dash") | _NO_HOVER,
    ]
    if lost.any():
        tops = np.nan_to_num(scores[lost])
        traces.append(points("spoiled", shown[lost] + 1, tops, ORANGE, "", "triangle-down", 7) | _NO_HOVER)
    y_title = "Evidence ln L" if by_model else "Score s"
    return _compact(traces, "Token", y_title, hovermode="x", hoverdistance=1, showlegend=True)


def shift_curve(curve: ShiftCurve, *, with_model: bool) -> go.Figure:
    hover = "Δ = %{x:.3f}<br>total %{y:.1f}"
    traces = [
        line("total score", curve.deltas, curve.totals.round(2), BLUE, hover, showlegend=False),
        level(_baseline(with_model), curve.deltas, curve.null_mean, GREY, "dash"),
        level("threshold", curve.deltas, curve.threshold, ORANGE, "dot"),
    ]
    if curve.candidates:
        heights = np.interp(curve.candidates, curve.deltas, curve.totals)
        traces.append(
            points("messages", curve.candidates, heights, BLUE, "message %{customdata}<br>" + hover, size=6)
            | {"customdata": list(range(len(heights)))}
        )
    return _compact(
        traces,
        "Shift offset Δ",
        "Total evidence C" if with_model else "Total score C",
        x={"range": [-0.52, 0.52], "dtick": 0.25},
    )


def start_curve(found: Detection, curve: StartCurve, *, is_verdict: bool = True) -> go.Figure:
    """A log axis drawn by hand: p can be far below the smallest float."""
    cost, best = correction_of(found, curve), int(np.flatnonzero(curve.starts == curve.best_start)[0])
    every = np.arange(0, len(curve.starts), math.ceil(len(curve.starts) / _MOST_POINTS))
    kept = np.union1d(every, np.flatnonzero(np.isin(curve.starts, [curve.best_start, cost.start])))
    starts, log10_p = curve.starts[kept], curve.log10_p[kept]
    lowest = min(float(log10_p.min()), curve.log10_threshold, found.log10_p)
    magnitude = 10 ** math.floor(math.log10(max(1, -lowest / _TICKS)))
    step = next(size * magnitude for size in (1, 2, 5, 10) if size * magnitude * _TICKS >= -lowest)
    ticks = list(range(0, math.floor(lowest) - step, -step))
    hover, name = "m = %{x}<br>p = %{customdata}", p_name(is_verdict=is_verdict)
    rise = line("price", [cost.start] * 2, [cost.alone, found.log10_p], ORANGE, "", showlegend=False)
    return _compact(
        [
            line("p-value", starts, log10_p.round(3), BLUE, hover, showlegend=False)
            | {"customdata": [show_p_value(p) for p in log10_p]},
            level("threshold", starts, curve.log10_threshold, ORANGE, "dot")
            | {"hovertemplate": None, "hoverinfo": "name"},
            rise | _NO_HOVER | {"line": {"color": ORANGE, "width": 4}},
            points(f"n* = {curve.best_start}", [curve.best_start], [curve.log10_p[best]], BLUE, hover, "diamond")
            | {"customdata": [show_p_value(curve.log10_p[best])]},
            points(name, [cost.start], [found.log10_p], ORANGE, f"{name} = {show_p_value(found.log10_p)}", "star", 10),
        ],
        "Start m (tokens)",
        "p-value (log scale)",
        y={"tickvals": ticks, "ticktext": [f"10<sup>−{-tick}</sup>" if tick else "1" for tick in ticks]},
        annotations=[_price_label(cost, found.log10_p, curve, lowest)],
    )


def _price_label(cost: Correction, log10_p: float, curve: StartCurve, lowest: float) -> dict[str, Any]:
    """It points at the rise from the test to the verdict, from the low ground that the curve leaves free."""
    first, last = curve.starts[[0, -1]].tolist()
    on_left = cost.start <= (first + last) / 2
    words = f"price of the search<br>× {show_factor(cost.price)}"
    return {
        "text": words + (f" ÷ {show_factor(cost.rebate)}" if cost.rebate else ""),
        "x": cost.start,
        "y": (cost.alone + log10_p) / 2,
        "axref": "x",
        "ayref": "y",
        "ax": cost.start + (last - first) * (0.4 if on_left else -0.4),
        "ay": lowest * (0.9 if lowest < curve.log10_threshold else 0.75),
        "xanchor": "left" if on_left and cost.start < first + (last - first) / 8 else "center",
        "arrowcolor": GREY,
        "arrowwidth": 1,
        "arrowhead": 2,
        "standoff": 5,
        "font": {"size": 12},
    }
