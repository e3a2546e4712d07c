"""How it works: step through a generated text."""

from functools import partial
from typing import Any

import gradio as gr
from gradio.events import Dependency

from disc.core.arrays import Floats
from disc.core.display import show_p_value
from disc.lessons import reading
from disc.models.token_loop import Step
from disc.schemes import Scheme
from disc.web import limits
from disc.web.how_it_works import contents, figures
from disc.web.how_it_works.source import LATEST, Source
from disc.web.how_it_works.studying import OpenStudy, Study
from disc.web.ui import markup
from disc.web.ui.widgets import AT_ONCE, SCHEME_CHOICES, Updates, lesson, plot, slider
from disc.web.ui.wording import PUT_IN

_TOKENS_AROUND = 40
_LESSON = r"""
A text starts with an **opening** that is sampled plainly, so that one prompt gives many texts. After it, the paper's
scheme picks every bit of every token as above.

The token scheme holds a **race** instead: each candidate $w$ gets its own $v_w$, and the least time
$-\ln(1 - v_w) / p_w$ wins, which happens with probability exactly $p_w$. Either way the scores add up to
$C(W, Y) = \sum s$. The **evidence** is how rarely luck would give so much: that chance is the p-value.
"""
# Gradio rebuilds a slider whose range changes, so its handlers do their own clamping.
_UNCHECKED: dict[str, Any] = AT_ONCE | {"preprocess": False}


def _explanation(step: Step, number: int, scheme: Scheme) -> str:
    title = f"Token {number}: “{step.chosen.text.strip() or 'whitespace'}”, probability {step.chosen.probability:.2g}"
    draws = reading.scored_draws(step, scheme)
    if step.forced:
        return markup.card("none", title, PUT_IN)
    if step.in_opening:
        return markup.card("none", title, "It belongs to the opening: it was sampled plainly, and carries nothing.")
    if not draws:
        reason = "Its context came up before. Using the same y again would distort the text, so it was sampled plainly."
        return markup.card("none", title, reason)
    score = f"It scores {sum(draw.score for draw in draws):.1f}, where chance gives {len(draws)} on average."
    if scheme.picks_bits:
        bits = "".join(str(draw.outcome) for draw in draws)
        return markup.card("read", title, f"Its bits are {bits}, each picked at δ = {draws[0].shift:.4g}. {score}")
    if len(step.candidates) == 1:
        return markup.card("none", title, f"It had no rival, so it says nothing of the message. {score}")
    return markup.card("read", title, f"It won the race, run at δ = {draws[0].shift:.3f}. {score}")


def _passage(study: Study, current: int) -> str:
    first, stop = max(0, current - _TOKENS_AROUND), min(len(study.steps), current + _TOKENS_AROUND)
    spans = []
    for index in range(first, stop):
        style = "current" if index == current else "later" if index > current else "heat1"
        style += "" if study.steps[index].draws else " unscored"
        spans.append(f'<span class="{style}">{markup.escape(study.pieces[index].replace(chr(10), "↵"))}</span>')
    shown = "…" * (first > 0) + "".join(spans) + "…" * (stop < len(study.steps))
    return f'<div class="passage" tabindex="0" role="region" aria-label="The text, at this token">{shown}</div>'


def _curves(study: Study) -> tuple[Floats, Floats | None]:
    """The model's is drawn only at the true message's shifts, since any others were fitted to noise."""
    both = study.reading.scores
    helped = reading.model_evidence(study.pieces, both.helped) if both and both.message == study.message else None
    return reading.plain_evidence(study.steps, study.scheme), helped


def _course(how: str, evidence: Floats) -> str:
    token, p_value = reading.outgrows_luck_at(evidence), show_p_value(-evidence[-1])
    if token is None:
        return f"{how} the model, the evidence ends at p = {p_value}, which is still within luck's reach."
    return f"{how} the model, the evidence outgrows luck for good at token {token:,}, and ends at p = {p_value}."


