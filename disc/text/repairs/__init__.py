"""Undo what happened to a text on its way. Each repair looks at the text alone, and leaves ordinary text as it is.

transport.py     what mail programs, JSON, streams, terminals and a wrong encoding add
markup.py        HTML, Markdown's backslashes, citation markers, a tokenizer's marks, and a stream's pieces
line_edges.py    what is put on every line
invisible.py     characters that show nothing
look_alikes.py   letters from another script; letter_case.py restores case, and stretches.py serves both

Start with the function below, which applies them in order.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from disc.text.cleaning import Cleaned
from disc.text.repairs import invisible, letter_case, line_edges, look_alikes, markup, transport
from disc.text.vocabulary import Vocabulary

Repaired = tuple[Cleaned, tuple[str, ...]]


class _Repair(NamedTuple):
    name: str | None
    undo: Callable[[Cleaned], Cleaned]
    may_be_written: bool = False
    """Whether what it takes out may be the model's own words, as HTML's tags are in an answer about HTML."""


def repair(vocabulary: Vocabulary, given: Cleaned) -> list[Repaired]:
    """The text with all that it calls for undone, and the name of each such change. Empty if it calls for none.

    If some of them take out what a model may have written, the text with only the others comes first.
    """
    repairs = (
        _Repair("UTF-8 that was shown as Windows-1252", transport.restore_utf8),
        _Repair(None, Cleaned.with_line_feeds),
        _Repair("a split into many strings", markup.join_pieces, may_be_written=True),
        _Repair("a stream's “data:” lines", transport.join_events, may_be_written=True),
        _Repair("JSON escapes", transport.unescape),
        _Repair("terminal colour codes", transport.strip_terminal_codes),
        _Repair("a tokenizer's marks for whitespace", markup.restore_whitespace, may_be_written=True),
        _Repair("subtitle timings", line_edges.strip_timings, may_be_written=True),
        _Repair("Markdown's backslashes", markup.strip_markdown_escapes, may_be_written=True),
        _Repair("citation markers", markup.strip_citations, may_be_written=True),
        _Repair("HTML markup", markup.strip_html, may_be_written=True),
        _Repair("invisible characters", invisible.strip_unlisted),
        # Cleaning removes these anyway, but here they would cut up the words that the later steps look at.
        _Repair(None, invisible.strip_listed),
        _Repair("mail quoting", transport.unquote),
        _Repair("box borders", line_edges.strip_borders, may_be_written=True),
        _Repair("what repeats on every line", line_edges.strip_repeated_edges, may_be_written=True),
        _Repair("line numbers", line_edges.strip_line_numbers, may_be_written=True),
        _Repair("letters swapped for look-alikes from another script", look_alikes.restore),
        _Repair("a change of letter case", partial(letter_case.restore, vocabulary)),
    )
    versions = [_applied(repairs, given)]
    others = [each for each in repairs if not each.may_be_written]
    if not set(versions[0][1]) <= {each.name for each in others}:
        versions.insert(0, _applied(others, given))
    return [(text, undone) for text, undone in versions if undone]


def _applied(repairs: Sequence[_Repair], text: Cleaned) -> Repaired:
    undone = []
    for name, undo, _ in repairs:
        before, text = text, undo(text)
        if name and text.text != before.text:
            undone.append(name)
    return text, tuple(undone)
