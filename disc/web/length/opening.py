"""The paper's estimate of entropy from a text's opening, tried on the visitor's text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import gradio as gr

from disc.core.display import counted, show_message
from disc.core.errors import EXPECTED_ERRORS
from disc.lessons.entropy import Estimate
from disc.lessons.lengths import Accuracy, bits_of, paper_bound
from disc.models.presets import preset_for
from disc.web import limits, prompts
from disc.web.host import Host
from disc.web.length import figures, measured
from disc.web.length.answers import Answers, model_name, need_of
from disc.web.requests import WriteRequest
from disc.web.runtime import lesson_tasks
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.writing import Written
from disc.web.ui import markup
from disc.web.ui.latest_text import LatestText, checksum
from disc.web.ui.subject import Subject
from disc.web.ui.widgets import AT_ONCE, USES_MODEL_QUIETLY, lesson, plot

_TOKENS = 150
_NEW = Subject("opening-new", "The prompt, the scheme or the message has changed. Press “Write and estimate” again.")
_LATEST = Subject("opening-latest", "You have written another text since. Press “Use my latest text” again.")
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


@dataclass(frozen=True)
class _Estimated:
    """`about` stamps a result with what the estimate was made from."""

    estimate: Estimate
    request: WriteRequest
    source: str
    about: Callable[[str], str]


def _report(done: _Estimated | None, fpr: float, fnr: float) -> Any:
    if done is None:
        return gr.skip()
    estimate, request = done.estimate, done.request
    bits = bits_of(request.message, request.scheme)

    def row(name: str, tokens: int, entropy: float) -> list[str]:
        try:
            needed = f"{paper_bound(entropy, bits, estimate.vocabulary_size, fnr, fpr):,}"
        except ValueError:
            needed = "out of range"
        return [f"{name}, {counted(tokens, 'token')}", f"{entropy:.2f}", needed]

    rows = [
        row("The opening", estimate.opening_tokens, estimate.from_opening),
        row("The whole text", estimate.tokens, estimate.whole_text),
    ]
    words = (
        f"The bound is in tokens, for the {counted(bits, 'bit')} of this text's message, "
        f"“{show_message(request.message)}”. It allows 1 false alarm in {1 / fpr:,.0f} and 1 miss in {1 / fnr:,.0f}, "
        "as set under the paper's bound above. The whole text's entropy is its mean surprise, −ln p."
    )
    return done.about(
        f'<p class="lead-in"><span class="asked">The opening of {done.source}, by '
        f"{markup.escape(model_name(request.model))}</span>{markup.escape(estimate.opening.strip())}</p>"
        + markup.table(["From", "Nats a token", "The paper's bound"], rows)
        + markup.caption(words)
    )


def _against_measured(name: str, estimate: Estimate | None) -> tuple[str, Any]:
    model = measured.nearest_model(name, chat=preset_for(name).chat)
    return _accuracy(model), figures.opening_against_whole(measured.cases_of(model), estimate)


def _show(
    request: WriteRequest,
    updates: Iterator[Estimate | int | Waiting],
    source: str,
    subject: Subject,
    values: list[Any],
) -> Iterator[Any]:
    """The report itself follows, at the error rates that are set by then."""
    for update in updates:
        if isinstance(update, Estimate):
            done = _Estimated(update, request, source, partial(subject.about, values))
            yield done, gr.skip(), *_against_measured(request.model, update)
        else:
            words = update.words if isinstance(update, Waiting) else f"Writing: {update} of {_TOKENS} tokens."
            yield None, subject.working(values, words), gr.skip(), gr.skip()


def _failed(host: Host, error: Exception) -> tuple[Any, ...]:
    return None, markup.problem(error), *_against_measured(host.models[0], None)


def _of_latest(host: Host, written: Written | None) -> Iterator[Any]:
    try:
        if written is None:
            raise ValueError("You have no text yet. Generate one on the first tab, or press “Write and estimate”.")
        updates = lesson_tasks.estimate_entropy(written.request, written.steps)
        yield from _show(written.request, updates, "your latest text", _LATEST, [checksum(written)])
    except EXPECTED_ERRORS as error:
        yield _failed(host, error)


def _of_new_text(host: Host, model: str, prompt: str, scheme: str, typed: str) -> Iterator[Any]:
    try:
        need, _ = need_of(model, scheme, typed)
        plain = host.unmarked_request(None, prompt, min_new_tokens=_TOKENS, max_new_tokens=_TOKENS, system="")
        request = replace(plain, key=host.key(""), message=need.message, scheme=need.scheme)
        yield from _show(
            request, lesson_tasks.write_and_estimate(request), "a trial text", _NEW, [prompt, scheme, typed]
        )
    except EXPECTED_ERRORS as error:
        yield _failed(host, error)


def build(host: Host, latest: LatestText, answers: Answers, rates: list[Any]) -> None:
    """`rates` are the controls of FPR and FNR."""
    lesson(_LESSON)
    card, figure = _against_measured(host.models[0], None)
    with gr.Row():
        with gr.Column(min_width=320):
            prompt = gr.Textbox(prompts.first(host.models[0]), label="Prompt to try", max_lines=4)
            with gr.Row(elem_classes="buttons"):
                write = gr.Button("Write and estimate", variant="primary", min_width=150)
                use_latest = gr.Button("Use my latest text", min_width=150)
            report = gr.HTML(markup.caption(_NO_TEXT), elem_id="opening-estimate")
            accuracy = gr.HTML(card, elem_id="opening-accuracy")
        with gr.Column(min_width=320, elem_classes=[*_NEW.follower, *_LATEST.follower]):
            scatter = plot("plot-opening", "Opening against whole.", "A good estimate lies on the dotted line.", figure)
    done, asked = gr.State(None, time_to_live=limits.SESSION_SECONDS), [prompt, *answers.choice[1:]]
    outputs: list[Any] = [done, report, accuracy, scatter]
    estimates = [
        write.click(partial(_of_new_text, host, answers.first_model), asked, outputs, **USES_MODEL_QUIETLY),
        use_latest.click(partial(_of_latest, host), latest.written, outputs, **USES_MODEL_QUIETLY),
    ]
    for event in (*(each.then for each in estimates), *(each.change for each in rates)):
        event(_report, [done, *rates], report, **AT_ONCE)
    _NEW.watch(asked, [report])
    latest.watch(_LATEST)
