"""A text with each token shaded by its score, and each mark in a colour of its own."""

import math
from collections.abc import Callable, Set
from functools import partial

import numpy as np

from disc.core.display import counted, show_message
from disc.plots.detection import first_marked, shown_tokens
from disc.result import Detection, Mark, TokenScores
from disc.web.ui.markup import escape

_TOKENS_FOR_ALL_MARKS, _FEWEST_TOKENS_OF_A_MARK, _TOKENS_AROUND_A_MARK = 4000, 12, 30
_HEAT_STEPS = (0.5, 1.5, 3.0, 5.0)
_EVIDENCE_STEPS = (0.25, 0.75, 1.5, 3.0)
_LONGEST_GAP = 200
_SCORE_KEY = 'Score: <span>as by chance</span><span class="heat2">higher</span><span class="heat4">far higher</span>'
_EVIDENCE_KEY = (
    'Evidence: <span class="against">against</span><span>none</span><span class="heat2">some</span>'
    '<span class="heat4">much</span>'
)
_FIRST_STOP = '<span class="first-stop" role="img" aria-label="The model first wanted to stop here."></span>'
_SPOILED_KEY = '<span class="spoiled">spoiled</span>'

_BLUE_HUE = 247
# Each step of the golden angle lands far from all the hues before it.
_HUE_STEP = 137.5
_UNDERLINES = ("solid", "dashed", "double", "dotted")


def coloured_text(text: str, found: Detection, spoiled: Set[int] = frozenset(), first_stop: int | None = None) -> str:
    """`spoiled` are the indices of the tokens that an edit has robbed of their mark.

    `first_stop` is the place in `text` at which the model first wanted to stop.
    """
    several, shade = len(found.marks) > 1, partial(_shaded, text, found.tokens, spoiled, first_stop)
    passage = _with_several_marks(found, shade) if several else _with_one_mark_at_most(found, shade)
    key = (_EVIDENCE_KEY if found.tokens.null_mean == 0 else _SCORE_KEY) + '<span class="unscored">not scored</span>'
    return (
        f'<div class="{"several-marks" if several else ""}">{_legend(found) if several else ""}'
        '<div class="passage" tabindex="0" role="region" aria-label="The text coloured by score" '
        f'data-first-of-note="{min(spoiled, default=first_marked(found))}">{passage}</div>'
        f'<p class="caption key">{key}{_SPOILED_KEY if spoiled else ""}</p></div>'
    )


def _with_one_mark_at_most(found: Detection, shade: Callable[[range], str]) -> str:
    shown = shown_tokens(found)
    return _left_out(shown.start) + shade(shown) + _left_out(len(found.tokens.scores) - shown.stop)


def _with_several_marks(found: Detection, shade: Callable[[range], str]) -> str:
    """A long text loses the middle of what lies between the marks, and if need be the middle of each mark."""
    tokens, count = found.tokens, len(found.tokens.scores)
    # A token belongs to the mark in which it ends, since a span may leave out its leading space.
    edges = np.searchsorted(
        tokens.offsets[:, 1], [edge for mark in found.marks for edge in mark.span], "right"
    ).tolist()
    in_a_mark = max(_FEWEST_TOKENS_OF_A_MARK, _TOKENS_FOR_ALL_MARKS // len(found.marks))
    between = min(in_a_mark, 2 * _TOKENS_AROUND_A_MARK)
    if count <= _TOKENS_FOR_ALL_MARKS:
        in_a_mark = between = count
    pieces = []
    for turn, (start, stop) in enumerate(zip([0, *edges], [*edges, count], strict=True)):
        index, is_mark = divmod(turn, 2)
        most = in_a_mark if is_mark else between
        shaded = _abridged(shade, range(start, stop), most)
        if is_mark:
            style = f'class="mark {found.marks[index].outcome}" id="mark-{index + 1}" {mark_colour(index)}'
            shaded = f"<span {style}>{mark_badge(index)}{shaded}</span>"
        pieces.append(shaded)
    return "".join(pieces)


def _abridged(shade: Callable[[range], str], places: range, most: int) -> str:
    if len(places) <= most + _FEWEST_TOKENS_OF_A_MARK:
        return shade(places)
    return shade(places[: most // 2]) + _left_out(len(places) - most // 2 * 2) + shade(places[-(most // 2) :])


def _left_out(count: int) -> str:
    return f'<span class="left-out">… {counted(count, "token")} not shown …</span>' if count else ""


def _shaded(text: str, tokens: TokenScores, spoiled: Set[int], first_stop: int | None, places: range) -> str:
    if not places:
        return ""
    pieces, done = [], int(tokens.offsets[places.start - 1, 1] if places.start else tokens.offsets[0, 0])
    for index in places:
        stop, score = int(tokens.offsets[index, 1]), float(tokens.scores[index])
        if stop > done:
            style, title = _shade(score, tokens.null_mean)
            if index in spoiled:
                style, title = f"{style} spoiled", f"{title}, spoiled by an edit"
            piece = text[max(done, stop - _LONGEST_GAP) : stop]
            if first_stop is not None and done <= first_stop < stop:
                pieces.append(_FIRST_STOP)
            if "\n" in piece and piece.isspace():
                style += " line-break"  # It has no width of its own to click on.
            pieces.append(f'<span class="{style}" title="{title}" data-token="{index}">{escape(piece)}</span>')
            done = stop
    return "".join(pieces)


def _shade(score: float, null_mean: float) -> tuple[str, str]:
    if math.isnan(score):
        return "unscored", "not scored"
    if null_mean == 0:
        style = "against" if score < -_EVIDENCE_STEPS[1] else f"heat{sum(score > each for each in _EVIDENCE_STEPS)}"
        return style, f"evidence {score:.1f}"
    deviations = (score - null_mean) / math.sqrt(null_mean)
    return f"heat{sum(deviations > step for step in _HEAT_STEPS)}", f"score {score:.1f}"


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
