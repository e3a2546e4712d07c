"""Figures of how much text a message needs, of an opening's entropy, and of the score's mean and variance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from disc import theory
from disc.core.arrays import Floats
from disc.lessons.entropy import Estimate
from disc.lessons.lengths import MISSES, Case, Need, interval
from disc.plots.style import BLUE, GREY, ORANGE, Trace, figure, level, line, points

_CURVE_MISSES = np.geomspace(0.5, 0.001, 24)
_TICKS = [multiple * 10.0**power for power in range(-2, 5) for multiple in (1, 2, 5)]
_LOG_AXIS: dict[str, Any] = {"type": "log", "tickvals": _TICKS, "tickformat": ",~g", "tickangle": 0}


def three_answers(need: Need) -> go.Figure:
    """For a message that was not measured, the measured one's curves are faint and carry its name."""
    case, bound, aim = need.case, need.bound(), [1 - MISSES]
    whose, opacity = ("", 1) if need.was_measured else (f" for “{case.need.message!s}”", 0.4)
    promise = "the paper's bound: at %{x:,} tokens,<br>at least %{y:.1%} are found"
    traces = [
        line("the paper's bound", [need.bound(each) for each in _CURVE_MISSES], 1 - _CURVE_MISSES, GREY, promise),
        points("the bound for 19 in 20", [bound], aim, GREY, promise, "square", 12, showlegend=False),
    ]
    for with_model, colour, symbol, size in ((False, ORANGE, "diamond-open", 19), (True, BLUE, "star", 14)):
        how = f"{'with' if with_model else 'without'} the model"
        estimate = f"our estimate, {how}"
        traces += [
            _measured(case, f"measured{whose}, {how}", case.read(with_model), colour, "solid" if with_model else "dash")
            | {"opacity": opacity},
            points(estimate, [need.estimate(with_model)], aim, colour, estimate + ": %{x:,} tokens", symbol, size),
        ]
    level = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": aim[0], "y1": aim[0], "layer": "below"}
    return figure(
        traces,
        "Length of the text (tokens, log scale)",
        "Texts whose message is read",
        x=_LOG_AXIS | {"tickformat": "~s"},
        y={"range": [-0.04, 1.06], "tickvals": [0, 0.25, 0.5, 0.75, *aim], "tickformat": ".0%"},
        height=440,
        shapes=[level | {"line": {"color": GREY, "width": 1, "dash": "dot"}}],
    )


def _measured(case: Case, name: str, hits: list[int], colour: str, dash: str) -> Trace:
    shares, (low, high) = np.array(hits) / case.texts, interval(hits, case.texts)
    hover = f"{name}, at %{{x:,}} tokens:<br>%{{customdata}} of {case.texts} read"
    bars = {"array": (high - shares).tolist(), "arrayminus": (shares - low).tolist(), "thickness": 1, "width": 3}
    return line(name, case.lengths, shares, colour, hover, dash, mode="lines+markers", customdata=hits, error_y=bars)


def opening_against_whole(cases: list[Case], yours: Estimate | None) -> go.Figure:
    whole = [each for case in cases for each in case.whole_entropies]
    opening = [each for case in cases for each in case.opening_entropies]
    hover = "whole text %{x:.2f}<br>opening %{y:.2f}"
    traces = [points(f"{len(whole)} measured texts", whole, opening, BLUE, hover, size=5)]
    if yours:
        traces.append(points("your text", [yours.whole_text], [yours.from_opening], ORANGE, hover, "star", 16))
    ends = [0, max(value for trace in traces for value in (*trace["x"], *trace["y"]))]
    return figure(
        [line("a perfect estimate", ends, ends, GREY, "", "dot", hoverinfo="skip"), *traces],
        "Entropy of the whole text (nats a token)",
        "Estimate from the opening",
        height=380,
    )


def minimum_lengths(entropies: Floats, curves: Mapping[str, tuple[list[int], list[int]]], entropy: float) -> go.Figure:
    """`curves` gives each algorithm's exact and approximate lengths."""
    traces = []
    for (name, (exact, approximate)), colour in zip(curves.items(), (GREY, ORANGE, BLUE), strict=True):
        hover = name + "<br>%{x:.2f} nats: %{y:,} tokens"
        traces.append(line(name, entropies, exact, colour, hover))
        traces.append(line(name, entropies, approximate, colour, hover + ", approximate", "dash", showlegend=False))
    marker = {"type": "line", "x0": entropy, "x1": entropy, "y0": 0, "y1": 1, "yref": "paper"}
    return figure(
        traces,
        "Entropy ζ (nats a token)",
        "L<sub>min</sub> (tokens, log scale)",
        y={"type": "log", "dtick": 1, "tickformat": ",d"},
        height=360,
        shapes=[marker | {"line": {"color": GREY, "width": 1, "dash": "dot"}}],
    )


def score_moments(x: Floats, x_title: str, p_one: Any, delta: Any) -> go.Figure:
    hover = "%{x:.3f}: %{y:.3f}"
    return figure(
        [
            line("mean μ", x, theory.expected_score(p_one, delta), BLUE, "mean at " + hover),
            line("variance σ²", x, theory.score_variance(p_one, delta), ORANGE, "variance at " + hover, "dashdot"),
            level("both, with no watermark", x, 1, GREY, "dash"),
        ],
        x_title,
        "Score of one bit",
    )
