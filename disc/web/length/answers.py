"""The paper's bound, our estimate and the measured rates, side by side."""

import statistics
from pathlib import PurePath
from typing import Any

import gradio as gr

from disc.core.display import show_message
from disc.core.errors import EXPECTED_ERRORS
from disc.core.messages import is_digits
from disc.lessons.lengths import Case, Need, interval
from disc.models.presets import preset_for
from disc.schemes.paper import MAX_MESSAGE_BITS, PaperScheme
from disc.web import examples, limits
from disc.web.host import Host, choose_scheme
from disc.web.length import figures, measured
from disc.web.ui import markup
from disc.web.ui.subject import Subject
from disc.web.ui.widgets import AT_ONCE, lesson, plot
from disc.web.ui.wording import title_of

_ANSWERS = Subject("length")
_LEAD = """
## How much text does a message need?

Length is counted in **tokens**, the words and parts of words that a model writes in. Here are three answers for one
message and one model: what the paper can promise, what the first tab advises, and what happened when we tried. Each
asks that 19 texts in 20 succeed, with 1 false alarm in 1,000.
"""
_WHY = """
### Why they differ

Evidence comes only from the model's real choices. **Entropy** measures them, in nats a token: a coin toss is 0.7.

- **They are for different schemes.** The bound is for the paper's, which splits a token into 16 bits and scores each.
  Every bit adds noise, and few add evidence. The token scheme scores a token once.
- **They are for different readers.** The paper's reader has no model, so half the entropy costs it four times the
  text. A reader with the model skips the tokens that were no choice, and needs about twice. A chat model has little
  entropy, so there the gap is wide. GPT-2 has so much that the model adds next to nothing.
- **They ask different things.** The bound asks that the watermark be found, and leaves out the unmarked opening. We ask
  that the whole message be read, and count every token. The bound is derived, and our estimate is only a fit.

Like for like, the three come close: that is for GPT-2, the paper's scheme and the reader without the model.
"""


def model_name(model: str) -> str:
    return PurePath(model).name.replace("gpt2", "GPT-2")


def need_of(model: str, scheme: str, typed: str) -> tuple[Need, tuple[str, ...]]:
    """With notes on how the message was taken. A blank one is the scheme's measured message."""
    typed = limits.checked_text("message", typed, limits.FIELD_CHARACTERS) or str(examples.MESSAGES[scheme])
    needed = int(typed).bit_length() if is_digits(typed) else MAX_MESSAGE_BITS
    message, chosen, notes = choose_scheme(typed, scheme, min(max(needed, PaperScheme.message_bits), MAX_MESSAGE_BITS))
    case = next(case for case in measured.cases_of(model) if case.scheme == chosen.name)
    return Need(case, chosen.check_message(message), chosen), notes


def _tile(tone: str, tokens: int, title: str, words: str) -> str:
    return f'<li class="card {tone}"><b>{tokens:,}</b> tokens: {markup.escape(title)}<p>{markup.escape(words)}</p></li>'


def _what_happened(case: Case, tokens: int, hits: list[int], outcome: str) -> str:
    """At that length, or else at the longest below it that was measured."""
    place = max(place for place, length in enumerate(case.lengths) if length <= tokens)
    low, high = (each[place] for each in interval(hits, case.texts))
    where = "there" if case.lengths[place] == tokens else f"only up to {case.lengths[place]:,} tokens"
    return f"{where}: {hits[place]} of {case.texts} {outcome} ({low:.0%} to {high:.0%})."


def _numbers(need: Need, notes: tuple[str, ...]) -> str:
    case, example = need.case, f"“{need.case.need.message!s}”"
    about_bound = f"To find {need.bits} bits by the paper's scheme, without the model."
    if need.bits > MAX_MESSAGE_BITS:
        about_bound += f" That is theory: on this page that scheme carries at most {MAX_MESSAGE_BITS} bits."
    elif need.scheme.picks_bits and need.was_measured:
        about_bound += " Measured " + _what_happened(case, need.bound(), case.found_without_model, "found")
    tiles = [_tile("", need.bound(), "the paper's bound", about_bound)]
    for with_model, tone, remark in ((False, "unsure", ""), (True, "read", "The first tab reads in this way. ")):
        tokens, title = need.estimate(with_model), f"our estimate, {'with' if with_model else 'without'} the model"
        if need.was_measured:
            remark += "Measured "
        else:
            remark += (
                f"Not measured for your message. For {example} we estimate {case.estimate(with_model):,}, and measured "
            )
        remark += _what_happened(case, case.estimate(with_model), case.read(with_model), "read")
        tiles.append(_tile(tone, tokens, title, remark))
    if need.estimate(with_model=True) > limits.NEW_TOKENS:
        notes += (f"The first tab writes at most {limits.NEW_TOKENS:,} tokens, so this message may not fit there.",)
    cut = f" and min-p {case.min_p:g}" if case.min_p else ""
    settings = (
        f"{model_name(case.model)} hides “{show_message(need.message)}” at temperature {case.temperature:g}{cut}. "
        f"The bound and our estimates assume {case.entropy:g} nats a token. The {case.texts} measured texts, which "
        f"hide {example}, each with its own prompt and key, had {statistics.fmean(case.whole_entropies):.2f}. "
        "Ranges are 95% intervals."
    )
    note = markup.card("", "", *notes) if notes else ""
    return f'{note}<ul class="answers">{"".join(tiles)}</ul>{markup.caption(settings)}'


def _show(model: str, scheme: str, typed: str) -> tuple[Any, str]:
    try:
        need, notes = need_of(model, scheme, typed)
    except EXPECTED_ERRORS as error:
        return gr.skip(), _ANSWERS.working([], str(error))
    return figures.three_answers(need), _numbers(need, notes)


class Answers:
    """`choice` is the model, the scheme and the message that are shown, and `first_model` the page's first."""

    def __init__(self, host: Host) -> None:
        model = self.first_model = measured.nearest_model(host.models[0], chat=preset_for(host.models[0]).chat)
        models = {case.model: model_name(case.model) for case in measured.cases()}
        tried = [case.need for case in measured.cases_of(model)]
        lesson(_LEAD)
        with gr.Row():
            self.choice: list[Any] = [
                gr.Radio(
                    [(label, name) for name, label in models.items()],
                    value=model,
                    label="Measured model",
                    min_width=300,
                ),
                gr.Radio(
                    [(title_of(each.scheme), each.scheme.name) for each in tried],
                    value=tried[0].scheme.name,
                    label="Scheme",
                    min_width=300,
                ),
                gr.Textbox(
                    label="Your message",
                    placeholder="Blank means the measured " + " or ".join(f"“{each.message!s}”" for each in tried),
                    max_lines=1,
                    min_width=300,
                    elem_id="length-message",
                ),
            ]
        figure, numbers = _show(model, tried[0].scheme.name, "")
        # The numbers come first, so that a phone shows them beside the message.
        with gr.Row():
            with gr.Column(min_width=320, scale=2):
                tiles = gr.HTML(numbers, elem_id="length-answers")
            with gr.Column(min_width=320, scale=3, elem_classes=_ANSWERS.follower):
                picture = plot("plot-needed", "Three answers.", "The further left, the less text is needed.", figure)
        lesson(_WHY)
        gr.on([each.change for each in self.choice], _show, self.choice, [picture, tiles], **AT_ONCE)
