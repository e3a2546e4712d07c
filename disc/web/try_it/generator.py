"""The writing half of the first tab."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import gradio as gr
from gradio.events import Dependency

from disc import capacity
from disc.core.display import shortened
from disc.core.errors import EXPECTED_ERRORS
from disc.generation import Generation
from disc.models import loading
from disc.models.presets import SYSTEM_PROMPT, preset_for
from disc.schemes.paper import MAX_MESSAGE_BITS, PaperScheme
from disc.until_read import most_tokens
from disc.web import limits, prompts
from disc.web.host import Host, choose_scheme
from disc.web.requests import WriteRequest
from disc.web.runtime import writing
from disc.web.runtime.jobs import Waiting
from disc.web.try_it.live_view import live_view
from disc.web.try_it.session import SessionState
from disc.web.try_it.text_box import TextPanel
from disc.web.ui import markup
from disc.web.ui.coloured_text import coloured_text
from disc.web.ui.subject import Subject
from disc.web.ui.widgets import (
    AT_ONCE,
    IN_BROWSER,
    SCHEME_CHOICES,
    USES_MODEL_QUIETLY,
    Updates,
    key_field,
    lesson,
    slider,
)
from disc.write_options import Keywords, WriteOptions

FOR_PAPER_ONLY = "For the paper's scheme only."
_WORDS_BEFORE_STOP = 5
_ENDINGS = {
    "model": "",
    "limit": "The text was cut short by the limit on its length. “Go on” lets the model write more.",
    "stall": "The text was cut short, since the model got no further.",
}

_SECONDS_BETWEEN_LOOKS = 2
_WRITTEN = Subject("written")


def _advice(
    message: str,
    scheme: str,
    bits: int,
    length: int,
    until_read: bool,
    temperature: float,
    top_k: int,
    top_p: float,
    min_p: float,
    with_model: bool,
    model: str,
) -> str:
    preset = preset_for(model or "")
    try:
        parsed, chosen, notes = choose_scheme(message, scheme, bits)
        options = WriteOptions(length, 0, temperature, top_k, top_p, min_p, with_model=with_model)
        needed = options.tokens_advised(parsed, chosen, preset)
    except EXPECTED_ERRORS as error:
        return markup.card("problem", "", str(error))
    warning = capacity.warning_before(needed, most_tokens(length) if until_read else length, until_read=until_read)
    if warning or notes:
        return markup.card("unsure", "", *notes, warning or "")
    how = f"at temperature {temperature:g}, read {'with' if with_model else 'without'} the model"
    return markup.caption(f"This message needs about {needed:,} tokens {how}.")


def _suggestions(model: str) -> str:
    buttons = "".join(
        f'<button type="button" data-prompt="{markup.escape(prompt)}">{name}</button>'
        for name, prompt in prompts.suggested(model or "").items()
    )
    return f'<div role="group" aria-label="Prompts to try">{buttons}</div>'


def _usual_length(model: str) -> int:
    return WriteOptions().length(chat=preset_for(model).chat)


def _preset_for(model: str, prompt: str, system: str) -> tuple[Any, ...]:
    """A prompt or a system prompt that the visitor typed stays."""
    model = model or ""
    preset, ours = preset_for(model), prompt in (*prompts.REQUESTS.values(), *prompts.BEGINNINGS.values())
    return (
        prompts.first(model) if ours and prompt not in prompts.suggested(model).values() else gr.skip(),
        preset.system if system in ("", SYSTEM_PROMPT) else gr.skip(),
        _suggestions(model),
        _usual_length(model),
        preset.temperature,
        preset.min_p,
    )


def _origin(result: Generation) -> str:
    if result.first_stop is None:
        return f"It is the model's own{' from start to end' if result.ended_by == 'model' else ''}."
    words = shortened(" ".join(result.text[: result.first_stop].split()[-_WORDS_BEFORE_STOP:]), 80)
    return f"It was made longer: the model first wanted to stop {f'after “{words}”' if words else 'at once'}."


def _report(result: Generation, notes: Sequence[str], key_name: str) -> str:
    facts = f"It has {result.tokens:,} tokens, with {result.entropy / max(result.tokens, 1):.1f} nats of entropy each."
    facts += f" {_origin(result)}"
    if result.readable and not result.warnings:
        how = f"with {key_name}{' and the model' * result.found.with_model}"
        report = markup.caption(f"The message is in: the text read back {how}. {facts}")
        report += markup.card("unsure", "", *notes) if notes else ""
    else:
        report = markup.card("unsure", "The message is not safely in", *notes, facts)
    # The styles show "Go on" only while this stands.
    ending = _ENDINGS[result.ended_by]
    return (ending and f'<div data-ended-by="{result.ended_by}">{markup.card("unsure", "", ending)}</div>') + report


def _progress_in_words(progress: writing.Progress, notes: tuple[str, ...]) -> str:
    place = [f"Long texts take turns, and you are number {progress.place} in line."] * bool(progress.place)
    return markup.caption(" ".join([f"Writing: {progress.tokens:,} tokens.", *place, *notes, *progress.warnings]))


def _going_on(written: writing.Written | None) -> WriteRequest:
    if written is None:
        raise ValueError("The server no longer holds this text, so it cannot go on with it. Press Generate.")
    return replace(written.request, go_on_from=written.result)


class GeneratorPanel:
    def __init__(self, host: Host) -> None:
        self._host = host
        model, preset = host.models[0], preset_for(host.models[0])
        lesson("## 1. Hide a message")
        gr.HTML(markup.caption("A model writes in tokens: words, or parts of words. The message steers its choice."))
        self._prompt = gr.Textbox(prompts.first(model), label="Prompt", lines=1, max_lines=6, elem_id="prompt")
        self._suggestions = gr.HTML(_suggestions(model), elem_id="suggestions")
        self._system = gr.Textbox(
            preset.system,
            label="System prompt",
            placeholder="None",
            lines=2,
            max_lines=2,
            autoscroll=False,
            elem_id="system",
        )
        self._message = gr.Textbox("hello", label="Message", max_lines=1, elem_id="message")
        self.key = key_field(host.key_name(""), "key", is_public=not host.own_key)
        self._scheme = gr.Radio(SCHEME_CHOICES, value="token", label="Scheme", container=False, elem_id="scheme")
        self._advice = gr.HTML(elem_id="advice")
        with gr.Row(elem_classes="buttons"):
            self.start = gr.Button("Generate", variant="primary", scale=2, min_width=120, elem_id="generate")
            self._go_on = gr.Button("Go on", min_width=80, elem_id="go-on")
            self._stop = gr.Button("Stop", min_width=80, elem_id="stop")
        self._status = gr.HTML(elem_id="generation-status")
        self._add_settings()

    def _add_settings(
        self,
    ) -> None:
        host, preset = self._host, preset_for(self._host.models[0])
        models = [(": ".join(filter(None, [name, preset_for(name).summary])), name) for name in host.models]
        with gr.Accordion("Writing settings", open=False):
            self._model = gr.Dropdown(models, value=host.models[0], label="Model", interactive=True)
            self._length = slider(
                "Length in tokens",
                10,
                limits.NEW_TOKENS,
                _usual_length(host.models[0]),
                info="A text that the model has not ended by then is cut short.",
            )
            until_read = gr.Checkbox(
                True,
                label="Write until the message is safely in, even past that length",
                info="An answer that is too short for its message is then made longer.",
            )
            self.with_model = gr.Checkbox(
                True, label="It will be read with the model", info="Without the model, a message needs far more text."
            )
            self._temperature = slider("Temperature", 0.05, 2, preset.temperature, 0.05)
            top_k = slider("Top-k", 0, 500, WriteOptions.top_k, info="0 is off.")
            top_p = slider("Top-p", 0.05, 1, WriteOptions.top_p, 0.01, info="1 is off.")
            self._min_p = slider("Min-p", 0, 0.5, preset.min_p, 0.005, info="0 is off.")
            self._seed = gr.Textbox(label="Seed", max_lines=1, info="Blank gives a new text each time.")
            bits = slider("Message bits", 0, MAX_MESSAGE_BITS, PaperScheme.message_bits, info=FOR_PAPER_ONLY)
        self._engine_note = EngineNote(host)
        sizing = {"message": self._message, "scheme": self._scheme, "bits": bits, "length": self._length}
        sizing |= {"until read": until_read, "temperature": self._temperature, "top-k": top_k, "top-p": top_p}
        sizing |= {"min-p": self._min_p, "with model": self.with_model, "model": self._model}
        self._sizing: list[Any] = list(sizing.values())
        self.kept: dict[str, Any] = sizing | {"prompt": self._prompt, "system": self._system, "seed": self._seed}

    def catch_up(self, restored: Dependency) -> None:
        """With the settings that a reload has put back."""
        restored.then(_advice, self._sizing, self._advice, **AT_ONCE)
        restored.then(_suggestions, self._model, self._suggestions, **AT_ONCE)
        self._engine_note.look_after(restored.then, self._model)

    def connect(self, session: gr.State, written: gr.State, text: TextPanel, live: gr.HTML) -> Dependency:
        """Gives the event of writing."""
        sizing, status = self._sizing, self._status
        self._text, self._live, self._written = text, live, written
        self._advice.value = _advice(*(each.value for each in sizing))
        gr.on([each.change for each in sizing], _advice, sizing, self._advice, **AT_ONCE)
        preset: list[Any] = [self._prompt, self._system, self._suggestions, self._length]
        preset += [self._temperature, self._min_p]
        self._model.select(_preset_for, [self._model, self._prompt, self._system], preset, **AT_ONCE)
        _WRITTEN.watch([text.box, self.key])
        # Set in the browser: from the server it could arrive after a quick error, and hide it.
        waiting = json.dumps(markup.caption("Waiting for the model…"))
        pressed = [self.start.click, self._go_on.click]
        gr.on(pressed, outputs=status, js=f"() => (window.discStopped = false, {waiting})", **IN_BROWSER)
        writes: Dependency = gr.on(
            pressed,
            self._write,
            [session, written, self._prompt, self._system, *sizing, self._seed, self.key],
            [text.box, text.live_colours, live, status, self._scheme, written],
            **USES_MODEL_QUIETLY,
        )
        for event in (self._model.change, self._engine_note.timer.tick, writes.then):
            self._engine_note.look_after(event, self._model)
        stopped = json.dumps(markup.caption("Stopped."))
        self._stop.click(
            outputs=status, js=f"() => (window.discStopped = true, {stopped})", cancels=writes, **IN_BROWSER
        )
        # An update that was already on its way may have replaced that word.
        writes.then(inputs=status, outputs=status, js=f"now => window.discStopped ? {stopped} : now", **IN_BROWSER)
        return writes

    def _request(
        self,
        prompt: str,
        system: str,
        message: str,
        scheme: str,
        bits: int,
        length: int,
        until_read: bool,
        temperature: float,
        top_k: int,
        top_p: float,
        min_p: float,
        with_model: bool,
        model: str,
        seed: str,
        key: str,
    ) -> WriteRequest:
        seed = limits.checked_text("seed", seed, limits.FIELD_CHARACTERS).strip()
        if seed and not seed.isdecimal():
            raise ValueError("The seed must be a whole number, 0 or more. Leave it blank for a new text each time.")
        options = Keywords(
            system=limits.checked_text("system prompt", system, limits.PROMPT_CHARACTERS).strip(),
            # Only the default gives way to a small window, and to a name that misleads as to the kind of model.
            max_new_tokens=None if length == _usual_length(model or "") else length,
            temperature=temperature,
            top_k=top_k,
            top_p=top_p,
            min_p=min_p,
            seed=int(seed) if seed else None,
            until_read=until_read,
            with_model=with_model,
        )
        return self._host.write_request(model, prompt or "", key, message, scheme, bits, **options)

    def _write(
        self, event: gr.EventData, session: SessionState, written: writing.Written | None, *form: Any
    ) -> Iterator[Updates]:
        status, turn, key = self._status, None, form[-1]
        try:
            goes_on = getattr(event.target, "elem_id", None) == self._go_on.elem_id
            request = _going_on(written) if goes_on else self._request(*form)
            if request.notes and not goes_on:
                yield {self._scheme: request.scheme.name}
            expected = request.options.tokens_advised(request.message, request.scheme, preset_for(request.model))
            drawn = -1
            for progress in writing.write(request, explain=True, live=True):
                if isinstance(progress, Waiting):
                    yield {status: markup.caption(progress.words)}
                    continue
                if turn is None:  # Only now, so that the wait in line can be used for other texts.
                    turn = session.writers_turn = session.take_turn()
                if turn != session.turn:
                    words = markup.caption("Stopped, since you went on to another text.")
                    yield {status: words, self._live: "", self._text.live_colours: ""}
                    return
                updates: Updates = {self._text.box: progress.text}
                if progress.result:
                    report = _report(progress.result, (*request.notes, *progress.warnings), self._host.key_name(key))
                    updates[status] = _WRITTEN.about([progress.text, key], report)
                    updates[self._written] = writing.Written(replace(request, go_on_from=None), progress.result)
                else:
                    updates[status] = _progress_in_words(progress, request.notes)
                    if drawn != (drawn := len(progress.snapshot.climb) if progress.snapshot else 0):
                        updates |= self._live_reading(progress, expected)
                yield updates
        except EXPECTED_ERRORS as error:
            yield {status: markup.problem(error)}

    def _live_reading(self, progress: writing.Progress, tokens_expected: int) -> Updates:
        so_far = progress.snapshot and progress.snapshot.so_far
        colours = coloured_text(so_far.text, so_far.found, first_stop=progress.first_stop) if so_far else ""
        return {self._live: live_view(progress.snapshot, tokens_expected), self._text.live_colours: colours}


class EngineNote:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._note = gr.HTML(elem_id="engine")
        self.timer = gr.Timer(_SECONDS_BETWEEN_LOOKS, active=False)

    def look_after(self, event: Callable[..., Any], model: gr.Dropdown) -> None:
        event(self._look, model, [self._note, self.timer], **AT_ONCE)

    def _look(self, chosen: str) -> tuple[str, gr.Timer]:
        name, engine = self._host.model(chosen), self._host.engine
        again = gr.Timer(active=loading.is_loading(name, engine))
        return markup.caption(f"{PurePath(name).name} {loading.status(name, engine)}"), again
