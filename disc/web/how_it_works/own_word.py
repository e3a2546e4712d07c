"""How it works: a word's way from letters to tokens, and back."""

from typing import Any

import gradio as gr

from disc.core.display import counted, show_message, show_p_value
from disc.core.errors import EXPECTED_ERRORS
from disc.core.messages import MAX_BYTES, Payload
from disc.web import limits
from disc.web.how_it_works import contents, journey, studying
from disc.web.how_it_works.source import LATEST, Source
from disc.web.how_it_works.studying import Study
from disc.web.ui import markup
from disc.web.ui.widgets import AT_ONCE, Updates, lesson

_LESSON = """
One turn of a wheel cannot hold a word. So the token scheme cuts the message into pieces, and each token carries one.
"""


def checked_word(typed: str) -> Payload:
    size = len(limits.checked_text("word", typed, limits.FIELD_CHARACTERS).encode(errors="replace"))
    if not size:
        raise ValueError("“Your word” is empty. Type a name, a word or an emoji.")
    if size > MAX_BYTES:
        remedy = "Shorten it: a letter outside ASCII takes 2 to 4 bytes."
        raise ValueError(f"“Your word” has {size:,} bytes, and the limit is {MAX_BYTES}. {remedy}")
    return Payload.of(typed)


def _size(typed: str) -> str:
    try:
        size = len(checked_word(typed).data)
    except EXPECTED_ERRORS as error:
        return markup.card("problem", "", str(error)) if typed else ""
    return markup.caption(f"That is {counted(size, 'byte')}, of {MAX_BYTES} at most. A longer word needs more text.")


def _way_out(study: Study) -> str:
    count, found, tried_model = study.reading.count, study.reading.found, study.reading.helped is not None
    how = f"Read {'with' if found.with_model else 'without'} the model, p = {show_p_value(found.log10_p)}."
    remedy = "It needs a longer text." if tried_model else "The model has not read it yet, and may do better."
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
        self.status = gr.HTML(elem_id="word-status", elem_classes="how-status")
        self.source = Source("word", "word-source")
        with gr.Column(elem_classes=LATEST.follower):
            self._way_in, self._way_out = gr.HTML(elem_id="word-in"), gr.HTML(elem_id="word-out")
        self.views: list[Any] = [self._way_in, self._way_out]
        self.word.change(_size, self.word, self.status, **AT_ONCE)

    def show(self, study: Study) -> Updates:
        try:
            instead = None if study.carriers else studying.example()
        except EXPECTED_ERRORS as error:
            return {self.source.name: markup.problem(error), self._way_in: "", self._way_out: ""}
        shown = instead or study
        return self.source.show(study, instead) | {
            self._way_in: "<h3>The way in</h3>" + journey.way_in(Payload.of(shown.message), shown.carriers),
            self._way_out: "<h3>The way back</h3>" + _way_out(shown),
        }
