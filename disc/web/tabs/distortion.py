"""Is it distortion-free?"""

import math
import secrets
from collections.abc import Iterator
from functools import partial
from typing import Any

import gradio as gr
import numpy as np

from disc.core.display import show_p_value
from disc.core.range_checks import check_whole
from disc.lessons import distortion
from disc.models.sampling import Sampling, likeliest
from disc.text.vocabulary import load_vocabulary
from disc.web import examples, limits, markup, presets, writing
from disc.web.figures import studies
from disc.web.host import Host
from disc.web.serving import Waiting
from disc.web.theme import BLUE, ORANGE
from disc.web.widgets import SCHEME_CHOICES, USES_MODEL, lesson, plot, slider, strict_slider

_TOKENS = 80
_BARS = 6
_UPDATES = 10
_REJECT_BELOW = 1e-3
_LESSON = r"""
## Can you tell them apart?

A watermark is **distortion-free** if, to anyone without the key, each token has exactly the model's probability:

$$\mathsf{P}\{w_t = w \mid W_{[t-1]}, \alpha\} = p_{\mathbb{M}}(w \mid W_{[t-1]}, \alpha)$$

That holds for one text. Many texts under one key are related, since a context that returns gets the same $y$: their
words tend to go on alike, and only a random opening keeps two answers to one prompt apart.

These settings hold for both tests on this tab.
"""
_COUNT_LESSON = r"""
## Count, don't squint

Two texts prove nothing, so take one prompt, and let thousands of random keys each pick the next token. The shares
should match the model's. The **green-list** watermark, which adds 2 to the logits of a keyed quarter of the
vocabulary, takes the same chi-square test. It fails most clearly where one token is likely but not certain.
"""


def _write_both(host: Host, scheme: str, temperature: float, top_k: int, prompt: str) -> Iterator[tuple[Any, ...]]:
    same = gr.skip()
    try:
        sampling = Sampling(_TOKENS, _TOKENS, temperature, top_k)
        order = host.order(None, prompt, sampling, "", str(examples.MESSAGES[scheme]), scheme, 4)
        texts, entropies = ["", ""], []
        for side, each in enumerate((order, host.plain_order(None, prompt, sampling))):
            for progress in writing.write(each):
                if isinstance(progress, Waiting):
                    yield same, same, markup.caption(progress.words)
                else:
                    texts[side], steps = progress.text, progress.steps
                    yield *texts, markup.caption(("Writing with the watermark…", "Writing without it…")[side])
            entropies.append(np.mean([-math.log(step.chosen.probability) for step in steps]))
    except markup.EXPECTED_ERRORS as error:
        yield same, same, markup.problem(error)
        return
    words = "Entropy a token: {:.1f} nats with the watermark, {:.1f} without. They differ as any two samples do."
    yield same, same, markup.caption(words.format(*entropies))


def _judgement(name: str, fit: distortion.Fit, keys: int) -> str:
    p_value = show_p_value(math.log10(fit.p_value)) if fit.p_value > 1e-300 else "under 1e-300"
    fits = fit.p_value >= _REJECT_BELOW
    title = f"{name} {'matches the model' if fits else 'does not match the model'}"
    return markup.card("read" if fits else "unsure", title, f"Chi-square test over {keys:,} keys, p: {p_value}.")


def _count(host: Host, scheme: str, temperature: float, top_k: int, prompt: str, keys: int) -> Iterator[Any]:
    try:
        check_whole("The number of keys", keys, _UPDATES, limits.HISTOGRAM_KEYS)
        order = host.plain_order(None, prompt, Sampling(temperature=temperature, top_k=top_k))
        for probabilities in writing.next_token_probabilities(order):
            if isinstance(probabilities, Waiting):
                yield markup.caption(probabilities.words), *[gr.skip()] * 5
        vocabulary = load_vocabulary(order.model)
    except markup.EXPECTED_ERRORS as error:
        yield markup.problem(error), gr.update(visible=False), *[gr.skip()] * 4
        return
    assert not isinstance(probabilities, Waiting)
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
            markup.caption(f"{done:,} of {keys:,} keys."),
            gr.update(visible=True),
            _judgement("DISC", ours, done),
            studies.histogram(labels, ours, "DISC", BLUE, done, top),
            _judgement("The green list", theirs, done),
            studies.histogram(labels, theirs, "green list", ORANGE, done, top),
        )


def build(host: Host, tab: gr.Tab) -> None:
    preset = presets.for_model(host.models[0])
    lesson(_LESSON)
    with gr.Row():
        settings: list[Any] = [
            gr.Radio(SCHEME_CHOICES, value="token", label="Scheme", min_width=320),
            slider("Temperature", 0.1, 2, preset.sampling.temperature, 0.05, min_width=200),
            slider("Top-k (0 is off)", 0, 500, 0, min_width=200),
        ]
    prompt = gr.Textbox(preset.prompt, label="Prompt for both texts", max_lines=4)
    write = gr.Button("Write both texts", variant="primary")
    with gr.Row():
        texts = [
            gr.Textbox(label=label, lines=6, max_lines=24, interactive=False, elem_id=name, min_width=300)
            for label, name in (("With the watermark", "side-marked"), ("Without it", "side-plain"))
        ]
    status = gr.HTML(elem_id="side-status")
    write.click(partial(_write_both, host), [*settings, prompt], [*texts, status], **USES_MODEL)

    lesson(_COUNT_LESSON)
    with gr.Row():
        context = gr.Textbox(preset.counted_prompt, label="Prompt to count after", max_lines=4, min_width=240)
        keys = strict_slider("Keys", 100, limits.HISTOGRAM_KEYS, 3000, 100, min_width=240)
    count = gr.Button("Count over many keys", variant="primary")
    outputs: list[Any] = [gr.HTML(elem_id="count-status")]
    with gr.Row(visible=False) as results:
        outputs.append(results)
        for name, title in (("disc", "DISC."), ("green", "Green list.")):
            with gr.Column(min_width=320):
                outputs.append(gr.HTML(elem_id=f"fit-{name}"))
                outputs.append(plot(f"plot-{name}", title, "Without distortion, each bar is as tall as its grey twin."))
    count.click(
        partial(_count, host),
        [*settings, context, keys],
        outputs,
        show_progress_on=context,
        **USES_MODEL | limits.COUNT_LANE,
    )
