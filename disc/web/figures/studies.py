"""Figures of the lessons' measurements: distortion, edits, text length and bit errors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from disc import theory
from disc.core.arrays import Floats
from disc.lessons.distortion import Fit
from disc.web.figures.base import bars, figure, labelled, level, line, points, token_label
from disc.web.theme import BLUE, FAINT_BLUE, GREY, ORANGE

_PERCENT = {"tickformat": ".0%"}
_DASHES = ("solid", "dash", "dot", "dashdot")


def histogram(tokens: Sequence[str], fit: Fit, name: str, colour: str, keys: int, top: float) -> go.Figure:
    places = range(len(fit.expected))
    spread = 2 * np.sqrt(fit.expected * (1 - fit.expected) / keys)
    return figure(
        [
            bars(name, places, fit.observed, colour, name + ": %{y:.1%}"),
            bars("the model, ± 2 standard errors", places, fit.expected, GREY, "the model: %{y:.1%}")
            | {"error_y": {"array": spread.tolist(), "color": GREY, "thickness": 1.5}},
        ],
        "Next token",
        "Share of keys",
        # Slanted the other way, the last label would leave a phone's screen and Plotly would hide it.
        x=labelled([*map(token_label, tokens), "all others"]) | {"autotickangles": [0, -45, -90]},
        y=_PERCENT | {"range": [0, top]},
        height=340,
    )


def evidence_under_edits(shares: Floats, log10_p: Floats, log10_fpr: float) -> go.Figure:
    """log10_p: (shares, trials)."""
    hover = "%{x:.0%} edited<br>−log₁₀ p = %{y:.1f}"
    band = np.r_[-log10_p.min(axis=1), -log10_p.max(axis=1)[::-1]]
    return figure(
        [
            line(
                "range", np.r_[shares, shares[::-1]], band, "rgba(0,0,0,0)", hover, fill="toself", fillcolor=FAINT_BLUE
            ),
            line("median", shares, -np.median(log10_p, axis=1), BLUE, hover, mode="lines+markers"),
            level("threshold", shares, -log10_fpr, ORANGE, "dot"),
        ],
        "Edit strength",
        "Evidence, −log₁₀ p",
        x=_PERCENT,
        y={"rangemode": "tozero"},
    )


def recovery_under_edits(shares: Floats, detected: Floats, read: Floats) -> go.Figure:
    hover = "%{x:.0%} edited<br>%{y:.0%} of trials"
    return figure(
        [
            line("watermark found", shares, detected, ORANGE, hover, "dash"),
            line("message read", shares, read, BLUE, hover, mode="lines+markers"),
        ],
        "Edit strength",
        "Share of trials",
        x=_PERCENT,
        y=_PERCENT | {"range": [-0.05, 1.05]},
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


def bit_errors(rates: Mapping[int, Floats], runs: int) -> go.Figure:
    """A log axis has no place for 0, so lengths without errors get a labelled row below the least possible rate."""
    floor = 0.25 / (runs * max(rates))
    traces = []
    for (bits, rate), colour, dash in zip(rates.items(), (GREY, ORANGE, ORANGE, BLUE), _DASHES[::-1], strict=False):
        tokens, name = np.arange(1, len(rate) + 1), f"{bits} bit{'s' * (bits > 1)}"
        traces.append(
            line(name, tokens, [float(each) or None for each in rate], colour, name + ", %{x} tokens: %{y:.2~g}", dash)
            | {"mode": "lines+markers", "marker": {"symbol": bits - 1, "size": 7}, "legendgroup": name}
        )
        clean = tokens[rate == 0]
        traces.append(
            points(name, clean, [floor * 1.25 ** (bits - 2.5)] * len(clean), colour, name + ", %{x} tokens: no errors")
            | {"marker": {"symbol": bits + 99, "size": 6, "color": colour}, "legendgroup": name, "showlegend": False}
        )
    powers = [power for power in range(8) if 10.0**-power > 2.5 * floor]
    ticks = {
        "tickvals": [*(10.0**-power for power in powers), floor],
        "ticktext": [*(f"10<sup>−{power}</sup>" if power else "1" for power in powers), "none"],
    }
    axis = ticks | {"type": "log", "range": [np.log10(floor) - 0.35, 0]}
    return figure(traces, "Text length (tokens of 17 bits)", "Bit error rate", y=axis, height=440)