def outcome(study: Study) -> str:
    """What became of the evidence in this text."""
    plain, helped = _curves(study)
    if helped is not None:
        with_model = _course("With", helped)
    elif study.reading.helped is not None:
        with_model = "The model's reading did not arrive at the message, so it has no curve."
    else:
        with_model = "The model has not read it yet."
    searched = f"p = {show_p_value(study.reading.plain.log10_p)} without the model"
    if study.reading.helped is not None:
        searched += f", and p = {show_p_value(study.reading.helped.log10_p)} with it"
    return markup.card(
        "",
        "",
        f"{_course('Without', plain)} {with_model}",
        "Each curve is one test, which knows the message. A detector must search for it, and pays for every try: "
        f"it gets {searched}. Part 6 says how the model helps.",
    )


def _index(study: Study, number: float | None) -> int:
    return min(max(int(number or 1), 1), len(study.steps)) - 1


def _move(by: int, opened: OpenStudy, number: float) -> Any:
    return (_index(opened.study, number) + by) % len(opened.study.steps) + 1 if opened.study else gr.skip()


class Stepper:
    def __init__(self, opened: gr.State) -> None:
        contents.heading("stepper")
        lesson(_LESSON)
        with gr.Row(elem_classes="buttons"):
            self.write = {
                name: gr.Button(f"Write with the {title.lower()}", variant="primary", min_width=280)
                for title, name in reversed(SCHEME_CHOICES)  # The lesson above explains the paper's first.
            }
        self.progress = gr.HTML(elem_id="step-progress", elem_classes="how-status")
        self.source = Source("step", "step-status")
        with gr.Column(elem_classes=LATEST.follower):
            passage = gr.HTML(elem_id="step-text")
            self._number = slider("Token", 1, limits.NEW_TOKENS, 1, elem_id="step-number")
            with gr.Row(elem_classes="buttons"):
                moves = {-1: gr.Button("Previous token", min_width=160), 1: gr.Button("Next token", min_width=160)}
            explanation = gr.HTML(elem_id="step-explanation")
            with gr.Row():
                offers = plot("plot-candidates", "What the model offers.", "Its top candidates, and the one chosen.")
                with gr.Column(min_width=320) as keyed:
                    how = "In a race, the leftmost wins. For a bit, a y in the blue gives a 1."
                    draws = plot("plot-draws", "How the key chooses.", how)
                evidence = plot("plot-evidence", "The evidence.", "Above the dotted line, luck is a poor explanation.")
            self._outcome = gr.HTML(elem_id="step-outcome")
        self._at_token: list[Any] = [passage, explanation, offers, keyed, draws, evidence]
        self.views: list[Any] = [self._number, self._outcome, *self._at_token]
        self._inputs: list[Any] = [opened, self._number]
        self._number.change(self._redraw, self._inputs, self._at_token, **_UNCHECKED)
        for by, button in moves.items():
            button.click(partial(_move, by), self._inputs, self._number, **_UNCHECKED)

    def redraw_after(self, event: Dependency) -> None:
        """At whichever token the visitor has reached by then."""
        event.then(self._redraw, self._inputs, self._at_token, **_UNCHECKED)

    def show(self, study: Study) -> Updates:
        return self.source.show(study) | {self._outcome: outcome(study)}

    def start(self, study: Study) -> Updates:
        """At the first real choice that the key made."""
        is_choice = [bool(step.draws) and step.chosen.probability < reading.NEARLY_CERTAIN for step in study.steps]
        first = is_choice.index(True) if any(is_choice) else 0
        number = gr.update(maximum=max(len(study.steps), 2), value=first + 1)
        return {self._number: number} | self._at(study, first)

    def _redraw(self, opened: OpenStudy, number: float) -> Any:
        return self._at(opened.study, _index(opened.study, number)) if opened.study else gr.skip()

    def _at(self, study: Study, index: int) -> Updates:
        step = study.steps[index]
        shown = (
            _passage(study, index),
            _explanation(step, index + 1, study.scheme),
            figures.candidates(step),
            gr.update(visible=bool(step.draws)),
            (figures.bit_intervals if study.scheme.picks_bits else figures.race)(step) if step.draws else gr.skip(),
            figures.evidence(*_curves(study), index),
        )
        return dict(zip(self._at_token, shown, strict=True))
