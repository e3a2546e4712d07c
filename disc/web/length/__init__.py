"""The tab "How much text?". Start here, with its layout and the paper's formulas.

answers.py   the paper's bound beside our estimate, and the rates that measured.py loads
opening.py   the entropy that a text's opening promises
figures.py   the plots of all three
"""

import math
from functools import partial
from typing import Any

import gradio as gr
import numpy as np

from disc import theory
from disc.core.errors import EXPECTED_ERRORS
from disc.web.host import Host
from disc.web.length import figures, opening
from disc.web.length.answers import Answers
from disc.web.ui import markup
from disc.web.ui.latest_text import LatestText
from disc.web.ui.widgets import AT_ONCE, lesson, plot, slider

_ALGORITHMS: dict[str, theory.Algorithm] = {"No opening": "zero-bit", "With opening": "opening", "DISC": "disc"}
_RATES = [(f"1 in {10**power:,}", 10.0**-power) for power in (1, 2, 3, 4, 6, 9)]
_START = (2.0, 1e-3, 1e-3, 50_257, 4)
_LESSON = r"""
## The paper's bound, for any model

Each token adds its entropy $\zeta$ to the expected score. A text must be long enough for that gain to clear the noise,
with false alarms held to FPR and misses to FNR. Without an opening, the paper finds, in tokens,

$$L_{\min} \approx \log_2 |\mathcal{V}| \; \frac{f_1^2}{\zeta^2}$$

$$f_1 = \sqrt{2 \ln \tfrac{1}{2\,\mathrm{FPR}}} + \sqrt{4.4 \ln \tfrac{1}{2\,\mathrm{FNR}}}$$

Searching for the opening divides FPR by $L$, and searching for the message divides it by $|\mathcal{M}|$ as well.
These lengths are for finding the paper's watermark, and err on the safe side. The settings below start at 2 nats a
token and 1 miss in 1,000, so they give other numbers than the picture above.
"""
_SCORE_LESSON = r"""
## What one bit is worth

At the right shift a bit's mean score is $\mu = 1 + H^b(p(1))$, where $H^b$ is the binary entropy. At a shift that is
off by $\Delta$ it is

$$\mu = 1 - H^b(|\Delta|) + H^b\big((p(1) - \Delta) \bmod 1\big)$$
"""


def _lengths(entropy: float, fpr: float, fnr: float, vocabulary_size: int, message_bits: int) -> tuple[Any, Any]:
    length = partial(
        theory.minimum_length, fpr=fpr, fnr=fnr, vocabulary_size=vocabulary_size, message_bits=message_bits
    )
    try:
        rows = [
            [name, *(f"{length(entropy, algorithm=algorithm, exact=exact):,}" for exact in (True, False))]
            for name, algorithm in _ALGORITHMS.items()
        ]
    except EXPECTED_ERRORS as error:
        return markup.problem(error), gr.skip()
    entropies = np.geomspace(0.25, min(6, (vocabulary_size - 1).bit_length() * math.log(2)), 25)
    curves = {
        name: (
            [length(each, algorithm=algorithm) for each in entropies],
            [length(each, algorithm=algorithm, exact=False) for each in entropies],
        )
        for name, algorithm in _ALGORITHMS.items()
    }
    table = markup.table(["Tokens needed", "Exact", "Approximate"], rows)
    return table, figures.minimum_lengths(entropies, curves, entropy)


def _against_delta(p_one: float, uniform: bool) -> Any:
    deltas = np.linspace(-0.5, 0.5, 101)
    return figures.score_moments(deltas, "Shift offset Δ", None if uniform else p_one, deltas)


def _against_p(delta: float) -> Any:
    p_ones = np.linspace(0, 1, 201)
    return figures.score_moments(p_ones, "Probability p(1)", p_ones, delta)


def build(host: Host, latest: LatestText) -> None:
    answers = Answers(host)
    _add_bound()
    opening.build(host, latest.written, answers)
    _add_score()


def _add_bound() -> None:
    lesson(_LESSON)
    numbers, curves = _lengths(*_START)
    with gr.Row():
        with gr.Column(min_width=320):
            entropy = slider("Entropy ζ, nats a token", 0.25, 6, _START[0], 0.05)
            with gr.Row():
                fpr = gr.Dropdown(_RATES, value=_START[1], label="False alarms, FPR", min_width=140)
                fnr = gr.Dropdown(_RATES, value=_START[2], label="Misses, FNR", min_width=140)
            with gr.Row():
                vocabulary = gr.Number(_START[3], label="Vocabulary size", precision=0, min_width=140)
                bits = slider("Message bits in DISC", 0, 16, _START[4], min_width=220)
            table = gr.HTML(numbers, elem_id="lengths")
        lengths = plot("plot-lengths", "Least length.", "Solid lines are exact, and dashed ones approximate.", curves)
    inputs: list[Any] = [entropy, fpr, fnr, vocabulary, bits]
    gr.on([each.change for each in inputs], _lengths, inputs, [table, lengths], **AT_ONCE)


def _add_score() -> None:
    lesson(_SCORE_LESSON)
    with gr.Row():
        with gr.Column(min_width=320):
            by_p = plot("plot-by-p", "Against p(1).", "A bit that the model is sure of is no evidence.", _against_p(0))
            delta = slider("Shift offset Δ", -0.5, 0.5, 0, 0.01)
        with gr.Column(min_width=320):
            by_delta = plot("plot-by-delta", "Against Δ.", "The peak gives the message away.", _against_delta(0, True))
            p_one = slider("Probability p(1)", 0, 1, 0.7, 0.01)
            uniform = gr.Checkbox(True, label="Average over all p(1) instead")
    delta.change(_against_p, delta, by_p, **AT_ONCE)
    p_one.change(lambda p: (False, _against_delta(p, False)), p_one, [uniform, by_delta], **AT_ONCE)
    uniform.input(_against_delta, [p_one, uniform], by_delta, **AT_ONCE)
