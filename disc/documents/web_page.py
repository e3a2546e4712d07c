"""HTML, as a browser without scripts would show it."""

import re

from lxml import etree

from disc.documents.document import Document
from disc.documents.encodings import decode_with_notes, opening
from disc.documents.encodings.labels import labelled_encoding
from disc.documents.paragraphs import join_paragraphs

_DECLARATION = re.compile(r"""<(?:meta\b[^<>]*?charset|\?xml[^<>]*?encoding)\s*=\s*["']?\s*([\w:.-]+)""", re.I)
_DECLARATION_BYTES = 1 << 16
_UNSEEN = {"script", "style", "template", "title", "xml", "rt", "rp", "iframe", "noembed", "noframes", "annotation"}
_PREFORMATTED = {"pre", "textarea", "xmp", "listing", "plaintext"}
_BLOCKS = _PREFORMATTED | {
    *("p", "div", "h1", "h2", "h3", "h4", "h5", "h6", "hr", "blockquote", "address", "center", "body"),
    *("article", "aside", "footer", "header", "main", "nav", "section", "figure", "figcaption", "details", "summary"),
    *("ul", "ol", "li", "dl", "dt", "dd", "menu", "table", "caption", "tr", "td", "th"),
    *("form", "fieldset", "legend", "option", "button", "dialog"),
}
_WHITESPACE = re.compile(r"[ \t\r\n\f]+")
_BLANK_LINE = re.compile(r"\n[^\S\n]*+\n\s*+")
_STYLED_AS_PREFORMATTED = re.compile(r"white-?space[:-]\s*(?:pre|break-spaces)", re.I)
_MOST_SCRIPT_PER_CHARACTER = 50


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
    if collector.script_length > _MOST_SCRIPT_PER_CHARACTER * len(text.strip()):
        notes += ("The page is mostly scripts, which were not run. If they show text, copy it from a browser.",)
    return join_paragraphs(_BLANK_LINE.split(text), notes)


class _Collector:
    """Takes the parser's events, and gives text with a blank line around each block."""

    def __init__(self) -> None:
        self.script_length = 0
        self._pieces = ["\n"]
        # For each open element: its tag, whether it is unseen, and whether it keeps whitespace.
        self._open = [("", False, False)]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        _, unseen, preformatted = self._open[-1]
        styled = _STYLED_AS_PREFORMATTED.search(f"{attributes.get('style', '')} {attributes.get('class', '')}")
        self._open.append((tag, unseen or tag in _UNSEEN, preformatted or tag in _PREFORMATTED or bool(styled)))
        if not unseen and (tag in _BLOCKS or tag == "br"):
            self._pieces.append("\n" if tag == "br" else "\n\n")

    def end(self, tag: str) -> None:
        unseen = len(self._open) > 1 and self._open.pop()[1]
        if tag in _BLOCKS and not unseen:
            self._pieces.append("\n\n")

    def data(self, text: str) -> None:
        tag, unseen, preformatted = self._open[-1]
        # A raised link with a number is a footnote's.
        if {tag, self._open[-2][0] if len(self._open) > 1 else ""} == {"a", "sup"} and text.strip("[] ").isdigit():
            return
        if unseen:
            self.script_length += len(text) * (tag == "script")
            return
        if not preformatted:
            text = _WHITESPACE.sub(" ", text)
            if self._pieces[-1].endswith((" ", "\n")):
                text = text.lstrip(" ")
        if text:
            self._pieces.append(text)

    def close(self) -> str:
        return "".join(self._pieces)
