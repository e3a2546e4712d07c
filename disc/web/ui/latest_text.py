"""The text that a visitor last had written, on whichever tab. Several tabs take it apart, and must agree on it."""

from typing import Protocol

import gradio as gr
from gradio.events import Dependency

from disc.web import limits
from disc.web.ui.subject import Subject, stamp
from disc.web.ui.widgets import AT_ONCE


class HasText(Protocol):
    @property
    def text(self) -> str: ...


def _name_of(written: HasText | None) -> str:
    return str(stamp([written.text])) if written else ""


class LatestText:
    """`written` holds it on the server, and `changed` is the event of a new one."""

    def __init__(self) -> None:
        self.written = gr.State(None, time_to_live=limits.SESSION_SECONDS)
        self._name = gr.Textbox("", visible="hidden", label="Checksum of the latest text")
        self._subject = Subject("latest")
        self._subject.watch([self._name])
        self.changed, self.follower = self._name.change, self._subject.follower

    def set_by(self, writing: Dependency) -> None:
        """Call it for every event that has `written` among its outputs."""
        writing.then(_name_of, self.written, self._name, **AT_ONCE)

    def about(self, written: HasText | None, html: str) -> str:
        """`html`, for as long as `written` is the latest text."""
        return self._subject.about([_name_of(written)], html)
