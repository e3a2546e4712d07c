"""The text that a visitor last had written, on whichever tab. Several tabs take it apart, and must agree on it."""

import json
from typing import Any, Protocol

import gradio as gr
from gradio.events import Dependency

from disc.web import limits
from disc.web.ui.subject import Subject, stamp
from disc.web.ui.widgets import AT_ONCE, IN_BROWSER


class HasText(Protocol):
    @property
    def text(self) -> str: ...


def checksum(written: HasText | None) -> str:
    """What the browser knows the latest text by."""
    return str(stamp([written.text])) if written else ""


class LatestText:
    """`written` holds it on the server."""

    def __init__(self) -> None:
        self.written = gr.State(None, time_to_live=limits.SESSION_SECONDS)
        self._checksum = gr.Textbox("", visible="hidden", label="Checksum of the latest text")

    def set_by(self, writing: Dependency) -> None:
        """Call it for every event that has `written` among its outputs."""
        writing.then(checksum, self.written, self._checksum, **AT_ONCE)

    def watch(self, subject: Subject) -> None:
        """Results that `subject` stamps with `[checksum(written)]` then last until another text is written.

        Each tab needs a subject of its own, or a result that one has left out of date would fade the others' parts.
        """
        subject.watch([self._checksum])

    def due_on(self, tab: gr.Tab) -> list[Any]:
        """The events at which `tab` must take it up: the tab opens, or a text is finished while it is open."""
        button = gr.Button("Show the latest text", elem_id=f"latest-for-{tab.id}", elem_classes="for-scripts")
        press = f"disc.currentTab() === {json.dumps(tab.id)} && document.getElementById('{button.elem_id}')?.click()"
        self._checksum.change(js=f"() => void ({press})", **IN_BROWSER)
        # The server may have forgotten the text since the browser heard of it.
        tab.select(checksum, self.written, self._checksum, **AT_ONCE)
        return [tab.select, button.click]
