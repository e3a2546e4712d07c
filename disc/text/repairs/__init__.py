"""Undo changes that a reader hardly sees. Each repair looks at the text alone, and leaves ordinary text as it is.

transport.py     what mail programs, JSON and terminals add
invisible.py     characters that show nothing
look_alikes.py   letters from another script; letter_case.py restores case, and stretches.py serves both

Start with the function below, which applies them in order.
"""

from functools import partial

from disc.text.cleaning import Cleaned
from disc.text.repairs import invisible, letter_case, look_alikes, transport
from disc.text.vocabulary import Vocabulary


def repair(vocabulary: Vocabulary, given: Cleaned) -> tuple[Cleaned, tuple[str, ...]]:
    """The text with all that it calls for undone, and the name of each such change."""
    steps = (
        (None, Cleaned.with_line_feeds),
        ("JSON escapes", transport.unescape),
        ("terminal colour codes", transport.strip_terminal_codes),
        ("invisible characters", invisible.strip_unlisted),
        # Cleaning removes these anyway, but here they would cut up the words that the later steps look at.
        (None, invisible.strip_listed),
        ("mail quoting", transport.unquote),
        ("letters swapped for look-alikes from another script", look_alikes.restore),
        ("a change of letter case", partial(letter_case.restore, vocabulary)),
    )
    undone = []
    for name, step in steps:
        before, given = given, step(given)
        if name and given.text != before.text:
            undone.append(name)
    return given, tuple(undone)
