"""How it works: the list of its parts, which stays in view, and their headings."""

import gradio as gr

_PARTS = {
    "wheel": ("The wheel", "A wheel of next words"),
    "interval": ("The interval", "The paper lays the wheel flat"),
    "formulas": ("The formulas", "The same in formulas"),
    "stepper": ("Step by step", "A whole text, token by token"),
    "word": ("Your word", "Your word, into a text and back"),
    "model": ("The model's help", "Why a model helps the detector"),
}


def build() -> None:
    # Buttons and not links, since the address's fragment names the tab.
    buttons = "".join(
        f'<button type="button" data-goes-to="how-{name}" aria-current="{str(number == 1).lower()}">'
        f"<b>{number}</b> <span>{short}</span></button>"
        for number, (name, (short, _)) in enumerate(_PARTS.items(), start=1)
    )
    gr.HTML(f'<nav aria-label="The parts of this lesson">{buttons}</nav>', elem_id="how-contents")


def heading(name: str) -> None:
    number = list(_PARTS).index(name) + 1
    gr.HTML(f'<h2 id="how-{name}" tabindex="-1"><b>{number}</b> {_PARTS[name][1]}</h2>', elem_classes="how-part")
