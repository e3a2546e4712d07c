"""Documents whose parts are paragraphs."""

import re
from collections.abc import Iterable

from disc.documents.document import Document, Part

_BLANK_LINE = re.compile(r"(?>\r{0,2}\n|\r)[^\S\r\n]*+[\r\n]\s*+|\u2029")
_LINE_END = re.compile(r"[\r\n]+")
_WIDEST_WRAPPING = 200


def split_paragraphs(text: str) -> tuple[Part, ...]:
    """Blank lines part them. A text with none, and with lines too long to have been wrapped, has one a line."""
    separator = _BLANK_LINE
    if not separator.search(text.strip()) and max(map(len, _LINE_END.split(text))) > _WIDEST_WRAPPING:
        separator = _LINE_END
    parts: list[Part] = []
    start = 0
    for stop, following in [*(match.span() for match in separator.finditer(text)), (len(text), len(text))]:
        if text[start:stop].strip():
            parts.append(Part(len(parts) + 1, start, stop))
        start = following
    return tuple(parts)


def join_paragraphs(paragraphs: Iterable[str], notes: Iterable[str] = ()) -> Document:
    """Empty ones are not counted, as in a word processor's statistics."""
    kept = [stripped for paragraph in paragraphs if (stripped := paragraph.strip())]
    parts, start = [], 0
    for number, paragraph in enumerate(kept, 1):
        parts.append(Part(number, start, start + len(paragraph)))
        start += len(paragraph) + 2
    return Document("\n\n".join(kept), "paragraph", tuple(parts), tuple(dict.fromkeys(notes)))
