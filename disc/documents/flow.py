"""Gather paragraphs from markup."""

from collections.abc import Iterator
from contextlib import contextmanager

from disc.documents.document import Document
from disc.documents.paragraphs import join_paragraphs


class Flow:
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

    def note_comments(self) -> None:
        self.notes.append("The document's comments were not checked. To check one, copy and paste it.")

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
