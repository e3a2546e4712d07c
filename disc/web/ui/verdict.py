"""The card that says what was found in one text."""

from collections.abc import Sequence

from disc.batch.results import Result
from disc.core.display import counted, message_label, printable, show_doubts, show_message, show_p_value
from disc.detection.notes import CHECKED_WITHOUT, facts_of
from disc.documents.unchecked import passed_over
from disc.plots.passage import passage_html
from disc.result import Mark
from disc.web.ui import coloured_text
from disc.web.ui.markup import caption, card, escape

_MEANING = "the chance that a text without this watermark would score so well."
_MOST_NOTES_UNFOLDED, _MOST_PASSED_OVER_UNFOLDED = 2, 5
_MOST_PASSAGES = 20


def verdict(result: Result, key_name: str, *, brief: bool = False, source: str = "") -> str:
    """`source` adds the model and the settings to the scheme that made a lone mark."""
    found = result.found
    p_value, scheme = show_p_value(found.log10_p), ""
    if len(found.marks) > 1:
        items = "".join(
            _item(index, mark, result.place(index), _sentences(mark, result.text, brief or index >= _MOST_PASSAGES))
            for index, mark in enumerate(found.marks)
        )
        body = f'<ol class="marks" tabindex="0" aria-label="The watermarks">{items}</ol><p>Each p is {_MEANING}</p>'
    elif found.marks:
        [mark], scheme = found.marks, f"Marked by the {found.scheme} scheme{source}. "
        body = f"<p>{_labelled_message(mark)}</p>"
        body += _paragraphs(
            f"Where: {result.place(0)}." if result.place(0) else "",
            f"p = {p_value}: {_MEANING}",
            show_doubts(mark.doubtful_bytes),
        )
        body += _sentences(mark, result.text, brief)
    elif found.watermarked:
        body = _paragraphs(f"p = {p_value}: {_MEANING}")
    else:
        body = _paragraphs(f"p = {p_value}, and a watermark needs {found.fpr:g} or less.")
    # Even a brief card says that a model was missing, since the verdict may turn on it.
    if notes := [note for note in found.notes if not brief or CHECKED_WITHOUT in note]:
        body += _notes(notes, "Other possible reasons" if found.outcome == "none" else "More remarks")
    checked = f"{scheme}Checked {result.source + ' ' if result.source else ''}with {key_name}"
    checked += " and the model." if found.with_model else "."
    facts = "".join(f"<li>{name}: {escape(value)}</li>" for name, value in facts_of(found).items())
    folded = (
        "" if brief else f'<details class="caption facts"><summary>What was checked</summary><ul>{facts}</ul></details>'
    )
    return card(found.outcome, result.headline, body=body + caption(checked) + folded)


def message(mark: Mark) -> str:
    """The message, or else the best guess with its doubtful characters underlined."""
    guess = mark.best_guess
    if guess is None:
        return ""
    shown = escape(show_message(guess))
    if mark.outcome == "unsure" and isinstance(guess, str) and "\ufffd" not in guess:
        shown, first = "", 0
        for character in guess:
            places, first = range(first, first + len(character.encode())), first + len(character.encode())
            doubtful = any(place in mark.doubtful_bytes for place in places)
            shown += f'<span class="{"doubtful" if doubtful else ""}">{escape(printable(character))}</span>'
    return f'<span class="message{" guess" if mark.outcome == "unsure" else ""}">{shown}</span>'


def _labelled_message(mark: Mark) -> str:
    if mark.best_guess is None:
        return "The message could not be read."
    return f"{message_label(mark.outcome, mark.scheme)}: {message(mark)}"


def _item(index: int, mark: Mark, place: str, sentences: str) -> str:
    where = place or f"from about character {mark.span[0] + 1:,} to {mark.span[1]:,}"
    facts = f"Where: {where}. By the {mark.scheme} scheme, p = {show_p_value(mark.log10_p)}. "
    details = escape(facts + show_doubts(mark.doubtful_bytes))
    return (
        f'<li class="{mark.outcome}">{coloured_text.mark_badge(index)}'
        f'<div>{_labelled_message(mark)}<p class="caption">{details}</p>{sentences}</div></li>'
    )


def _sentences(mark: Mark, text: str, is_left_out: bool) -> str:
    """Folded, under a line that says whether any sentence lacks the mark."""
    if is_left_out or not (text and mark.sentences):
        return ""
    unmarked, every = (
        sum(each.verdict == "unmarked" for each in mark.sentences),
        counted(len(mark.sentences), "sentence"),
    )
    title = f"<strong>{unmarked:,} of its {every} {'is' if unmarked == 1 else 'are'} not marked</strong>"
    title = title if unmarked else "Which sentences carry the mark"
    return f'<details class="by-sentence"><summary>{title}</summary>{passage_html(mark, text, escape)}</details>'


def _notes(notes: Sequence[str], rest: str) -> str:
    """A long list is folded, or it would push the plots off the screen. What was not checked stays in sight."""
    if len(notes) <= _MOST_NOTES_UNFOLDED:
        return _list(notes)
    shown, folded = in_sight_and_folded(notes)
    return _list(shown) + (f"<details><summary>{rest}</summary>{_list(folded)}</details>" if folded else "")


def in_sight_and_folded(notes: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    shown = [*notes[:1], *passed_over(notes[1:])[:_MOST_PASSED_OVER_UNFOLDED]]
    return shown, [note for note in notes if note not in shown]


def _list(notes: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>"


def _paragraphs(*texts: str) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)
