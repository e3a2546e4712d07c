"""How it works, first half: one bit on the unit interval."""

from typing import Any

import gradio as gr

from disc.core.prf import to_unit, to_words
from disc.schemes.paper.binary import bit_score, choose_bit, message_shift
from disc.schemes.sampler import Draw
from disc.web import markup
from disc.web.figures import mechanism
from disc.web.widgets import AT_ONCE, lesson, plot, slider

_MESSAGE_BITS = 4
_START = (0.6, 11, 0.75)
_LESSON = r"""
## One bit on the unit interval

The model wants a 1 with probability $p(1)$. In place of a coin, DISC uses a number $y = F_{\mathsf{sk}}(R, S)$, made
from the secret key, the text's opening $R$ and its last few tokens $S$. The message $M$ slides an interval of length
$p(1)$ around the circle by $\delta_M = M/16$, and the bit is 1 if $y$ falls inside. Sliding never changes the length,
so the bit keeps the model's probability.

$$v = (y - \delta_M) \bmod 1$$

$$s(w, y; \delta_M) = \begin{cases} -\ln v & w = 1 \\ -\ln(1 - v) & w = 0 \end{cases}$$

The detector has the key but not the model. It scores each bit $w$ by $s$, which averages 1 by chance and more at the
right shift.
"""


def _show(p_one: float, message: int, y: float) -> tuple[Any, ...]:
    word, shift = to_words(y), message_shift(message, _MESSAGE_BITS)
    bit = int(choose_bit(p_one, int(word), int(shift)))
    draw = Draw(bit, p_one, float(to_unit(word)), message / 2**_MESSAGE_BITS, float(bit_score(bit, word, shift)))
    end = draw.shift + p_one
    interval = f"The interval runs from δ = {draw.shift:.3f} " + (
        f"past 1 and wraps around to {end - 1:.3f}." if end > 1 else f"to {end:.3f}."
    )
    place = f"y = {y:.3f} lies {'inside' if bit else 'outside'} it."
    summary = markup.card("read", f"The bit is {bit}, and it scores {draw.score:.2f}", f"{interval} {place}")
    return summary, mechanism.unit_interval(draw), mechanism.score_function(draw)


def build() -> None:
    lesson(_LESSON)
    with gr.Row():
        sliders = [
            slider("Probability p(1)", 0, 1, _START[0], 0.01, min_width=240),
            slider("Message M", 0, 2**_MESSAGE_BITS - 1, _START[1], min_width=240),
            slider("Keyed number y", 0, 0.99, _START[2], 0.01, min_width=240),
        ]
    words, interval, scores = _show(*_START)
    summary = gr.HTML(words, elem_id="rule-summary")
    with gr.Row():
        plots = [
            plot(
                "plot-interval", "The shifted interval.", "Move M: the blue part moves but keeps its length.", interval
            ),
            plot("plot-score-function", "The score.", "It is highest where y is close to δ, on either side.", scores),
        ]
    gr.on([each.change for each in sliders], _show, sliders, [summary, *plots], **AT_ONCE)
