"""The tab "Is it distortion-free?". Start here, with one token counted over many keys; quiz.py is the blind test."""

import math
import secrets
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import gradio as gr
import numpy as np
import plotly.graph_objects as go

from disc.core.display import shortened, show_p_value
from disc.core.errors import EXPECTED_ERRORS
from disc.lessons import distortion
from disc.lessons.distortion import Fit
from disc.models.presets import preset_for
from disc.models.sampling import Sampling, likeliest
from disc.plots.style import BLUE, GREY, ORANGE, PERCENT_AXIS, bars, figure, labelled, token_label
from disc.text.vocabulary import load_vocabulary
from disc.web import examples, limits, prompts
from disc.web.distortion.quiz import QuizPanel
from disc.web.host import Host
from disc.web.runtime import lesson_tasks
from disc.web.runtime.jobs import Waiting
from disc.web.ui import markup
from disc.web.ui.subject import Subject
from disc.web.ui.widgets import AT_ONCE, SCHEME_CHOICES, USES_MODEL, lesson, plot, slider

_LONGEST_PROMPT_SHOWN = 200
_BARS = 6
_UPDATES = 10
_REJECT_BELOW = 1e-3
_HARDLY_A_CHOICE = 0.9
_HOTTEST = 2
_KEYS_TO_TELL = 1000
_COUNT = Subject("count", "The prompt or a setting above has changed. Press “Count over many keys” to count anew.")
_QUIZ_LESSON = """
## Which is marked?

The model answers one prompt twice. One text hides a message, under a new secret key, and a coin decides where it
stands. If the watermark is **distortion-free**, you can do no better than guess. Then the detector tries, with the key.
A model writes in **tokens**: words, or parts of words. The token scheme marks each token, and the paper's its bits.
"""
_COUNT_LESSON = r"""
## Count, don't squint

A few rounds prove little. The promise is that, to anyone without the key, each token has exactly the model's chance:

$$\mathsf{P}\{w_t = w \mid W_{[t-1]}, \alpha\} = p_{\mathbb{M}}(w \mid W_{[t-1]}, \alpha)$$

Here $w_t$ is the next token, $W_{[t-1]}$ the text so far, $\alpha$ the prompt and $p_{\mathbb{M}}$ the model's chance.
To test it, take a place in the answer to the prompt above where the model has a real choice, and let thousands of
random keys each pick the next token. The **green-list** watermark, which favours a keyed quarter of the vocabulary by
adding 2 to its logits, takes the same test.
"""
_HOW_TO_READ = "Without distortion, each bar is about as tall as its grey twin."
_SMALL_PRINT = """
The promise is for one text. Many texts under one key are related, since a context that returns gets the same keyed
numbers: their words tend to go on alike, and only a random opening keeps two answers to one prompt apart.
"""


def remedies(sampling: Sampling) -> str:
    """What would give the model more choice, of the things that are not done already."""
    open_to_try = {"raise “Temperature”": sampling.temperature < _HOTTEST, "set “Top-k” to 0": sampling.top_k > 0}
    return ", or ".join([*(words for words, is_open in open_to_try.items() if is_open), "try a more open prompt"])


def _place(prompt: str, sampling: Sampling, choice: distortion.Choice) -> str:
    low, high = distortion.FAVOURITE_CHANCE
    rule = (
        f"the first place after {distortion.LEAST_LEAD_IN} tokens or more where its favourite has a chance of "
        f"{low:.0%} to {high:.0%}, at least {distortion.LEAST_LEAD} times that of any rival"
    )
    if choice.by_the_rule:
        words = f"We followed the model's favourite tokens to {rule}."
    else:
        words = f"We looked for {rule}, found none, and took the nearest."
    words += f" Here the favourite has {choice.favourite_chance:.0%}."
    if choice.favourite_chance > _HARDLY_A_CHOICE:
        words += f" That is hardly a choice: {remedies(sampling)}."
    return (
        f'<p class="lead-in"><span class="asked">{markup.escape(shortened(prompt, _LONGEST_PROMPT_SHOWN))}</span>'
        f'{markup.escape(choice.lead_in)}<span class="gap" role="img" aria-label="the next token">?</span></p>'
        + markup.caption(words)
    )


def _judgement(name: str, fit: distortion.Fit, keys: int) -> str:
    p_value = show_p_value(math.log10(fit.p_value)) if fit.p_value > 1e-300 else "under 1e-300"
    fits = fit.p_value >= _REJECT_BELOW
    title = f"{name} {'matches the model' if fits else 'does not match the model'}"
    words = f"Chi-square test over {keys:,} keys, p: {p_value}."
    if fits and keys < _KEYS_TO_TELL:
        words += " So few keys can miss a difference."
    return markup.card("read" if fits else "unsure", title, words)


