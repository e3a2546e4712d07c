"""A text box whose tokens are shaded by their scores, with each mark in a colour of its own.

The colours are a second copy of the text, which lies under the box. So the copy has exactly the box's characters, and
nothing in it takes room of its own. coloured_text.js scrolls the two together.
"""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import gradio as gr
import numpy as np

from disc.core.display import show_message
from disc.plots.detection import first_marked, shown_tokens
from disc.result import Detection, Mark, TokenScores
from disc.web.ui.markup import escape, verbatim

_TOKENS_FOR_ALL_MARKS, _FEWEST_TOKENS_OF_A_MARK, _TOKENS_AFTER_A_MARK = 4000, 12, 30
_HEAT_STEPS = (0.5, 1.5, 3.0, 5.0)
_EVIDENCE_STEPS = (0.25, 0.75, 1.5, 3.0)
_SCORE_KEY = 'Score: <span>as by chance</span><span class="heat2">higher</span><span class="heat4">far higher</span>'
_EVIDENCE_KEY = (
    'Evidence: <span class="against">against</span><span>none</span><span class="heat2">some</span>'
    '<span class="heat4">much</span>'
)
_FIRST_STOP = '<span class="first-stop"></span>'
_MORE_KEYS = {
    'class="first-stop"': '<span class="first-stop">the model wanted to stop</span>',
    ' spoiled"': '<span class="spoiled">spoiled</span>',
    'class="unshaded"': "<span>A long text is shaded only in part.</span>",
}

_BLUE_HUE = 247
# Each step of the golden angle lands far from all the hues before it.
_HUE_STEP = 137.5
_UNDERLINES = ("solid", "dashed", "double", "dotted")


def coloured_box(name: str, label: str, value: str, placeholder: str) -> tuple[gr.Column, gr.Textbox]:
    """Lays out the box. Put each `colours_for_box` into the column that is returned with it."""
    with gr.Column(elem_classes="coloured-box", min_width=0) as column:
        box = gr.Textbox(
            value,
            label=label,
            placeholder=placeholder,
            container=False,
            lines=9,
            max_lines=9,
            autoscroll=False,
            html_attributes=gr.InputHTMLAttributes(spellcheck=False),  # Its wavy lines would pass for spoiled tokens.
            elem_id=name,
        )
    return column, box


def colours_for_box(name: str, classes: Sequence[str] = ()) -> gr.HTML:
    """Lays out the place for a `coloured_text`."""
    return gr.HTML(elem_id=name, elem_classes=["colours", *classes])


def coloured_text(text: str, found: Detection, spoiled: Set[int] = frozenset(), first_stop: int | None = None) -> str:
    """`spoiled` are the indices of the tokens that an edit has robbed of their mark.

    `first_stop` is the place in `text` at which the model first wanted to stop.
    """
    several, tokens = len(found.marks) > 1, _Tokens(text, found.tokens, spoiled, first_stop)
    every = range(len(found.tokens.scores))
    passage = _with_several_marks(found, tokens) if several else tokens.spans(every, shown_tokens(found))
    key = (_EVIDENCE_KEY if found.tokens.null_mean == 0 else _SCORE_KEY) + '<span class="unscored">not scored</span>'
    key += "".join(words for markup, words in _MORE_KEYS.items() if markup in passage)
    return (
        f'<div class="{"several-marks" if several else ""}">'
        f'<div class="passage" aria-hidden="true" data-first-marked="{first_marked(found)}">{passage}</div>'
        f'{_legend(found) if several else ""}<p class="caption key">{key}</p></div>'
    )


