"""The writing half of the first tab."""

import json
from collections.abc import Iterator
from typing import Any

import gradio as gr

from disc import capacity
from disc.generation import Generation, tokens_advised
from disc.models.sampling import Sampling
from disc.schemes.paper import MAX_MESSAGE_BITS, PaperScheme
from disc.web import limits, markup, presets, writing
from disc.web.host import Host, choose_scheme
from disc.web.serving import Waiting
from disc.web.tabs.engine_note import EngineNote
from disc.web.widgets import AT_ONCE, IN_BROWSER, SCHEME_CHOICES, USES_MODEL, lesson, slider

_FOLLOW_TEXT = "() => document.querySelector('#generated textarea').scrollTo(0, 1e6)"


def key_field(host: Host, name: str) -> gr.Textbox:
    remark = "" if host.own_key else " Anyone can read or forge what is written with it."
    return gr.Textbox(label="Key", type="password", info=f"Blank means {host.key_name('')}.{remark}", elem_id=name)


def bits_field() -> gr.Slider:
    return slider("Message bits", 0, MAX_MESSAGE_BITS, PaperScheme.message_bits, info="For the paper's scheme only.")


def _advice(
    message: str,
    scheme: str,
    bits: int,
    length: int,
    until_read: bool,
    temperature: float,
    top_k: int,
    top_p: float,
    with_model: bool,
    model: str,
) -> str:
    chat = presets.for_model(model or "").chat
    try:
        parsed, chosen, notes = choose_scheme(message, scheme, bits)
        sampling = Sampling(length, 0, temperature, top_k, top_p, with_model=with_model)
        needed = tokens_advised(parsed, chosen, sampling, chat=chat)
    except markup.EXPECTED_ERRORS as error:
        return markup.card("problem", "", str(error))
    warning = capacity.warning_before(needed, limits.NEW_TOKENS if until_read else length)
    if warning or notes:
        return markup.card("unsure", "", *notes, warning or "")
    how = f"at temperature {temperature:g}, read {'with' if with_model else 'without'} the model"
    more = " If the answer ends too soon, the model is asked for more." if chat and until_read else ""
    return markup.caption(f"This message needs about {needed:,} tokens {how}.{more}")


def _preset_for(model: str, prompt: str) -> tuple[Any, ...]:
    """A prompt that the visitor typed stays."""
    preset, ours = presets.for_model(model or ""), prompt in (presets.CHAT.prompt, presets.BASE.prompt)
    return preset.prompt if ours else gr.skip(), preset.sampling.max_new_tokens, preset.sampling.temperature


def _report(result: Generation, notes: tuple[str, ...], key_name: str) -> str:
    facts = (
        f"{result.tokens:,} tokens with {result.entropy:.0f} nats of entropy, "
        f"{result.entropy / max(result.tokens, 1):.1f} a token, written with {key_name}."
    )
    if result.turns > 1:
        facts += f" The first answer was too short, so the model was asked for more: {result.turns} answers are joined."
    if result.readable:
        return markup.card("read", "The message is in, and reads back", *notes, facts)
    return markup.card("unsure", "The message is not safely in", *notes, *result.warnings, facts)


