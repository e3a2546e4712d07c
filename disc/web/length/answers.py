"""The paper's bound, our estimate and the measured rates, side by side."""

import statistics
from pathlib import PurePath
from typing import Any

import gradio as gr

from disc import schemes
from disc.lessons.lengths import Case, interval
from disc.web import presets
from disc.web.host import Host
from disc.web.length import figures, measured
from disc.web.ui import markup
from disc.web.ui.widgets import AT_ONCE, lesson, plot
from disc.web.ui.wording import title_of

_LEAD = """
## How much text does a message need?

Here are three answers for one message and one model: what the paper can promise, what the first tab advises, and what
happened when we tried. Each asks that 19 texts in 20 succeed, with 1 false alarm in 1,000.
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

Choose GPT-2 and the paper's scheme, and look at the reader without the model: like for like, the three come close.
"""


def model_name(model: str) -> str:
    return PurePath(model).name.replace("gpt2", "GPT-2")


def case_for(model: str, scheme: str) -> Case:
    return next(case for case in measured.cases_of(model) if case.scheme == scheme)


def _tile(tone: str, tokens: int, title: str, words: str) -> str:
    return f'<li class="card {tone}"><b>{tokens:,}</b> tokens: {markup.escape(title)}<p>{markup.escape(words)}</p></li>'


def _what_happened(case: Case, tokens: int, hits: list[int], outcome: str) -> str:
    """At that length, or else at the longest below it that was measured."""
    place = max(place for place, length in enumerate(case.lengths) if length <= tokens)
    low, high = (each[place] for each in interval(hits, case.texts))
    where = "there" if case.lengths[place] == tokens else f"only up to {case.lengths[place]:,} tokens"
    return f"Measured {where}: {hits[place]} of {case.texts} {outcome} ({low:.0%} to {high:.0%})."


def _numbers(case: Case) -> str:
    scheme = schemes.resolve(case.scheme)
    about_bound = f"To find {case.message_bits} bits by the paper's scheme, without the model."
    if scheme.picks_bits:
        about_bound += " " + _what_happened(case, case.bound(), case.found_without_model, "found")
    tiles = [_tile("", case.bound(), "the paper's bound", about_bound)]
    for with_model, tone, remark in ((False, "unsure", ""), (True, "read", "The first tab reads in this way. ")):
        tokens, title = case.estimate(with_model), f"our estimate, {'with' if with_model else 'without'} the model"
        tiles.append(_tile(tone, tokens, title, remark + _what_happened(case, tokens, case.read(with_model), "read")))
    cut = f" and min-p {case.min_p:g}" if case.min_p else ""
    settings = (
        f"{model_name(case.model)} hides “{scheme.example_message!s}” at temperature {case.temperature:g}{cut}. "
        f"The bound and our estimates assume {case.entropy:g} nats a token. The {case.texts} measured texts, "
        f"each with its own prompt and key, had {statistics.fmean(case.whole_entropies):.2f}. "
        "Ranges are 95% intervals."
    )
    return f'<ul class="answers">{"".join(tiles)}</ul>{markup.caption(settings)}'


def _show(model: str, scheme: str) -> tuple[Any, str]:
    case = case_for(model, scheme)
    return figures.three_answers(case), _numbers(case)


class Answers:
    """`choice` is the model and the scheme that are shown, and `first` their case when the page opens."""

    def __init__(self, host: Host) -> None:
        model = measured.nearest_model(host.models[0], chat=presets.for_model(host.models[0]).chat)
        models = {case.model: model_name(case.model) for case in measured.cases()}
        tried = [schemes.resolve(case.scheme) for case in measured.cases_of(model)]
        self.first = case_for(model, tried[0].name)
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
                    [(f"{title_of(each)}, “{each.example_message!s}”", each.name) for each in tried],
                    value=self.first.scheme,
                    label="Scheme and message",
                    min_width=300,
                ),
            ]
        figure, numbers = _show(model, self.first.scheme)
        with gr.Row():
            with gr.Column(min_width=320, scale=3):
                picture = plot("plot-needed", "Three answers.", "The further left, the less text is needed.", figure)
            with gr.Column(min_width=320, scale=2):
                tiles = gr.HTML(numbers, elem_id="length-answers")
        lesson(_WHY)
        gr.on([each.change for each in self.choice], _show, self.choice, [picture, tiles], **AT_ONCE)
