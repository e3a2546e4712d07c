"""Figures of the rule at work: one bit on the unit interval, and one token of a real text."""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from disc.core.arrays import Floats
from disc.core.prf import to_words
from disc.lessons.reading import LUCK
from disc.models.token_loop import Step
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
    points,
    token_label,
)
from disc.schemes.paper.binary import bit_score, choose_bit
from disc.schemes.sampler import Draw

_UNIT_AXIS = {"range": [-0.02, 1.02], "dtick": 0.25}
_Y_GRID = (np.arange(400) + 0.5) / 400


def _intervals(draws: Sequence[Draw], thickness: float) -> list[Trace]:
    """A row for each draw: [δ, δ + p(1)) in up to two pieces, over the rest of the line, with y on top."""
    rows, starts, widths = [], [], []
    for row, draw in enumerate(draws):
        overhang = max(0.0, draw.shift + draw.probability - 1)
        rows += [row, row]
        starts += [draw.shift, 0.0]
        widths += [draw.probability - overhang, overhang]
    every = range(len(draws))
    flat = {"orientation": "h", "width": thickness}
    return [
        bars("gives 0", [1] * len(draws), every, FAINT_GREY, "y here gives a 0", **flat),
        bars("gives 1", widths, rows, BLUE, "y here gives a 1", base=starts, **flat),
        points("y", [draw.y for draw in draws], every, ORANGE, "y = %{x:.3f}<br>%{customdata}", "diamond")
        | {
            "customdata": [f"p(1) = {draw.probability:.3f}, score {draw.score:.2f}" for draw in draws],
            "marker": {"color": ORANGE, "symbol": "diamond", "size": 22 if len(draws) == 1 else 11}
            | {"line": {"color": "white", "width": 1.5}},
        },
    ]


def unit_interval(draw: Draw) -> go.Figure:
    marks = (("δ", draw.shift, 1), ("δ + p(1)", (draw.shift + draw.probability) % 1, -1))
    return figure(
        _intervals([draw], 0.7),
        "The keyed number y",
        "",
        x=_UNIT_AXIS,
        y={"visible": False, "range": [-1, 1]},
        height=280,
        barmode="overlay",
        annotations=[
            {"text": text, "x": x, "y": 0.35 * side, "ax": 50 * (0.5 - x), "ay": -28 * side, "arrowcolor": GREY}
            for text, x, side in marks
        ],
    )


def score_function(draw: Draw) -> go.Figure:
    y, shift = to_words(_Y_GRID), to_words(draw.shift)
    bits = choose_bit(draw.probability, y, shift)
    scores = bit_score(bits, y, shift)
    hover = "y = %{x:.3f}<br>score %{y:.2f}"

    def where(wanted: bool) -> list[float | None]:
        return [float(score) if bit == wanted else None for bit, score in zip(bits, scores, strict=True)]

    return figure(
        [
            line("bit 1", _Y_GRID, where(True), BLUE, hover),
            line("bit 0", _Y_GRID, where(False), GREY, hover),
            points("this y", [draw.y], [draw.score], ORANGE, hover, "diamond", 12),
        ],
        "The keyed number y",
        "Score s(w, y; δ)",
        x=_UNIT_AXIS,
        y={"range": [0, max(7, draw.score + 0.5)]},
        height=280,
    )


def _token_rows(step: Step, values: Sequence[float], x_title: str, hover: str, *, log: bool) -> go.Figure:
    traces = []
    for name, colour, taken in (("chosen", BLUE, True), ("others", GREY, False)):
        rows = [row for row, each in enumerate(step.candidates) if (each == step.chosen) == taken]
        shown = [values[row] for row in rows]
        if log:
            traces.append(points(name, shown, rows, colour, hover, "diamond" if taken else "circle", 11))
        else:
            traces.append(bars(name, shown, rows, colour, hover, orientation="h", width=0.7))
    axis = labelled([token_label(each.text) for each in step.candidates]) | {"autorange": "reversed", "showgrid": log}
    x = {"type": "log", "exponentformat": "power", "dtick": 1} if log else {}
    return figure(traces, x_title, "Candidate", x=x, y=axis, height=360, barmode="overlay")


def candidates(step: Step) -> go.Figure:
    values = [each.probability for each in step.candidates]
    return _token_rows(step, values, "Probability p", "p = %{x:.3~g}", log=False)


def race(step: Step) -> go.Figure:
    times = [-math.log1p(-math.exp(-draw.score)) / draw.probability for draw in step.draws]
    return _token_rows(step, times, "Finishing time (log scale)", "time %{x:.3~g}", log=True)


def bit_intervals(step: Step) -> go.Figure:
    axis = labelled([f"{place}: {draw.outcome}" for place, draw in enumerate(step.draws, start=1)])
    return figure(
        _intervals(step.draws, 0.7),
        "The keyed number y",
        "Bit: its value",
        x=_UNIT_AXIS,
        y=axis | {"autorange": "reversed", "tickfont": {"size": 11}},
        height=360,
        barmode="overlay",
    )


def evidence(plain: Floats, helped: Floats | None, current: int) -> go.Figure:
    """Each curve is -log10 p after each token."""
    tokens, hover = np.arange(1, len(plain) + 1), "token %{x}<br>−log₁₀ p = %{y:.1f}"
    curves = [("without the model", plain, GREY), *([] if helped is None else [("with the model", helped, BLUE)])]
    now = [curve[current] for _, curve, _ in curves]
    return figure(
        [
            *(line(name, tokens, curve, colour, hover) for name, curve, colour in curves),
            level("luck, 1 in 1,000", tokens, LUCK, ORANGE, "dot"),
            points("this token", [current + 1] * len(now), now, ORANGE, hover, "diamond", 10),
        ],
        "Token",
        "Evidence so far, −log₁₀ p",
        y={"rangemode": "tozero"},
        height=360,
    )
