"""How it works: a word's way from letters to tokens, and back."""

from typing import Any

import gradio as gr

from disc.core.display import counted, show_message, show_p_value
from disc.core.errors import EXPECTED_ERRORS
from disc.core.messages import MAX_BYTES, Payload
from disc.web import limits
from disc.web.how_it_works import contents, journey, studying
from disc.web.how_it_works.studying import Study
from disc.web.ui import markup
from disc.web.ui.widgets import AT_ONCE, lesson

_LESSON = """
One turn of a wheel cannot hold a word. So the token scheme cuts the message into pieces, and each token carries one.
"""


def checked_word(typed: str) -> Payload:
    return Payload.of(limits.checked_text("word", typed, limits.FIELD_CHARACTERS))


def _size(typed: str) -> str:
    try:
        size = len(checked_word(typed).data)
    except EXPECTED_ERRORS as error:
        return markup.card("problem", "", str(error)) if typed else ""
    return markup.caption(f"That is {counted(size, 'byte')}, of {MAX_BYTES} at most. A longer word needs more text.")


def _source(study: Study | None, shown: Study) -> str:
    word = show_message(shown.payload.message()) if shown.payload else ""
    if shown is study:
        return markup.caption(f"This is your latest text, which hides “{word}”.")
    ready_made = f"This is a ready-made text, which hides “{word}”. Type a word above to follow your own."
    if study:
        return markup.card("none", "", f"Your latest text {study.obstacle}.", ready_made)
    return markup.caption(ready_made)


def _way_out(study: Study) -> str:
    count, found, tried_model = study.reading.count, study.reading.found, study.reading.helped is not None
    how = f"Read {'with' if found.with_model else 'without'} the model, p = {show_p_value(found.log10_p)}."
    remedy = "It needs a longer text." if tried_model else "The model can help: press the button below."
    if count is None:
        return markup.card("none", "Too few votes to read anything", how, remedy)
    guess = show_message(count.payload.message())
    if count.sure:
        return journey.way_out(count, markup.card("read", f"The detector reads “{guess}”", how))
    return journey.way_out(count, markup.card("unsure", f"Its best guess, which may be wrong: “{guess}”", how, remedy))


class OwnWord:
    def __init__(self) -> None:
        contents.heading("word")
        lesson(_LESSON)
        with gr.Row(elem_id="word-controls"):
            self.word = gr.Textbox(
                label="Your word",
                info="It is written with the public demo key.",
                placeholder="A name, a word, an emoji…",
                max_lines=1,
                elem_id="own-word",
            )
            self.write = gr.Button("Write a text that hides it", variant="primary", min_width=240, scale=0)
        self.status = gr.HTML(elem_id="word-status")
        source = gr.HTML(markup.caption("Opening the text…"), elem_id="word-source")
        way_in, way_out = gr.HTML(elem_id="word-in"), gr.HTML(elem_id="word-out")
        self.read = gr.Button("Count the votes with the model", variant="primary", visible=False, elem_classes="narrow")
        self.read_status = gr.HTML(elem_id="word-read-status")
        self.views: list[Any] = [source, way_in, way_out, self.read]
        self.word.change(_size, self.word, self.status, **AT_ONCE)

    @staticmethod
    def show(study: Study | None) -> tuple[Any, ...]:
        try:
            shown = study if study and study.payload else studying.example()
        except EXPECTED_ERRORS as error:
            return markup.problem(error), "", "", gr.update(visible=False)
        assert shown.payload is not None
        return (
            _source(study, shown),
            "<h3>The way in</h3>" + journey.way_in(shown.payload, shown.carriers),
            "<h3>The way back</h3>" + _way_out(shown),
            gr.update(visible=shown.reading.helped is None),
        )
