"""How it works: the paper's interval, first in words and then in formulas."""

from typing import Any

import gradio as gr

from disc.lessons.wheel import BIT_MESSAGES, FlatWheel
from disc.web.how_it_works import contents, dials, figures
from disc.web.ui import markup
from disc.web.ui.widgets import AT_ONCE, lesson, plot, slider

# Every shift is exact with so many.
_DECIMALS = 4
_START = (0.6, 11, 0.75)
_IN_WORDS = """
A model writes in **tokens**: words, or parts of words. The paper spells each token's number in bits, so its wheel has
just two slices: 1 and 0. Cut the rim at the top and lay it flat, and the slice for 1 is an **interval**. The message
slides it along, and what falls off one end comes back at the other. The bit is 1 if the pointer lands inside. Sliding
never changes the length, so the bit keeps its chance.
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


def in_words(rule: FlatWheel) -> str:
    end, v = round(rule.shift + rule.p_one, _DECIMALS), _past_start(rule)
    interval = f"The interval runs from {rule.shift:g} " + (
        f"past 1 and wraps around to {end - 1:g}." if end > 1 else f"to {end:g}."
    )
    place = "inside it" if rule.bit else "outside it"
    if not rule.p_one:
        interval = "The interval is empty."
    elif v in (0, rule.p_one):
        place += ": an interval holds its start, but not its end"
    return f"{interval} The pointer, at {rule.y:g}, lies {place}."


def in_numbers(rule: FlatWheel) -> str:
    v = _past_start(rule)
    numbers = f"The sliders above give p(1) = {rule.p_one:g}, y = {rule.y:g} and δ = {rule.shift:g}, so v = {v:g}."
    if rule.bit and not v:
        numbers += " −ln 0 would be infinite, but a real pointer has 32 bits and lies a hair past the start."
    return numbers


def _past_start(rule: FlatWheel) -> float:
    return round((rule.y - rule.shift) % 1, _DECIMALS)


def _show(p_one: float, message: int, y: float) -> tuple[Any, ...]:
    rule = FlatWheel(round(p_one, _DECIMALS), message, round(y, _DECIMALS))
    draw = rule.draw()
    return (
        dials.bit_wheel(draw),
        markup.card("read", f"The bit is {rule.bit}", in_words(rule)),
        markup.card("read", f"The bit is {rule.bit}, and it scores {draw.score:.2f}", in_numbers(rule)),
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
                slider("Message, which slides the interval", 0, BIT_MESSAGES - 1, _START[1]),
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
