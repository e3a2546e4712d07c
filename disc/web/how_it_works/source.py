"""How it works: the lines above a part that say which text it shows, and whether the model has read it."""

from typing import Any

import gradio as gr

from disc.core.display import shortened, show_message
from disc.web.how_it_works.studying import Study
from disc.web.ui import markup
from disc.web.ui.latest_text import checksum
from disc.web.ui.subject import Subject
from disc.web.ui.widgets import Updates

LATEST = Subject("lesson", "Opening your latest text…")

_FIRST_WORDS, _MOST_CHARACTERS = 7, 60


def _described(study: Study) -> str:
    start = shortened(" ".join(study.text.split()[:_FIRST_WORDS]), _MOST_CHARACTERS).rstrip("…")
    return f"which hides “{show_message(study.message)}” by the {study.scheme.name} scheme and begins “{start}…”."


class Source:
    def __init__(self, part: str, elem_id: str) -> None:
        self.name = gr.HTML(
            LATEST.working([checksum(None)], "Opening the text…"), elem_id=elem_id, elem_classes="how-source"
        )
        self._status = gr.HTML(elem_id=f"{part}-reading", elem_classes="how-status")
        self.read = gr.Button("Read your text with the model", variant="primary", visible=False, elem_classes="narrow")
        self.views: list[Any] = [self.name, self._status, self.read]

    def show(self, study: Study, instead: Study | None = None) -> Updates:
        """`instead` is the ready-made text, for a part that cannot use `study`."""
        if study.is_own and not instead:
            html = markup.card("", "", f"This is your latest text, {_described(study)}")
        else:
            why = f"Your latest text {study.obstacle}." if study.written else "You have not written one yet."
            html = markup.card("", "", f"This is a ready-made text, {_described(instead or study)} {why}")
        return {self.name: LATEST.about([checksum(study.written)], html)}

    def say(self, html: str, *, may_ask: bool) -> Updates:
        return {self._status: html, self.read: gr.update(visible=may_ask)}