class Generator:
    def __init__(self, host: Host, written: gr.State) -> None:
        self._host = host
        preset = presets.for_model(host.models[0])
        lesson("## 1. Hide a message")
        prompt = gr.Textbox(preset.prompt, label="Prompt", lines=1, max_lines=6, elem_id="prompt")
        with gr.Row():
            message = gr.Textbox("hello", label="Message", max_lines=1, elem_id="message", min_width=140, scale=2)
            scheme = gr.Radio(SCHEME_CHOICES, value="token", label="Scheme", elem_id="scheme", min_width=320, scale=3)
        advice = gr.HTML(elem_id="advice")
        with gr.Row(elem_classes="buttons"):
            self.start = gr.Button("Generate", variant="primary", scale=2, min_width=120)
            stop = gr.Button("Stop", min_width=80)
        self.text = gr.Textbox(
            label="Watermarked text",
            placeholder="Press Generate, and the text streams in here. It is unfiltered, and can be false.",
            lines=7,
            max_lines=7,
            interactive=False,
            buttons=["copy"],
            elem_id="generated",
        )
        status = gr.HTML(elem_id="generation-status")
        self.send = gr.Button("Send to detector")
        engine_note = EngineNote(host)
        with gr.Accordion("Writing settings", open=False):
            self.model = gr.Dropdown(list(host.models), value=host.models[0], label="Model", interactive=True)
            length = slider("Length in tokens", 10, limits.NEW_TOKENS, preset.sampling.max_new_tokens)
            until_read = gr.Checkbox(True, label="Write until the message is safely in, even past that length")
            self.with_model = gr.Checkbox(
                True, label="It will be read with the model", info="Without the model, a message needs far more text."
            )
            temperature = slider("Temperature", 0.05, 2, preset.sampling.temperature, 0.05)
            top_k = slider("Top-k", 0, 500, Sampling.top_k, info="0 is off.")
            top_p = slider("Top-p", 0.05, 1, Sampling.top_p, 0.01, info="1 is off.")
            seed = gr.Textbox(label="Seed", max_lines=1, info="Blank gives a new text each time.")
            self.bits = bits_field()
            self.key = key_field(host, "writer-key")

        sizing: list[Any] = [message, scheme, self.bits, length, until_read]
        sizing += [temperature, top_k, top_p, self.with_model, self.model]
        advice.value = _advice(*(each.value for each in sizing))
        gr.on([each.change for each in sizing], _advice, sizing, advice, **AT_ONCE)
        self.model.change(_preset_for, [self.model, prompt], [prompt, length, temperature], **AT_ONCE)
        inputs = [prompt, *sizing, seed, self.key]
        # Set in the browser: from the server it could arrive after a quick error, and hide it.
        waiting = json.dumps(markup.caption("Waiting for the model…"))
        self.start.click(outputs=status, js=f"() => (window.discStopped = false, {waiting})", **IN_BROWSER)
        writes = self.start.click(
            self._write, inputs, [self.text, status, scheme, written], show_progress_on=self.text, **USES_MODEL
        )
        engine_note.follow(self.model, writes.then)
        self.text.change(js=_FOLLOW_TEXT, **IN_BROWSER)
        stopped = json.dumps(markup.caption("Stopped."))
        stop.click(outputs=status, js=f"() => (window.discStopped = true, {stopped})", cancels=writes, **IN_BROWSER)
        # An update that was already on its way may have replaced that word.
        writes.then(inputs=status, outputs=status, js=f"now => window.discStopped ? {stopped} : now", **IN_BROWSER)

    def _write(
        self,
        prompt: str,
        message: str,
        scheme: str,
        bits: int,
        length: int,
        until_read: bool,
        temperature: float,
        top_k: int,
        top_p: float,
        with_model: bool,
        model: str,
        seed: str,
        key: str,
    ) -> Iterator[tuple[Any, ...]]:
        same = gr.skip()
        try:
            seed = limits.checked_text("seed", seed, limits.FIELD_CHARACTERS).strip()
            if seed and not seed.isdecimal():
                raise ValueError("The seed must be a whole number, 0 or more. Leave it blank for a new text each time.")
            sampling = Sampling(
                length, 0, temperature, top_k, top_p, int(seed) if seed else None, until_read, with_model
            )
            order = self._host.order(model, prompt, sampling, key, message, scheme, bits)
            if order.notes:
                yield same, same, order.scheme.name, same
            for progress in writing.write(order, explain=True):
                if isinstance(progress, Waiting):
                    yield same, markup.caption(progress.words), same, same
                elif progress.result:
                    report = _report(progress.result, order.notes, self._host.key_name(key))
                    kept = writing.Written(order, progress.text, progress.steps, progress.result.found)
                    yield progress.text, report, same, kept
                else:
                    words = [f"Writing: {progress.tokens:,} tokens.", *order.notes, *progress.warnings]
                    if progress.place:
                        words.insert(1, f"Long texts take turns, and you are number {progress.place} in line.")
                    yield progress.text, markup.caption(" ".join(words)), same, same
        except markup.EXPECTED_ERRORS as error:
            yield same, markup.problem(error), same, same
