"""How it works: the paper's interval, first in words and then in formulas."""

from typing import Any

import gradio as gr

from disc.core.prf import to_unit, to_words
from disc.schemes.paper.binary import bit_score, choose_bit, message_shift
from disc.schemes.sampler import Draw
from disc.web.how_it_works import contents, dials, figures
from disc.web.ui import markup
from disc.web.ui.widgets import AT_ONCE, lesson, plot, slider

_MESSAGE_BITS = 4
_START = (0.6, 11, 0.75)
_IN_WORDS = """
The paper spells each token in bits, so its wheel has just two slices: 1 and 0. Cut the rim at the top and lay it flat,
and the slice for 1 is an **interval**. The message slides it along, and what falls off one end comes back at the other.
The bit is 1 if the pointer lands inside. Sliding never changes the length, so the bit keeps its chance.
"""
_IN_FORMULAS = r"""
The chance of a 1 is $p(1)$. The pointer is a number $y = F_{\mathsf{sk}}(R, S)$, made from the secret key, the text's
opening $R$ and its last few tokens $S$. The message $M$, one of 16, gives the **shift** $\delta_M = M/16$. Then $v$ is
how far the pointer lies past the interval's start, and the bit $w$ is 1 if $v < p(1)$.

$$v = (y - \delta_M) \bmod 1$$

$$s(w, y; \delta_M) = \begin{cases} -\ln v & w = 1 \\ -\ln(1 - v) & w = 0 \end{cases}$$

The paper's detector has the key but not the model, so it does not know $p(1)$. But a 1 tends to have a small $v$, and
a 0 a large one. So it scores each bit by $s$, which averages 1 by chance and more at the right shift.
"""


def _show(p_one: float, message: int, y: float) -> tuple[Any, ...]:
    word, shift = to_words(y), message_shift(message, _MESSAGE_BITS)
    bit = int(choose_bit(p_one, int(word), int(shift)))
    draw = Draw(bit, p_one, float(to_unit(word)), message / 2**_MESSAGE_BITS, float(bit_score(bit, word, shift)))
    end = draw.shift + p_one
    interval = f"The interval runs from {draw.shift:.3f} " + (
        f"past 1 and wraps around to {end - 1:.3f}." if end > 1 else f"to {end:.3f}."
    )
    place = f"The pointer, at {y:.3f}, lies {'inside' if bit else 'outside'} it."
    numbers = f"p(1) = {p_one:.2f}, y = {y:.3f} and δ = {draw.shift:.3f}, so v = {(y - draw.shift) % 1:.3f}."
    return (
        dials.bit_wheel(draw),
        markup.card("read", f"The bit is {bit}", f"{interval} {place}"),
        markup.card("read", f"The bit is {bit}, and it scores {draw.score:.2f}", f"The sliders above give {numbers}"),
        figures.unit_interval(draw),
        figures.score_function(draw),
    )


def build() -> None:
    drawn, words, numbers, interval, scores = _show(*_START)
    contents.heading("interval")
    lesson(_IN_WORDS)
    with gr.Row():
        with gr.Column(scale=4, min_width=300):
            picture = gr.HTML(drawn, elem_id="rule-picture")
        with gr.Column(scale=8, min_width=320):
            sliders = [
                slider("Chance of a 1", 0, 1, _START[0], 0.01),
                slider("Message, which slides the interval", 0, 2**_MESSAGE_BITS - 1, _START[1]),
                slider("Pointer, which the key sets", 0, 0.99, _START[2], 0.01),
            ]
            summary = gr.HTML(words, elem_id="rule-summary")
    contents.heading("formulas")
    lesson(_IN_FORMULAS)
    score = gr.HTML(numbers, elem_id="rule-score")
    with gr.Row():
        plots = [
            plot("plot-interval", "The shifted interval.", "M moves the blue part, which keeps its length.", interval),
            plot("plot-score-function", "The score.", "It is highest where y is close to δ, on either side.", scores),
        ]
    gr.on([each.change for each in sliders], _show, sliders, [picture, summary, score, *plots], **AT_ONCE)
