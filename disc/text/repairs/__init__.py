"""Undo changes that a reader hardly sees. Each repair looks at the text alone, and leaves ordinary text as it is."""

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
