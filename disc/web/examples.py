"""Ready-made texts, so that detection works before any model has loaded. scripts/examples.py writes them."""

import json
import re
from collections.abc import Collection
from functools import cache
from pathlib import Path
from pydoc_data.topics import topics

from disc import schemes

MESSAGES = {name: scheme.example_message for name, scheme in schemes.DEFAULTS.items() if not scheme.needs_list}
LABELS = {"token": "Token scheme", "paper": "Paper's scheme", "edited": "Edited text", "plain": "No watermark"}
FILE = Path(__file__).with_name("examples.json")

_FEWEST_PHRASES = 20
_PROSE = re.compile(r"[A-Z][\w\s,.;()’-]{200,}\.")


@cache
def texts() -> dict[str, str]:
    """One text for each of LABELS."""
    return dict(json.loads(FILE.read_text(encoding="utf-8")))


def opening() -> str:
    """The one that the page opens with."""
    return texts()["token"]


def resemble(text: object, ready_made: Collection[str] = ()) -> bool:
    """Whether `text` is one of the examples or of other `ready_made` texts, perhaps edited."""
    ready_made = ready_made or texts().values()
    if not isinstance(text, str) or len(text) > 2 * max(map(len, ready_made)):
        return False
    phrases = _phrases(text)
    return any(len(phrases & _phrases(each)) > max(_FEWEST_PHRASES, len(phrases) / 3) for each in ready_made)


def _phrases(text: str) -> set[tuple[str, ...]]:
    words = text.split()
    return set(zip(words, words[1:], words[2:], words[3:], strict=False))


@cache
def human_text() -> str:
    """Paragraphs of the language reference that ships with Python: human prose that needs no download."""
    paragraphs = (" ".join(paragraph.split()) for topic in topics.values() for paragraph in topic.split("\n\n"))
    return "\n\n".join(dict.fromkeys(filter(_PROSE.fullmatch, paragraphs)))
