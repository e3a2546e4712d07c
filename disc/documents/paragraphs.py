"""Documents whose parts are paragraphs."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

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


class ParagraphBuilder:
    """Text boxes and notes are put after the body, since they would cut its sentences in two."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._paragraphs: list[str] = []
        self._asides: list[str] = []
        self._pieces: list[str] = []

    def write(self, text: str | None) -> None:
        if text:
            self._pieces.append(text)

    def end_paragraph(self) -> None:
        if self._pieces:
            self._paragraphs.append("".join(self._pieces))
            self._pieces = []

    def write_document(self, document: Document) -> None:
        self.end_paragraph()
        whole = document.unit != "paragraph" or not document.parts
        texts = (document.text[part.start : part.stop] for part in document.parts)
        self._paragraphs += document.text.split("\n\n") if whole else texts
        self.notes += document.notes

    def count(self) -> int:
        """The paragraphs of the body so far."""
        return sum(1 for paragraph in self._paragraphs if paragraph.strip())

    @contextmanager
    def aside(self) -> Iterator[None]:
        interrupted = self._paragraphs, self._pieces
        self._paragraphs, self._pieces = self._asides, []
        yield
        self.end_paragraph()
        self._paragraphs, self._pieces = interrupted

    def document(self) -> Document:
        self.end_paragraph()
        return join_paragraphs(self._paragraphs + self._asides, self.notes)
