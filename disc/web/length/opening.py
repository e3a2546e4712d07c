"""The paper's estimate of entropy from a text's opening, tried on the visitor's text."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import gradio as gr

from disc.core.display import counted
from disc.core.errors import EXPECTED_ERRORS
from disc.lessons.entropy import Estimate
from disc.lessons.lengths import Accuracy, Case, paper_bound
from disc.schemes.paper import PaperScheme
from disc.web import examples, presets
from disc.web.host import Host
from disc.web.length import figures, measured
from disc.web.length.answers import Answers, case_for, model_name
from disc.web.requests import WriteRequest
from disc.web.runtime import lesson_tasks
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.writing import Written
from disc.web.ui import markup
from disc.web.ui.widgets import USES_MODEL_QUIETLY, lesson, plot

_TOKENS = 150
_LESSON = r"""
## Can the opening tell?

The bound needs the entropy $\zeta$ before the text is written. A marked text starts with an unmarked opening, and the
paper estimates $\zeta$ from that. Each of its $n$ bits had a chance $p_i(1)$ of being 1, and so an entropy $H^b$:

$$\zeta \approx \log_2 |\mathcal{V}| \cdot \frac{1}{n} \sum_{i=1}^{n} H^b\big(p_i(1)\big)$$

A token has $\log_2 |\mathcal{V}|$ bits, rounded up, where $|\mathcal{V}|$ is the size of the vocabulary.
"""
_NO_TEXT = "Write a text here, or on the first tab, to see what its opening promises."


def _accuracy(model: str) -> str:
    fit = Accuracy.of(measured.cases_of(model))
    return markup.card(
        "",
        "It is a rough guide",
        f"Over {fit.texts} texts by {model_name(model)}, the estimate was typically {fit.median:.2f} times the whole "
        f"text's entropy, and for eight texts in ten between {fit.low:.2f} and {fit.high:.2f} times. The two have a "
        f"correlation of {fit.correlation:.2f}, where 1 is perfect and 0 is none.",
        "An opening is only a few words, and the bound squares the error: half the entropy means four times the text.",
    )


def _report(estimate: Estimate, source: str, case: Case) -> str:
    def row(name: str, tokens: int, entropy: float) -> list[str]:
        try:
            needed = f"{paper_bound(entropy, case.message_bits, estimate.vocabulary_size):,}"
        except ValueError:
            needed = "out of range"
        return [f"{name}, {counted(tokens, 'token')}", f"{entropy:.2f}", needed]

    rows = [
        row("The opening", estimate.opening_tokens, estimate.from_opening),
        row("The whole text", estimate.tokens, estimate.whole_text),
    ]
    words = (
        f"The bound is in tokens, for {case.message_bits} bits and the error rates above. "
        "The whole text's entropy is its mean surprise, −ln p."
    )
    return (
        f'<p class="lead-in"><span class="asked">The opening of {source}</span>'
        f"{markup.escape(estimate.opening.strip())}</p>"
        + markup.table(["From", "Nats a token", "The paper's bound"], rows)
        + markup.caption(words)
    )


def _show(request: WriteRequest, updates: Iterator[Estimate | int | Waiting], source: str, case: Case) -> Iterator[Any]:
    for update in updates:
        if isinstance(update, Estimate):
            model = measured.nearest_model(request.model, chat=presets.for_model(request.model).chat)
            scatter = figures.opening_against_whole(measured.cases_of(model), update)
            yield _report(update, source, case), _accuracy(model), scatter
        else:
            words = update.words if isinstance(update, Waiting) else f"Writing: {update} of {_TOKENS} tokens."
            yield markup.caption(words), gr.skip(), gr.skip()


def _of_latest(written: Written | None, model: str, scheme: str) -> Iterator[Any]:
    try:
        if written is None:
            raise ValueError("You have no text yet. Generate one on the first tab, or write one here.")
        updates = lesson_tasks.estimate_entropy(written.request, written.steps)
        yield from _show(written.request, updates, "your latest text", case_for(model, scheme))
    except EXPECTED_ERRORS as error:
        yield markup.problem(error), gr.skip(), gr.skip()


def _of_new_text(host: Host, prompt: str, model: str, scheme: str) -> Iterator[Any]:
    try:
        case = case_for(model, scheme)
        sampling = replace(presets.for_model(host.models[0]).sampling, max_new_tokens=_TOKENS)
        request = host.write_request(
            None, prompt, sampling, "", str(examples.MESSAGES[scheme]), scheme, PaperScheme.message_bits
        )
        yield from _show(request, lesson_tasks.write_and_estimate(request), "a new text", case)
    except EXPECTED_ERRORS as error:
        yield markup.problem(error), gr.skip(), gr.skip()


def build(host: Host, written: gr.State, answers: Answers) -> None:
    lesson(_LESSON)
    model = answers.first.model
    with gr.Row():
        with gr.Column(min_width=320):
            prompt = gr.Textbox(presets.for_model(host.models[0]).prompt, label="Prompt to try", max_lines=4)
            with gr.Row(elem_classes="buttons"):
                write = gr.Button("Write and estimate", variant="primary", min_width=150)
                latest = gr.Button("Use my latest text", min_width=150)
            report = gr.HTML(markup.caption(_NO_TEXT), elem_id="opening-estimate")
            accuracy = gr.HTML(_accuracy(model), elem_id="opening-accuracy")
        figure = figures.opening_against_whole(measured.cases_of(model), None)
        scatter = plot("plot-opening", "Opening against whole.", "A good estimate lies on the dotted line.", figure)
    outputs: list[Any] = [report, accuracy, scatter]
    write.click(partial(_of_new_text, host), [prompt, *answers.choice], outputs, **USES_MODEL_QUIETLY)
    latest.click(_of_latest, [written, *answers.choice], outputs, **USES_MODEL_QUIETLY)
