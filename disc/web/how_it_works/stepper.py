"""How it works: step through a generated text."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import gradio as gr

from disc.core.display import show_message
from disc.core.errors import EXPECTED_ERRORS
from disc.models.token_loop import Step
from disc.schemes.sampler import Draw
from disc.web import examples, limits, presets
from disc.web.host import Host
from disc.web.how_it_works import contents, figures
from disc.web.runtime import writing
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.writing import Written
from disc.web.ui import markup
from disc.web.ui.widgets import AT_ONCE, SCHEME_CHOICES, USES_MODEL, lesson, plot, slider
from disc.web.ui.wording import PUT_IN

_TOKENS = 80
_TOKENS_AROUND = 60
_LESSON = r"""
A **token** is a word or a part of one. A text starts with an **opening** that is sampled plainly, so that one prompt
gives many texts. After it, the paper's scheme spells each token's number in bits, and picks every bit as above.

The token scheme holds a **race** instead: each candidate $w$ gets its own $v_w$, and the least time
$-\ln(1 - v_w) / p_w$ wins, which happens with probability exactly $p_w$. Either way the scores add up to
$C(W, Y) = \sum s$, the evidence.
"""


def _scored(step: Step, picks_bits: bool) -> list[Draw]:
    return [draw for draw in step.draws if picks_bits or draw.outcome == step.chosen.token]


def _explanation(step: Step, number: int, picks_bits: bool) -> str:
    title = f"Token {number}: “{step.chosen.text.strip() or 'whitespace'}”, probability {step.chosen.probability:.2g}"
    draws = _scored(step, picks_bits)
    if step.forced:
        return markup.card("none", title, PUT_IN)
    if step.in_opening:
        return markup.card("none", title, "It belongs to the opening: it was sampled plainly, and carries nothing.")
    if not draws:
        reason = "Its context came up before. Using the same y again would distort the text, so it was sampled plainly."
        return markup.card("none", title, reason)
    score = f"It scores {sum(draw.score for draw in draws):.1f}, where chance gives {len(draws)} on average."
    if picks_bits:
        bits = "".join(str(draw.outcome) for draw in draws)
        return markup.card("read", title, f"Its bits are {bits}, each picked at δ = {draws[0].shift:.3f}. {score}")
    return markup.card("read", title, f"It won the race, run at δ = {draws[0].shift:.3f}. {score}")


def _passage(steps: tuple[Step, ...], current: int) -> str:
    pieces = []
    for index in range(max(0, current - _TOKENS_AROUND), min(len(steps), current + _TOKENS_AROUND)):
        style = "current" if index == current else "later" if index > current else "heat1"
        style += "" if steps[index].draws else " unscored"
        pieces.append(f'<span class="{style}">{markup.escape(steps[index].chosen.text.replace(chr(10), "↵"))}</span>')
    return (
        f'<div class="passage" tabindex="0" role="region" aria-label="The text, at this token">{"".join(pieces)}</div>'
    )


def _show(written: Written | None, number: float) -> tuple[Any, ...]:
    if not written or not written.steps:
        return (gr.skip(),) * 6
    index = min(max(int(number or 1), 1), len(written.steps)) - 1
    step, picks_bits = written.steps[index], written.request.scheme.picks_bits
    return (
        _passage(written.steps, index),
        _explanation(step, index + 1, picks_bits),
        figures.candidates(step),
        gr.update(visible=bool(step.draws)),
        (figures.bit_intervals if picks_bits else figures.race)(step) if step.draws else gr.skip(),
        figures.evidence([_scored(each, picks_bits) for each in written.steps], index),
    )


def _open(written: Written | None) -> tuple[Any, ...]:
    """Start at the first token that the key chose."""
    steps = written.steps if written else ()
    first = next((number for number, step in enumerate(steps, start=1) if step.draws), 1)
    viewer, number = gr.update(visible=bool(steps)), gr.update(maximum=max(len(steps), 2), value=first)
    return _about(written) if written else gr.skip(), viewer, number, *_show(written, first)


def _open_if_new(written: Written | None, is_new: bool) -> Any:
    """After an error, its words and the earlier text both stay."""
    return _open(written) if is_new else gr.skip()


def _about(written: Written) -> str:
    request = written.request
    return markup.caption(f"This text hides “{show_message(request.message)}” by the {request.scheme.name} scheme.")


def _move(by: int, written: Written | None, number: float) -> int:
    return min(max(int(number or 1) + by, 1), len(written.steps) if written else 1)


def _write(host: Host, scheme: str) -> Iterator[tuple[Any, ...]]:
    message, preset = str(examples.MESSAGES[scheme]), presets.for_model(host.models[0])
    sampling = replace(preset.sampling, max_new_tokens=_TOKENS, min_new_tokens=_TOKENS)
    try:
        request = host.write_request(None, preset.prompt, sampling, "", message, scheme, 4)
        for progress in writing.write(request, explain=True):
            if isinstance(progress, Waiting):
                yield markup.caption(progress.words), gr.skip(), False
            elif progress.result:
                yield gr.skip(), Written.of(request, progress), True
            else:
                yield markup.caption(f"Writing: {progress.tokens} of {_TOKENS} tokens."), gr.skip(), False
    except EXPECTED_ERRORS as error:
        yield markup.problem(error), gr.skip(), False


def build(host: Host, written: gr.State, tab: gr.Tab) -> Callable[[Any], None]:
    """Gives a function that makes the stepper open the latest text after another event too."""
    contents.heading("stepper")
    lesson(_LESSON)
    with gr.Row(elem_classes="buttons"):
        buttons = {
            name: gr.Button(f"Write with the {title.lower()}", variant="primary", min_width=280)
            for title, name in reversed(SCHEME_CHOICES)  # The lesson above explains the paper's first.
        }
    status = gr.HTML(
        markup.caption("A text that you generate on the first tab appears here too."), elem_id="step-status"
    )
    with gr.Column(visible=False) as viewer:
        passage = gr.HTML(elem_id="step-text")
        number = slider("Token", 1, limits.NEW_TOKENS, 1, elem_id="step-number")
        with gr.Row(elem_classes="buttons"):
            moves = {-1: gr.Button("Previous token", min_width=160), 1: gr.Button("Next token", min_width=160)}
        explanation = gr.HTML(elem_id="step-explanation")
        with gr.Row():
            likeliest = plot("plot-candidates", "What the model offers.", "Its top candidates, and the one chosen.")
            with gr.Column(min_width=320) as keyed:
                draws = plot("plot-draws", "How the key chooses.", "y in blue gives a 1; in a race, the leftmost wins.")
            evidence = plot("plot-evidence", "The evidence.", "It soon outgrows what luck gives a single test.")

    views = [passage, explanation, likeliest, keyed, draws, evidence]
    # Gradio rebuilds a slider whose range changes, so these handlers do their own clamping.
    number.change(_show, [written, number], views, preprocess=False, **AT_ONCE)
    tab.select(_open, written, [status, viewer, number, *views], **AT_ONCE)
    for by, button in moves.items():
        button.click(partial(_move, by), [written, number], number, preprocess=False, **AT_ONCE)
    is_new = gr.State(False)
    for scheme, button in buttons.items():
        writes = button.click(partial(_write, host, scheme), None, [status, written, is_new], **USES_MODEL)
        writes.then(_open_if_new, [written, is_new], [status, viewer, number, *views], **AT_ONCE)
    return lambda event: event(_open, written, [status, viewer, number, *views], **AT_ONCE)
