"""How it works: the whole idea in one picture, with no symbol and no model."""

import secrets
import zlib
from typing import Any

import gradio as gr

from disc.core.errors import EXPECTED_ERRORS
from disc.lessons import wheel
from disc.lessons.wheel import KEYS_TALLIED, MESSAGES, WHEELS
from disc.web import limits
from disc.web.how_it_works import contents, dials
from disc.web.ui.subject import Subject
from disc.web.ui.widgets import AT_ONCE, lesson

_KEY_WORDS = (
    ("amber", "brave", "dusty", "gentle", "jolly", "lucky", "misty", "quiet", "rapid", "salty", "velvet", "windy"),
    ("otter", "heron", "badger", "walrus", "lemur", "finch", "gecko", "panda", "moth", "llama", "newt", "yak"),
)
_PRACTICE = Subject("practice")
_START = ("amber otter", 2, 0)
_LESSON = """
A model picks each word by chance, as if it spun a wheel on which likelier words have wider slices. DISC keeps the
wheel and drops the spin: **the key sets the pointer**, anew for each word, and **the message turns the wheel**.
"""
_CAPTION = (
    "The orange pointer comes from DISC's real keyed function, of your key and the last three words. "
    "The words and their chances are made up."
)


def _panel(title: str, words: str, picture: str, outcome: str) -> str:
    return (
        f'<section class="how-panel"><h3>{title}</h3><p>{words}</p>{picture}<p class="caption">{outcome}</p></section>'
    )


def _tally(key: str, spin: wheel.Spin, message: int) -> str:
    pointers = wheel.pointers_of_other_keys(zlib.crc32(key.encode(errors="replace")), spin.context)
    return _panel(
        "Why nobody can tell",
        f"Each dot is the pointer of one of {KEYS_TALLIED:,} other keys. They fall evenly all round.",
        dials.tally(spin.wheel, pointers, wheel.tally(spin.wheel, pointers, message), message),
        "Turning never widens a slice. So whatever the message, each word comes as often as the model wanted.",
    )


def _reader(key: str, words: list[str], place: int) -> str:
    fitting = wheel.fitting_messages(key, words)
    left = sorted(set.intersection(*fitting))
    outcome = f"Only <strong>message {left[0]}</strong> fits every word."
    if len(left) > 1:
        outcome = f"<strong>Messages {' and '.join(map(str, left))}</strong> fit every word, so it needs more text."
    return _panel(
        "How a reader gets it back",
        "With the key, a reader finds each pointer again, and asks: which turns put this word under it?",
        dials.readers_table(words, fitting, place),
        f"{outcome} The real detector can do without the slices: it adds up small hints from many words.",
    )


def _show(key: str, message: int, place: int) -> tuple[Any, ...]:
    try:
        if not (key := limits.checked_text("practice key", key, limits.FIELD_CHARACTERS).strip()):
            raise ValueError("The practice key is empty. Type any words, or press “Another key”.")
    except EXPECTED_ERRORS as error:
        return gr.skip(), _PRACTICE.working([], str(error)), gr.skip()
    spins = wheel.write(key, message := message or 0)
    return (
        dials.wheel_of_words(spins[place], message) + f'<p class="caption">{_CAPTION}</p>',
        f'<div role="status">{dials.sentence(spins, place)}</div>',
        _tally(key, spins[place], message) + _reader(key, [spin.word for spin in spins], place),
    )


def _next_word(key: str, message: int, place: int) -> tuple[Any, ...]:
    place = (place + 1) % len(WHEELS)
    return place, *_show(key, message, place)


def _another_key(key: str) -> str:
    first, second = _KEY_WORDS
    return secrets.choice([name for a in first for b in second if (name := f"{a} {b}") != key])


def build() -> None:
    contents.heading("wheel")
    lesson(_LESSON)
    shown, place = _show(*_START), gr.State(_START[2])
    with gr.Row(elem_id="wheel-lesson"):
        with gr.Column(scale=4, min_width=300, elem_classes=_PRACTICE.follower):
            picture = gr.HTML(shown[0], elem_id="wheel")
        with gr.Column(scale=8, min_width=320):
            sentence = gr.HTML(shown[1], elem_id="wheel-sentence")
            with gr.Row(elem_id="wheel-controls"):
                message = gr.Radio(
                    list(range(MESSAGES)), value=_START[1], label="Secret message", elem_id="wheel-message", scale=3
                )
                key = gr.Textbox(_START[0], label="Practice key", max_lines=1, elem_id="wheel-key", min_width=130)
                with gr.Column(min_width=130, elem_classes="buttons"):
                    another = gr.Button("Another key", variant="primary", size="md")
                    onward = gr.Button("Next word", size="md")
            with gr.Column(elem_classes=_PRACTICE.follower):
                panels = gr.HTML(shown[2], elem_id="wheel-panels")
    another.click(_another_key, key, key, **AT_ONCE)
    inputs, views = [key, message, place], [picture, sentence, panels]
    onward.click(_next_word, inputs, [place, *views], **AT_ONCE)
    gr.on([key.change, message.change], _show, inputs, views, **AT_ONCE)
