"""HTML, as a browser without scripts would show it."""

import re

from lxml import etree

from disc.documents import unchecked
from disc.documents.document import Document
from disc.documents.encodings import decode_with_notes, opening
from disc.documents.encodings.labels import labelled_encoding
from disc.documents.html_tags import BLOCKS, PREFORMATTED
from disc.documents.paragraphs import join_paragraphs

_DECLARATION = re.compile(r"""<(?:meta\b[^<>]*?charset|\?xml[^<>]*?encoding)\s*=\s*["']?\s*([\w:.-]+)""", re.I)
_DECLARATION_BYTES = 1 << 16
_UNSEEN = {"script", "style", "template", "title", "xml", "rt", "rp", "iframe", "noembed", "noframes", "annotation"}
_PASSED_OVER = {
    "script": unchecked.SCRIPTS,
    **dict.fromkeys(("img", "image", "canvas"), unchecked.pictures()),
    **dict.fromkeys(("iframe", "frame", "template"), unchecked.FRAMES),
    **dict.fromkeys(("object", "embed", "audio", "video"), unchecked.OBJECTS),
}
_WHITESPACE = re.compile(r"[ \t\r\n\f]+")
_BLANK_LINE = re.compile(r"\n[^\S\n]*+\n\s*+")
_STYLED_AS_PREFORMATTED = re.compile(r"white-?space[:-]\s*(?:pre|break-spaces)", re.I)


def read_web_page(data: bytes, encoding: str | None, declared: str | None = None) -> Document:
    """What a mail has `declared` for the page counts for more than what the page says itself."""
    if not declared and (label := _DECLARATION.search(opening(data, _DECLARATION_BYTES))):
        declared = labelled_encoding(label[1])
    markup, notes = decode_with_notes(data, encoding, declared)
    collector = _Collector()
    # With a target, the parser builds no tree, and so drops nothing that is deeply nested.
    parser = etree.HTMLParser(target=collector, encoding="utf-8", no_network=True, huge_tree=True)
    parser.feed(markup.replace("\0", "").encode("utf-8", "replace") or b" ")
    text = parser.close()
    return join_paragraphs(_BLANK_LINE.split(text), [*notes, *collector.notes])


class _Collector:
    """Takes the parser's events, and gives text with a blank line around each block."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._pieces = ["\n"]
        # For each open element: its tag, whether it is unseen, and whether it keeps whitespace.
        self._open = [("", False, False)]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        _, unseen, preformatted = self._open[-1]
        styled = _STYLED_AS_PREFORMATTED.search(f"{attributes.get('style', '')} {attributes.get('class', '')}")
        self._open.append((tag, unseen or tag in _UNSEEN, preformatted or tag in PREFORMATTED or bool(styled)))
        if not unseen and (tag in BLOCKS or tag == "br"):
            self._pieces.append("\n" if tag == "br" else "\n\n")
        if not unseen and tag == "input" and attributes.get("type", "text").lower() == "text":
            self._pieces.append(f"\n\n{attributes.get('value', '')}\n\n")
        if tag in _PASSED_OVER:
            self.notes.append(_PASSED_OVER[tag])

    def end(self, tag: str) -> None:
        unseen = len(self._open) > 1 and self._open.pop()[1]
        if tag in BLOCKS and not unseen:
            self._pieces.append("\n\n")

    def data(self, text: str) -> None:
        tag, unseen, preformatted = self._open[-1]
        # A raised link with a number is a footnote's.
        if {tag, self._open[-2][0] if len(self._open) > 1 else ""} == {"a", "sup"} and text.strip("[] ").isdigit():
            return
        if unseen:
            return
        if not preformatted:
            text = _WHITESPACE.sub(" ", text)
            if self._pieces[-1].endswith((" ", "\n")):
                text = text.lstrip(" ")
        if text:
            self._pieces.append(text)

    def close(self) -> str:
        return "".join(self._pieces)
