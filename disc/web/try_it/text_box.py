"""The first tab's text: one box in which it is read with its colours and edited, and the buttons that fill it."""

import gradio as gr

from disc.web import examples
from disc.web.try_it import files
from disc.web.ui.coloured_text import coloured_box, colours_for_box
from disc.web.ui.markup import escape
from disc.web.ui.subject import Subject, stamp
from disc.web.ui.widgets import IN_BROWSER, lesson

READING = Subject("reading", "The text or a setting has changed. It is read again when you pause.")
"""What a verdict describes: the text, and all the detector's settings."""
_TEXT = Subject("text")
_PLACEHOLDER = "Paste any text here, or press Generate. The model's text is unfiltered, and can be false."


def source_tag(text: str, file_name: str = "") -> str:
    """What stands over a text that is not the visitor's own."""
    words = f"From {file_name}" if file_name else "Example" if text in examples.texts().values() else ""
    return words and _TEXT.about([text], f'<span class="tag">{escape(words)}</span>')


class TextPanel:
    """It opens with an example. A reload or a link puts the visitor's own text in its place."""

    def __init__(self) -> None:
        with gr.Row(elem_id="text-heading"):
            lesson("## 2. Edit the text, or paste any")
            self.source = gr.HTML(source_tag(examples.opening()), elem_id="text-source")
        column, self.box = coloured_box("suspect", "Text to check", examples.opening(), _PLACEHOLDER)
        with column:
            self.colours = colours_for_box("coloured", READING.follower)
            self.live_colours = colours_for_box("live-colours")
        with gr.Row(elem_id="text-buttons", elem_classes="buttons"):
            self.detect = gr.Button("Detect", variant="primary", size="md", elem_id="detect")
            self.upload = files.upload_button()
            for label, name in (
                ("Copy text", "copy-text"),
                ("Copy link", "copy-link"),
                ("Put back my text", "put-back"),
            ):
                gr.Button(label, size="md", elem_id=name)
        with gr.Row(elem_id="examples"):
            stamps = " ".join(str(stamp([text])) for text in examples.texts().values())
            gr.HTML(f'<p class="caption" data-examples="{stamps}">Examples:</p>', scale=0, min_width=0)
            self.examples = {
                name: gr.Button(label, size="sm", scale=0, min_width=0) for name, label in examples.LABELS.items()
            }
        _TEXT.watch([self.box])
        self.box.change(js="() => disc.textChanged()", **IN_BROWSER)
