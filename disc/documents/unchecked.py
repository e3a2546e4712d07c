"""Notes on the parts of a file that were passed over and could hold text, so that a miss is not taken for all of it."""

from collections.abc import Iterable

# Every such note has these words, also those that a format words itself.
_NOT_CHECKED = "not checked"

COMMENTS = "The comments were not checked. To check one, copy and paste it."
DELETIONS = "Text that was deleted under tracked changes was not checked. To check it, reject the changes."
OBJECTS = "The embedded objects, such as charts, drawings or other files, were not checked. Copy and paste their text."
SCRIPTS = "The page's scripts were not checked, and none was run. If they show text, copy it from a browser."
FRAMES = "The page's frames and templates were not checked. If they show text, copy it from a browser."


def passed_over(notes: Iterable[str]) -> list[str]:
    """Those of a result's notes that name something which was not checked."""
    return [note for note in notes if _NOT_CHECKED in note]


def pictures(where: str = "") -> str:
    """`where` is such as "on page 2"."""
    subject = f"The pictures {where}".strip()
    return f"{subject} were not checked. If one shows text, run text recognition (OCR) on it, and check that."