def _count(host: Host, scheme: str, temperature: float, top_k: int, prompt: str, keys: int) -> Iterator[Any]:
    asked = scheme, temperature, top_k, prompt
    try:
        request = host.unmarked_request(None, prompt, temperature=temperature, top_k=top_k, system="")
        for choice in lesson_tasks.find_choice(request):
            if isinstance(choice, Waiting):
                yield _COUNT.working(asked, choice.words), *[gr.skip()] * 6
        vocabulary = load_vocabulary(request.model)
    except EXPECTED_ERRORS as error:
        yield markup.problem(error), "", gr.update(visible=False), *[gr.skip()] * 4
        return
    assert not isinstance(choice, Waiting)
    probabilities, place = choice.probabilities, _place(request.prompt.text, request.options, choice)
    tokens = likeliest(probabilities, _BARS)
    labels = [vocabulary.decode([token]) for token in tokens]
    random, message = np.random.default_rng(), examples.MESSAGES[scheme]
    by_disc: list[int] = []
    by_green_list: list[int] = []
    for update in range(1, _UPDATES + 1):
        while len(by_disc) < keys * update // _UPDATES:
            key = secrets.token_bytes(16)
            by_disc.append(distortion.disc_token(key, vocabulary, scheme, message, probabilities, random))
            by_green_list.append(distortion.green_list_token(probabilities, random))
        done = len(by_disc)
        ours, theirs = (distortion.fit(drawn, probabilities, tokens) for drawn in (by_disc, by_green_list))
        top = 1.12 * max(ours.expected.max(), ours.observed.max(), theirs.observed.max())
        yield (
            _COUNT.about(asked, markup.caption(f"{done:,} of {keys:,} keys.")),
            place,
            gr.update(visible=True),
            _judgement("DISC", ours, done),
            histogram(labels, ours, "DISC", BLUE, done, top),
            _judgement("The green list", theirs, done),
            histogram(labels, theirs, "green list", ORANGE, done, top),
        )


def build(host: Host) -> None:
    preset = preset_for(host.models[0])
    cut = f"Min-p is {preset.min_p:g}." if preset.min_p else None
    lesson(_QUIZ_LESSON)
    prompt = gr.Textbox(
        prompts.first(host.models[0]), label="Prompt for both tests", max_lines=4, elem_id="study-prompt"
    )
    with gr.Row():
        settings: list[Any] = [
            gr.Radio(SCHEME_CHOICES, value="token", label="Scheme", min_width=320),
            slider("Temperature", 0.1, _HOTTEST, preset.temperature, 0.05, min_width=200, info=cut),
            slider("Top-k (0 is off)", 0, 500, 0, min_width=200),
            prompt,
        ]
    deal = gr.Button("Write two texts", variant="primary")
    QuizPanel(host, settings, deal)

    lesson(_COUNT_LESSON)
    keys = slider("Keys", 100, limits.HISTOGRAM_KEYS, 3000, 100)
    count = gr.Button("Count over many keys", variant="primary")
    outputs: list[Any] = [gr.HTML(elem_id="count-status")]
    with gr.Column(elem_classes=_COUNT.follower):
        outputs.append(gr.HTML(elem_id="count-place"))
        with gr.Row(visible=False) as results:
            outputs.append(results)
            for name, title in (("disc", "DISC."), ("green", "Green list.")):
                with gr.Column(min_width=320):
                    outputs.append(gr.HTML(elem_id=f"fit-{name}"))
                    outputs.append(plot(f"plot-{name}", title, _HOW_TO_READ))
    lesson(_SMALL_PRINT)
    quiet: dict[str, Any] = USES_MODEL | limits.COUNT_LANE | {"show_progress_on": keys}
    count.click(partial(_count, host), [*settings, keys], outputs, **quiet)
    _COUNT.watch(settings, outputs[:1])
    # A number typed out of range is clamped, and its box must then hold what the results are stamped with.
    sliders = [*settings[1:3], keys]
    gr.on([deal.click, count.click], lambda *values: values, sliders, sliders, **AT_ONCE)


def histogram(tokens: Sequence[str], fit: Fit, name: str, colour: str, keys: int, top: float) -> go.Figure:
    places = range(len(fit.expected))
    spread = 2 * np.sqrt(fit.expected * (1 - fit.expected) / keys)
    return figure(
        [
            bars(name, places, fit.observed, colour, name + ": %{y:.1%}"),
            bars("the model, ± 2 standard errors", places, fit.expected, GREY, "the model: %{y:.1%}")
            | {"error_y": {"array": spread.tolist(), "color": GREY, "thickness": 1.5}},
        ],
        "Next token",
        "Share of keys",
        # Slanted the other way, the last label would leave a phone's screen and Plotly would hide it.
        x=labelled([*map(token_label, tokens), "all others"]) | {"autotickangles": [0, -45, -90]},
        y=PERCENT_AXIS | {"range": [0, top]},
        height=340,
    )
