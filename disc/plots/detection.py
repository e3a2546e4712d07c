"""A detection's three plots, and its bars for a list of ids."""

import math
from collections.abc import Set
from typing import Any

import numpy as np
import plotly.graph_objects as go

from disc.core.display import show_factor, show_message, show_p_value
from disc.lessons.correction import Correction, correction_of
from disc.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    Trace,
    bars,
    figure,
    labelled,
    level,
    line,
    plain_label,
    points,
    token_label,
)
from disc.result import Detection, ShiftCurve, StartCurve

MOST_TOKENS_SHOWN = 1500
_TOKENS_BEFORE_SPAN = 200
_MOST_BARS, _LONGEST_ID = 50, 24
_MOST_POINTS = 1000
_TICKS = 4
_NO_HOVER = {"hovertemplate": None, "hoverinfo": "skip"}


def shown_tokens(found: Detection) -> range:
    """All tokens, or of a long text those around the start of the strongest mark."""
    count = len(found.tokens.scores)
    first = max(0, min(first_marked(found) - _TOKENS_BEFORE_SPAN, count - MOST_TOKENS_SHOWN))
    return range(first, min(count, first + MOST_TOKENS_SHOWN))


def first_marked(found: Detection) -> int:
    return int(np.searchsorted(found.tokens.offsets[:, 0], found.span[0])) if found.span else 0


def p_name(*, is_verdict: bool) -> str:
    return "verdict's p" if is_verdict else "p without the model"


def three_plots(
    text: str, found: Detection, spoiled: Set[int] = frozenset(), *, is_verdict: bool = True
) -> list[go.Figure]:
    """For a detection that has its curves. `is_verdict` is False for a verdict's reading without the model."""
    assert found.shift_curve is not None and found.start_curve is not None
    curves = _shift_curve(found.shift_curve), _start_curve(found, found.start_curve, is_verdict=is_verdict)
    return [_token_scores(text, found, spoiled), *curves]


def id_bars(found: Detection) -> go.Figure:
    """Each id's -ln p before the list is paid for. The threshold pays for it, so only a named id's bar passes."""
    assert found.id_scores is not None and found.checked is not None and found.checked.list_size
    ids, log10_p, log_size = found.id_scores.ids, found.id_scores.log10_p, math.log(found.checked.list_size)
    shown = np.sort(np.argsort(log10_p)[:_MOST_BARS])
    nats, threshold = np.maximum(log_size - math.log(10) * log10_p[shown], 0), log_size - math.log(found.fpr)
    rows, passes = np.arange(len(shown)), nats >= threshold
    p_values = np.array([show_p_value(min(0.0, each)) for each in log10_p[shown]])
    traces = [
        bars(name, nats[chosen].round(2), rows[chosen], colour, "%{x:.1f} nats, p = %{customdata}", orientation="h")
        | {"customdata": p_values[chosen].tolist(), "width": 0.7, "showlegend": False}
        for name, chosen, colour in (("named", passes, BLUE), ("others", ~passes, GREY))
    ]
    traces.append(line("threshold", [threshold] * 2, [-0.6, len(shown) - 0.4], ORANGE, "threshold: %{x:.1f}", "dot"))
    labels = [plain_label(show_message(ids[index]), _LONGEST_ID) for index in shown]
    return _compact(
        traces,
        "Evidence, in nats",
        "",
        height=100 + 19 * max(len(shown), 3),
        x={"range": [0, 1.08 * max(threshold, nats.max())]},
        y=labelled(labels) | {"range": [len(shown) - 0.4, -0.6]},
        showlegend=True,
    )


def _compact(traces: list[Trace], x_title: str, y_title: str, height: int = 235, **layout: Any) -> go.Figure:
    """Low enough for a laptop's screen to hold all three under the verdict."""
    legend = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom", "font": {"size": 11}}
    margin = {"l": 10, "r": 10, "t": 26, "b": 10}
    return figure(traces, x_title, y_title, height=height, legend=legend, margin=margin, dragmode=False, **layout)


def _baseline(is_evidence: bool) -> str:
    return "no evidence" if is_evidence else "chance"


def _token_scores(text: str, found: Detection, spoiled: Set[int]) -> go.Figure:
    shown = np.array(shown_tokens(found))
    scores, lost = found.tokens.scores[shown].round(3), np.isin(shown, list(spoiled))
    labels = np.array([token_label(text[start:stop]) for start, stop in found.tokens.offsets[shown].tolist()])
    labels = np.char.add(labels, np.where(lost, ", spoiled", ""))
    scored, is_evidence = ~np.isnan(scores), found.tokens.null_mean == 0
    hover = "token %{x}: %{customdata}<br>"
    traces = [
        bars("score", shown[scored] + 1, scores[scored], BLUE, hover + "score %{y:.2f}", width=1, showlegend=False)
        | {"customdata": labels[scored].tolist()},
        points("not scored", shown[~scored] + 1, np.zeros((~scored).sum()), GREY, hover + "not scored", "x-thin", 6)
        | {"customdata": labels[~scored].tolist()},
        level(_baseline(is_evidence), shown + 1, found.tokens.null_mean, ORANGE, "dash") | _NO_HOVER,
    ]
    if lost.any():
        tops = np.nan_to_num(scores[lost])
        traces.append(points("spoiled", shown[lost] + 1, tops, ORANGE, "", "triangle-down", 7) | _NO_HOVER)
    y_title = "Evidence ln L" if is_evidence else "Score s"
    return _compact(traces, "Token", y_title, hovermode="x", hoverdistance=1, showlegend=True)


def _shift_curve(curve: ShiftCurve) -> go.Figure:
    is_evidence = curve.null_mean == 0
    hover = "Δ = %{x:.3f}<br>total %{y:.1f}"
    traces = [
        line("total score", curve.deltas, curve.totals.round(2), BLUE, hover, showlegend=False),
        level(_baseline(is_evidence), curve.deltas, curve.null_mean, GREY, "dash"),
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
        "Total evidence C" if is_evidence else "Total score C",
        x={"range": [-0.52, 0.52], "dtick": 0.25},
    )


def _start_curve(found: Detection, curve: StartCurve, *, is_verdict: bool) -> go.Figure:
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
