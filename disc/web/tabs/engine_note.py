"""The line under the writer that says how far the model has loaded, and then which engine runs it."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import gradio as gr

from disc.models import loading
from disc.web import markup
from disc.web.host import Host
from disc.web.widgets import AT_ONCE

_SECONDS_BETWEEN_LOOKS = 2


class EngineNote:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._note = gr.HTML(elem_id="engine")
        self._timer = gr.Timer(_SECONDS_BETWEEN_LOOKS, active=False)

    def follow(self, model: gr.Dropdown, after_writing: Callable[..., Any]) -> None:
        gr.on(None, self._look, model, [self._note, self._timer], **AT_ONCE)  # On load, and when the choice changes.
        for event in (self._timer.tick, after_writing):
            event(self._look, model, [self._note, self._timer], **AT_ONCE)

    def _look(self, chosen: str) -> tuple[str, gr.Timer]:
        name, engine = self._host.model(chosen), self._host.engine
        again = gr.Timer(active=loading.is_loading(name, engine))
        return markup.caption(f"{PurePath(name).name} {loading.status(name, engine)}"), again
