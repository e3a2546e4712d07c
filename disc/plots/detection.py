"""A detection's three plots, and its bars for a list of ids."""

import math
from collections.abc import Set
from typing import Any

import numpy as np
import plotly.graph_objects as go

from disc.core.display import show_message, show_p_value, show_rate
from disc.lessons.correction import corrected_curve, correction_of
from disc.plots.style import (
    BLUE,
    FAINT_GREY,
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
from disc.schemes.ids.search import NAMING_LOG_P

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


def three_plots(text: str | None, found: Detection, spoiled: Set[int] = frozenset()) -> list[go.Figure]:
    """For a detection that has its curves."""
    assert found.shift_curve is not None and found.start_curve is not None
    return [
        _token_scores(text, found, spoiled),
        _shift_curve(found, found.shift_curve),
        _start_curve(found, found.start_curve),
    ]


def id_bars(found: Detection) -> go.Figure:
    """Each id's -ln p before the list is paid for. The threshold pays for it, so only a named id's bar passes."""
    assert found.id_scores is not None and found.checked is not None and found.checked.list_size
    ids, log10_p, log_size = found.id_scores.ids, found.id_scores.log10_p, math.log(found.checked.list_size)
    shown = np.sort(np.argsort(log10_p)[:_MOST_BARS])
    nats, threshold = (
        np.maximum(log_size - math.log(10) * log10_p[shown], 0),
        log_size - min(math.log(found.fpr), NAMING_LOG_P),
    )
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
    legend["traceorder"] = "normal"
    margin = {"l": 10, "r": 10, "t": 26, "b": 10}
    return figure(traces, x_title, y_title, height=height, legend=legend, margin=margin, dragmode=False, **layout)


def _baseline(is_evidence: bool) -> str:
    return "no evidence" if is_evidence else "chance"


def _token_scores(text: str | None, found: Detection, spoiled: Set[int]) -> go.Figure:
    shown = np.array(shown_tokens(found))
    scores, lost = found.tokens.scores[shown].round(3), np.isin(shown, list(spoiled))
    spans = found.tokens.offsets[shown].tolist()
    labels = np.array([token_label(text[start:stop]) if text else f"at character {start:,}" for start, stop in spans])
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


def _shift_curve(found: Detection, curve: ShiftCurve) -> go.Figure:
    is_evidence = curve.null_mean == 0
    hover = "Δ = %{x:.3f}<br>total %{y:.1f}"
    traces = [
        line("total score", curve.deltas, curve.totals.round(2), BLUE, hover, showlegend=False),
        level(_baseline(is_evidence), curve.deltas, curve.null_mean, GREY, "dash"),
        level("threshold", curve.deltas, curve.threshold, ORANGE, "dot"),
    ]
    if found.watermarked and (rivals := rival_totals(curve)):
        deltas, heights = [curve.candidates[message] for message in rivals], rivals.values()
        label = "message %{customdata}<br>" + hover
        traces.append(
            points("other messages", deltas, heights, GREY, label, size=5, customdata=list(rivals), showlegend=False)
        )
    if found.watermarked:
        traces.append(points("the mark", [0], [curve.total], BLUE, hover, "star", 11, showlegend=False))
    return _compact(
        traces,
        "Shift offset Δ",
        "Total evidence C" if is_evidence else "Total score C",
        x={"range": [-0.52, 0.52], "dtick": 0.25},
    )


def rival_totals(curve: ShiftCurve) -> dict[int, float]:
    """The total of each message but the best, where messages are single shifts."""
    heights = np.interp(curve.candidates, curve.deltas, curve.totals).tolist()
    return {message: heights[message] for message, delta in enumerate(curve.candidates) if delta}


def _start_curve(found: Detection, curve: StartCurve) -> go.Figure:
    """All in it is corrected for the search. The log axis is drawn by hand, as p can be below the smallest float."""
    best, every = correction_of(found, curve).start, math.ceil(len(curve.starts) / _MOST_POINTS)
    kept = np.union1d(np.arange(0, len(curve.starts), every), np.flatnonzero(curve.starts == best))
    starts, log10_p, rate = curve.starts[kept], corrected_curve(found, curve)[kept], math.log10(found.fpr)
    lowest, highest = min(rate, found.log10_p), max(1.0, float(log10_p.max()))
    magnitude = 10 ** math.floor(math.log10(max(1, (highest - lowest) / _TICKS)))
    step = next(size * magnitude for size in (1, 2, 3, 5, 10) if size * magnitude * _TICKS >= highest - lowest)
    ticks, margin = list(range(0, math.floor(lowest) - step, -step)), (highest - lowest) / 12
    reach = max(1.0, float(starts[-1] - starts[0]) / 25)
    ends = [starts[0] - reach, starts[-1] + reach]
    p_values = [
        f"p = {show_p_value(min(0.0, paid))}<br>from one test's {show_p_value(alone)}"
        for paid, alone in zip(log10_p, curve.log10_p[kept], strict=True)
    ]
    luck = line("luck", [*ends, *ends[::-1]], [0, 0, *[highest + margin] * 2], "rgba(0,0,0,0)", "", fill="toself")
    return _compact(
        [
            luck | _NO_HOVER | {"fillcolor": FAINT_GREY},
            line("p-value", starts, log10_p.round(3), BLUE, "m = %{x}<br>%{customdata}", showlegend=False)
            | {"customdata": p_values},
            level(show_rate(found.fpr), ends, rate, ORANGE, "dot") | {"hovertemplate": None, "hoverinfo": "name"},
            points(
                "verdict",
                [best],
                [found.log10_p],
                BLUE,
                f"n* = {best}<br>p = {show_p_value(found.log10_p)}",
                "star",
                11,
                showlegend=False,
            ),
        ],
        "Start m (tokens)",
        "p-value (log scale)",
        x={"range": [float(end) for end in ends]},
        y={
            "range": [lowest - 1.5 * margin, highest + margin],
            "tickvals": ticks,
            "ticktext": [f"10<sup>−{-tick}</sup>" if tick else "1" for tick in ticks],
        },
    )
