"""HTML for results. Whatever comes from a visitor or a model passes through `escape`."""

import html
import math
from collections.abc import Iterable, Sequence

import numpy as np

from disc import schemes
from disc.core.display import HEADLINES, printable, show_doubts, show_message, show_p_value
from disc.result import Detection

EXPECTED_ERRORS = (OSError, TypeError, ValueError)
MOST_TOKENS_SHOWN = 1500
_TOKENS_BEFORE_SPAN = 200
# Gradio passes HTML through a template, whose syntax must stay text too.
_TEMPLATE_SYNTAX = str.maketrans({character: f"&#{ord(character)};" for character in "${}`\\"})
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


def escape(text: str) -> str:
    return html.escape(printable(text, keep="\n\r\t")).translate(_TEMPLATE_SYNTAX)


def card(tone: str, title: str, *paragraphs: str, body: str = "") -> str:
    """`body` is HTML; the rest is text."""
    heading = f"<h3>{escape(title)}</h3>" if title else ""
    lines = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph)
    return f'<div class="card {tone}" role="{"alert" if tone == "problem" else "status"}">{heading}{body}{lines}</div>'


def problem(error: Exception) -> str:
    return card("problem", "That did not work", str(error))


def caption(text: str) -> str:
    return f'<p class="caption" role="status">{escape(text)}</p>'


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f'<table class="numbers">{row(head, "th")}{"".join(row(cells, "td") for cells in rows)}</table>'


def verdict(found: Detection, key_name: str, *, brief: bool = False) -> str:
    p_value = show_p_value(found.log10_p)
    if found.watermarked:
        meaning = f"p = {p_value}: the chance that a text without this watermark would score so well."
    else:
        meaning = f"p = {p_value}, and a watermark needs {found.fpr:g} or less."
    scheme = f"Marked by the {found.scheme} scheme. " if found.scheme else ""
    body = f"{_message(found)}<p>{escape(meaning)}</p>"
    if found.doubtful_bytes:
        body += f"<p>{escape(show_doubts(found.doubtful_bytes))}</p>"
    if found.notes and not brief:
        body += "<ul>" + "".join(f"<li>{escape(note)}</li>" for note in found.notes) + "</ul>"
    checked = f"{scheme}Checked with {key_name}{' and the model' if found.with_model else ''}."
    return card(found.outcome, HEADLINES[found.outcome], body=body + caption(checked))


def _message(found: Detection) -> str:
    guess = found.best_guess
    if guess is None:
        return ""
    shown = escape(show_message(guess))
    if found.outcome == "read":
        return f'<p>Message: <span class="message">{shown}</span></p>'
    if isinstance(guess, str) and "\ufffd" not in guess:
        shown, first = "", 0
        for character in guess:
            places, first = range(first, first + len(character.encode())), first + len(character.encode())
            doubtful = any(place in found.doubtful_bytes for place in places)
            shown += f'<span class="{"doubtful" if doubtful else ""}">{escape(printable(character))}</span>'
    return f'<p>Best guess, which may be wrong: <span class="message">{shown}</span></p>'


def shown_tokens(found: Detection) -> range:
    """All tokens, or of a long text those around the start of the watermark."""
    count = len(found.tokens.scores)
    start = int(np.searchsorted(found.tokens.offsets[:, 0], found.span[0])) if found.span else 0
    first = max(0, min(start - _TOKENS_BEFORE_SPAN, count - MOST_TOKENS_SHOWN))
    return range(first, min(count, first + MOST_TOKENS_SHOWN))


def coloured_text(text: str, found: Detection) -> str:
    tokens, shown = found.tokens, shown_tokens(found)
    pieces, done = [], int(tokens.offsets[shown.start, 0])
    for index in shown:
        stop, score = int(tokens.offsets[index, 1]), float(tokens.scores[index])
        if math.isnan(score):
            style, title = "unscored", "not scored"
        elif found.with_model:
            style = "against" if score < -_EVIDENCE_STEPS[1] else f"heat{sum(score > each for each in _EVIDENCE_STEPS)}"
            title = f"evidence {score:.1f}"
        else:
            deviations = (score - tokens.null_mean) / math.sqrt(tokens.null_mean)
            style, title = f"heat{sum(deviations > step for step in _HEAT_STEPS)}", f"score {score:.1f}"
        if stop > done:
            piece = text[max(done, stop - _LONGEST_GAP) : stop]
            pieces.append(f'<span class="{style}" title="{title}">{escape(piece)}</span>')
            done = stop
    extent = ""
    if len(shown) < len(tokens.scores):
        extent = f" Tokens {shown.start + 1:,} to {shown.stop:,} of {len(tokens.scores):,} are shown."
    if found.span:
        extent += f" The watermark runs from character {found.span[0] + 1:,} to {found.span[1]:,}."
    if not found.watermarked and (note := schemes.resolve(found.plotted_scheme).unfitted_note):
        extent += f" {note}"
    return (
        f'<div class="passage" tabindex="0" role="region" aria-label="The text coloured by score">{"".join(pieces)}'
        f'</div><p class="caption key">{_EVIDENCE_KEY if found.with_model else _SCORE_KEY}'
        f'<span class="unscored">not scored</span>{extent}</p>'
    )
