"""A result is shown only while what it describes still stands. subject.js is the browser's half."""

import json
import re
import zlib
from collections.abc import Sequence
from typing import Any

import gradio as gr

from disc.web.ui.markup import caption, escape
from disc.web.ui.widgets import IN_BROWSER


def stamp(values: Sequence[object]) -> int:
    """A checksum of controls' values as a browser holds them. subject.js computes the same."""

    def spelled(value: object) -> str:
        return f"{value:.9f}" if isinstance(value, int | float) else re.sub(r"\r\n?", "\n", str(value or ""))

    return zlib.crc32("\0".join(map(spelled, values)).encode("utf-16-le", "surrogatepass"))


class Subject:
    """What some results describe: the values of a few controls, such as a text, a key and a model.

    Each result carries the stamp of the values that it was made from. Once the controls hold others, the browser puts
    `meanwhile` in its place, and fades all that has the class `follower`, such as its plots.
    """

    def __init__(self, name: str, meanwhile: str = "") -> None:
        self._name, self._meanwhile = name, meanwhile
        self.follower = ["follower", f"follows-{name}"]

    def watch(self, controls: Sequence[Any], results: Sequence[gr.HTML] = (), again: gr.Button | None = None) -> None:
        """`again` is pressed when the controls pause with a result out of date. It needs an `elem_id`."""
        name, button = json.dumps(self._name), json.dumps(again and again.elem_id)
        changed = f"(...values) => disc.subjects.changed({name}, values, {button})"
        # A control that is not drawn yet changes in silence, so each new result has them all read again.
        gr.on([each.change for each in (*controls, *results)], inputs=list(controls), js=changed, **IN_BROWSER)

    def about(self, values: Sequence[object], html: str) -> str:
        """`html`, for as long as the watched controls hold `values`."""
        meanwhile = f' data-meanwhile="{escape(self._meanwhile)}"' if self._meanwhile else ""
        return f'<div data-subject="{self._name}" data-stamp="{stamp(values)}"{meanwhile}>{html}</div>'

    def working(self, values: Sequence[object], words: str, share_done: float | None = None) -> str:
        """In place of a result that is on its way. The followers stay faded."""
        bar = "" if share_done is None else f'<progress value="{share_done:.3f}" aria-label="Share read"></progress>'
        return self.about(values, f'<div class="working">{caption(words)}{bar}</div>')