@dataclass
class _Tokens:
    text: str
    tokens: TokenScores
    spoiled: Set[int]
    first_stop: int | None

    @cached_property
    def edges(self) -> list[int]:
        """Token i is drawn from edge i to the next, and so with anything before it that the detector left out."""
        return [0, *np.maximum.accumulate(self.tokens.offsets[:, 1]).tolist()]

    def spans(self, places: range, shaded: range) -> str:
        """The text of the tokens at `places`. Those that are `shaded` get a span each."""
        before, after = range(places.start, shaded.start), range(shaded.stop, places.stop)
        return self._unshaded(before) + "".join(map(self._shaded, shaded)) + self._unshaded(after)

    def _piece(self, first: int, last: int) -> str:
        start, stop = self.edges[first], self.edges[last]
        # A box holds one character for a line's end, even where two tokens share it.
        return self.text[start : stop - (start < stop and self.text[stop - 1 : stop + 1] == "\r\n")]

    def _unshaded(self, places: range) -> str:
        return f'<span class="unshaded">{verbatim(self._piece(places.start, places.stop))}</span>' if places else ""

    def _shaded(self, index: int) -> str:
        if not (piece := self._piece(index, index + 1)):
            return ""
        # What a repair took out has no score.
        left_out = piece[: max(0, self.tokens.offsets[index, 0] - self.edges[index])].rstrip()
        piece = piece.removeprefix(left_out)
        style = _shade(float(self.tokens.scores[index]), self.tokens.null_mean)
        style += " line-break" * ("\n" in piece and piece.isspace()) + " spoiled" * (index in self.spoiled)
        stops_here = self.first_stop is not None and self.edges[index] <= self.first_stop < self.edges[index + 1]
        span = f'<span class="{style}" data-token="{index}">{verbatim(piece)}</span>'
        return _FIRST_STOP * stops_here + verbatim(left_out) + span


def _with_several_marks(found: Detection, tokens: _Tokens) -> str:
    """Of a long text, only the start of each mark is shaded, and a little of what follows it."""
    count = len(found.tokens.scores)
    # A token belongs to the mark in which it ends, since a span may leave out its leading space.
    edges = np.searchsorted(tokens.edges[1:], [edge for mark in found.marks for edge in mark.span], "right").tolist()
    in_a_mark = max(_FEWEST_TOKENS_OF_A_MARK, _TOKENS_FOR_ALL_MARKS // len(found.marks))
    between = min(in_a_mark, _TOKENS_AFTER_A_MARK)
    if count <= _TOKENS_FOR_ALL_MARKS:
        in_a_mark = between = count
    pieces = []
    for turn, places in enumerate(map(range, [0, *edges], [*edges, count])):
        index, is_mark = divmod(turn, 2)
        spans = tokens.spans(places, places[: in_a_mark if is_mark else between])
        if is_mark:
            style = f'class="mark {found.marks[index].outcome}" id="mark-{index + 1}" {mark_colour(index)}'
            spans = f'<span {style} data-number="{index + 1}">{spans}</span>'
        pieces.append(spans)
    return "".join(pieces)


def _shade(score: float, null_mean: float) -> str:
    if math.isnan(score):
        return "unscored"
    if null_mean == 0:
        return "against" if score < -_EVIDENCE_STEPS[1] else f"heat{sum(score > each for each in _EVIDENCE_STEPS)}"
    deviations = (score - null_mean) / math.sqrt(null_mean)
    return f"heat{sum(deviations > step for step in _HEAT_STEPS)}"


def _legend(found: Detection) -> str:
    links = (
        f'<a href="#mark-{index + 1}" class="mark {mark.outcome}" {mark_colour(index)}>'
        f'{mark_badge(index)}<span class="heat2">{escape(_name(mark))}</span></a>'
        for index, mark in enumerate(found.marks)
    )
    return f'<nav class="legend" aria-label="Go to a watermark">{"".join(links)}</nav>'


def _name(mark: Mark) -> str:
    return "message unsure" if mark.message is None else show_message(mark.message)


def mark_colour(index: int) -> str:
    """An attribute that sets the variables which marks.css uses."""
    hue = (_BLUE_HUE + _HUE_STEP * index) % 360
    return f'style="--hue: {hue:g}; --underline: {_UNDERLINES[index % len(_UNDERLINES)]}"'


def mark_badge(index: int) -> str:
    return f'<span class="badge" {mark_colour(index)}>{index + 1}</span>'
