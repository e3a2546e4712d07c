"""A text with each token shaded by its score, and each mark in a colour of its own."""

import math
from collections.abc import Iterator

import numpy as np

from disc import schemes
from disc.core.display import show_message
from disc.result import Detection, Mark, TokenScores
from disc.web import mark_style
from disc.web.markup import escape

MOST_TOKENS_SHOWN = 1500
_TOKENS_BEFORE_SPAN = 200
_TOKENS_FOR_ALL_MARKS, _FEWEST_TOKENS_OF_A_MARK, _TOKENS_AROUND_A_MARK = 4000, 12, 30
_HEAT_STEPS = (0.5, 1.5, 3.0, 5.0)
_EVIDENCE_STEPS = (0.25, 0.75, 1.5, 3.0)
_LONGEST_GAP = 200
_SCORE_KEY = (
    'Score: <span>as by chance</span><span class="heat1">a little higher</span>'
    '<span class="heat2">higher</span><span class="heat4">far higher</span>'
)
_EVIDENCE_KEY = (
    'Evidence: <span class="against">against</span><span>none</span><span class="heat1">a little</span>'
    '<span class="heat2">more</span><span class="heat4">much</span>'
)


def shown_tokens(found: Detection) -> range:
    """All tokens, or of a long text those around the start of the strongest mark."""
    count = len(found.tokens.scores)
    start = int(np.searchsorted(found.tokens.offsets[:, 0], found.span[0])) if found.span else 0
    first = max(0, min(start - _TOKENS_BEFORE_SPAN, count - MOST_TOKENS_SHOWN))
    return range(first, min(count, first + MOST_TOKENS_SHOWN))


def coloured_text(text: str, found: Detection) -> str:
    several = len(found.marks) > 1
    passage, extent = _with_several_marks(text, found) if several else _with_one_mark_at_most(text, found)
    key = _EVIDENCE_KEY if found.tokens.null_mean == 0 else _SCORE_KEY
    return (
        f'<div class="{"several-marks" if several else ""}">{_legend(found) if several else ""}'
        f'<div class="passage" tabindex="0" role="region" aria-label="The text coloured by score">{passage}</div>'
        f'<p class="caption key">{key}<span class="unscored">not scored</span>{extent}</p></div>'
    )


def _with_one_mark_at_most(text: str, found: Detection) -> tuple[str, str]:
    shown, count, extent = shown_tokens(found), len(found.tokens.scores), ""
    if len(shown) < count:
        extent = f" Tokens {shown.start + 1:,} to {shown.stop:,} of {count:,} are shown."
    if found.span:
        extent += f" The watermark runs from character {found.span[0] + 1:,} to {found.span[1]:,}."
    if not found.watermarked and (note := schemes.resolve(found.plotted_scheme).unfitted_note):
        extent += f" {note}"
    return _shaded(text, found.tokens, shown), extent


def _with_several_marks(text: str, found: Detection) -> tuple[str, str]:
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
        shaded = "".join(_abridged(text, tokens, range(start, stop), most))
        if is_mark:
            style = f'class="mark {found.marks[index].outcome}" id="mark-{index + 1}" {mark_style.style(index)}'
            shaded = f"<span {style}>{mark_style.badge(index)}{shaded}</span>"
        pieces.append(shaded)
    return "".join(pieces), " Each mark has its own colour. The curves below are the strongest one's."


def _abridged(text: str, tokens: TokenScores, places: range, most: int) -> Iterator[str]:
    if len(places) <= most + _FEWEST_TOKENS_OF_A_MARK:
        yield _shaded(text, tokens, places)
        return
    yield _shaded(text, tokens, places[: most // 2])
    yield f'<span class="left-out">… {len(places) - most // 2 * 2:,} tokens not shown …</span>'
    yield _shaded(text, tokens, places[-(most // 2) :])


def _shaded(text: str, tokens: TokenScores, places: range) -> str:
    if not places:
        return ""
    pieces, done = [], int(tokens.offsets[places.start - 1, 1] if places.start else tokens.offsets[0, 0])
    for index in places:
        stop, score = int(tokens.offsets[index, 1]), float(tokens.scores[index])
        if stop > done:
            style, title = _shade(score, tokens.null_mean)
            piece = text[max(done, stop - _LONGEST_GAP) : stop]
            pieces.append(f'<span class="{style}" title="{title}">{escape(piece)}</span>')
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
        f'<a href="#mark-{index + 1}" class="mark {mark.outcome}" {mark_style.style(index)}>'
        f'{mark_style.badge(index)}<span class="heat2">{escape(_name(mark))}</span></a>'
        for index, mark in enumerate(found.marks)
    )
    return f'<nav class="legend" aria-label="Go to a watermark">{"".join(links)}</nav>'


def _name(mark: Mark) -> str:
    return "message unsure" if mark.message is None else show_message(mark.message)
