"""The tab "The paper's experiment", all in this file. Start with `build`; `theory.bit_error_rates` simulates."""

from collections.abc import Mapping
from typing import Any

import gradio as gr
import numpy as np
import plotly.graph_objects as go

from disc.core.arrays import Floats
from disc.core.errors import check_whole
from disc.plots.style import BLUE, GREY, ORANGE, figure, line, points
from disc.theory import bit_error_rates
from disc.web import limits
from disc.web.ui import markup
from disc.web.ui.widgets import COMPUTES, lesson, plot, strict_slider

_DASHES = ("solid", "dash", "dot", "dashdot")

_MESSAGE_BITS = (1, 2, 3, 4)
_LESSON = r"""
## The paper's experiment

How much text does a message need before it reads without mistakes? The **bit error rate** is the share of the
message's bits that are read wrongly: 0.5 is no better than guessing, 0.01 is one bit in a hundred, and 0 is none.

No model is needed here. Each token, a word or a piece of one, is 17 bits. A bit's chance $p(1)$ of being 1 and its
keyed number $y$ are random. In each run, DISC's own rule writes a random message, and the decoder answers with the
best-scoring one:

$$M^* = \arg\max_{M'} C(W, Y; \delta_{M'})$$

Over 10,000 runs, the paper saw no bit errors for 1 bit at 6 tokens, and for 4 bits at 20. Errors are rare there but
not impossible, so you may see a few. Such text has 8.5 nats of entropy a token, over twice GPT-2's, so real text must
be longer.
"""
_HOW_TO_READ = (
    "It falls fast as the text grows, and a longer message needs more text. "
    "The row “none” has the lengths at which no run had an error."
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


def _run(runs: int, tokens: int, progress: gr.Progress = gr.Progress()) -> tuple[Any, ...]:
    try:
        check_whole("The number of runs", runs, 1, limits.SIMULATION_RUNS)
        check_whole("The length", tokens, 1, limits.SIMULATION_TOKENS)
    except ValueError as error:
        return markup.problem(error), gr.skip(), gr.skip()
    rates = {}
    for bits in _MESSAGE_BITS:
        progress((bits - 1) / len(_MESSAGE_BITS), f"{bits}-bit messages")
        rates[bits] = bit_error_rates(bits, tokens, runs)
    lengths = sorted({length for length in (2, 6, 10, tokens) if length <= tokens})
    head = ["Message", *(f"{length} tokens" for length in lengths)]
    rows = [
        [f"{bits} bit{'s' * (bits > 1)}", *(_decimal(rate[length - 1]) for length in lengths)]
        for bits, rate in rates.items()
    ]
    title = markup.caption(
        f"Bit error rates over {runs:,} runs: the share of the message's bits that were read wrongly."
    )
    return title + markup.table(head, rows), gr.update(visible=True), bit_errors(rates, runs)


def _decimal(rate: float) -> str:
    return np.format_float_positional(rate, precision=2, fractional=False, trim="-")


def build(tab: gr.Tab) -> None:
    lesson(_LESSON)
    with gr.Row():
        with gr.Column(min_width=320, scale=2):
            runs = strict_slider("Runs", 100, limits.SIMULATION_RUNS, 2000, 100)
            tokens = strict_slider("Longest text, in tokens", 5, limits.SIMULATION_TOKENS, 20)
            start = gr.Button("Run the experiment", variant="primary")
            table = gr.HTML(elem_id="error-rates", min_height=80)
        with gr.Column(min_width=320, scale=3, visible=False) as results:
            errors = plot("plot-errors", "Bit error rate.", _HOW_TO_READ)
    settings = COMPUTES | {"show_progress": "full", "show_progress_on": table}
    gr.on([start.click, tab.select], _run, [runs, tokens], [table, results, errors], **settings)
