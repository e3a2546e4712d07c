"""The tab "Who leaked it?": a copy for each name on a list, and a piece of one traced to its name. This lays it out.

copies.py    writes the copies, and has the ready-made class. Start here
tracing.py   a piece's verdict, its bars and its plots
"""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

import gradio as gr

from disc.core.display import counted
from disc.core.errors import EXPECTED_ERRORS
from disc.models.presets import preset_for
from disc.web import prompts
from disc.web.host import Host
from disc.web.ui import id_list, markup
from disc.web.ui.widgets import AT_ONCE, IN_BROWSER, USES_MODEL_QUIETLY, Updates, download_on_request, key_field, lesson
from disc.web.who_leaked import copies
from disc.web.who_leaked.copies import Copies
from disc.web.who_leaked.tracing import TracingPanel

_INTRODUCTION = """Give each person their own copy of an answer, whose wording depends on their name. To pick one name
from a list takes far less text than to spell it out, so a few sentences can be enough."""
_READY_MADE = markup.caption("This class is ready-made, with the public demo key. Put in your own names and prompt.")
_TRACE_AT_FIRST = """async () => {
    const button = await disc.drawn(() => document.querySelector("#leak-trace"));
    if (!document.querySelector("#leak-verdict [data-subject]")) button?.click();
}"""


def build(host: Host, tab: gr.Tab) -> None:
    lesson(_INTRODUCTION)
    _Tab(host)
    tab.select(js=_TRACE_AT_FIRST, **IN_BROWSER)


class _Tab:
    def __init__(self, host: Host) -> None:
        self._host, ready = host, copies.ready_made()
        first = next(iter(ready.texts))
        self._copies = gr.State(ready)
        with gr.Row(elem_id="leak"):
            with gr.Column(min_width=320):
                lesson("## 1. Give everyone a copy")
                self._names = id_list.box("Names", "leak-names", "\n".join(ready.texts), lines=5)
                prompt = copies.PROMPT if preset_for(host.models[0]).chat else prompts.first(host.models[0])
                self._prompt = gr.Textbox(prompt, label="Prompt for all", lines=2, max_lines=4, elem_id="leak-prompt")
                self._key = key_field(host.key_name(""), "leak-key", is_public=not host.own_key)
                with gr.Row(elem_classes="buttons"):
                    self._start = gr.Button("Write the copies", variant="primary", scale=2, min_width=150)
                    self._stop = gr.Button("Stop writing", min_width=120)
                self._status = gr.HTML(_READY_MADE, elem_id="leak-status")
            with gr.Column(min_width=320):
                lesson("## 2. Leak a piece of one")
                # Gradio would check a choice against those of the first class.
                self._whose = gr.Dropdown(
                    list(ready.texts),
                    value=first,
                    label="Whose copy",
                    allow_custom_value=True,
                    elem_id="leak-whose",
                )
                self._copy = gr.HTML(_shown(ready, first), elem_id="leak-copy")
                with gr.Row(elem_classes="buttons"):
                    self._leak = gr.Button("Leak a few sentences", size="md", min_width=200)
                    download_on_request("Download all copies", "disc-copies.zip", Copies.as_zip, self._copies)
                tracing = TracingPanel(host, copies.piece_of(ready.texts[first]))
            with gr.Column(min_width=320):
                lesson("## 3. Trace it")
                tracing.add_verdict()
        tracing.add_plots()
        tracing.connect(self._names, self._key)
        self._connect(tracing.piece)

    def _connect(self, piece: gr.Textbox) -> None:
        chosen: list[Any] = [self._copies, self._whose]
        self._whose.input(_shown, chosen, self._copy, **AT_ONCE)
        self._leak.click(lambda made, name: copies.piece_of(made.texts.get(name, "")), chosen, piece, **AT_ONCE)
        outputs = [self._copies, self._whose, self._copy, self._status]
        stopped = gr.State(_Switch())
        writes = self._start.click(
            self._write, [stopped, self._names, self._prompt, self._key], outputs, **USES_MODEL_QUIETLY
        )
        writes.then(_first_piece, [*chosen, piece], piece, **AT_ONCE)
        self._stop.click(_Switch.turn_on, stopped, **AT_ONCE)

    def _write(self, stopped: "_Switch", names: str, prompt: str, key: str) -> Iterator[Updates]:
        """The last class stays until the first new copy is done, and what is done stays after Stop or an error."""
        stopped.is_on, shown = False, 0
        try:
            requests = copies.requests_for(self._host, id_list.typed(names), prompt, key)
            with closing(copies.write(requests)) as updates:
                for progress in updates:
                    made = progress.copies
                    update: Updates = {self._status: _progress(progress, len(requests))}
                    if len(made.texts) > shown:
                        choices = gr.update(choices=list(made.texts))
                        if not shown:
                            choices["value"] = next(iter(made.texts))
                            update[self._copy] = _shown(made, choices["value"])
                        update |= {self._copies: made, self._whose: choices}
                        shown = len(made.texts)
                    yield update
                    if stopped.is_on:
                        break
        except EXPECTED_ERRORS as error:
            yield {self._status: markup.problem(error)}
            return
        # The last update again, or Gradio may lose choices that it has not drawn yet.
        yield update | {
            self._status: _ending(progress, len(requests), self._host.key_name(key), self._host.key_warnings(key))
        }


class _Switch:
    """Stop leaves the writing to end itself, so that it can say how far it got."""

    is_on = False

    def turn_on(self) -> None:
        self.is_on = True


def _first_piece(made: Copies, name: str, piece: str) -> Any:
    """A piece of the new class takes the place of a ready-made one, but never of a visitor's own."""
    ready = copies.ready_made()
    is_ours = not piece or piece in map(copies.piece_of, ready.texts.values())
    return copies.piece_of(made.texts[name]) if is_ours and made != ready and name in made.texts else gr.skip()


def _shown(made: Copies, name: str) -> str:
    text = markup.escape(made.texts.get(name, ""))
    return f'<div class="passage" tabindex="0" role="region" aria-label="The chosen copy">{text}</div>'


def _progress(progress: copies.Progress, wanted: int) -> str:
    done = len(progress.copies.texts)
    words = progress.waiting or f"{done} of {wanted} copies are done, and {progress.tokens:,} tokens are written."
    return f'<progress value="{progress.share:.3f}" aria-label="Share written"></progress>{markup.caption(words)}'


def _ending(progress: copies.Progress, wanted: int, key_name: str, warnings: list[str]) -> str:
    done = len(progress.copies.texts)
    stopped = "Stopped. " if done + len(progress.errors) < wanted else ""
    words = f"{stopped}{done} of {counted(wanted, 'name')} got a copy, written with {key_name}."
    if not (progress.errors or progress.weak or warnings):
        return markup.caption(words)
    weak = (
        f"These copies are too predictable to be traced for sure: {', '.join(progress.weak)}. Try a more open prompt."
    )
    return markup.card("unsure", "", words, *warnings, *dict.fromkeys(progress.errors), weak if progress.weak else "")
