"""OpenDocument text (.odt), as it reads with all tracked changes accepted."""

import re

from disc.documents import refusals, unchecked
from disc.documents.document import Document
from disc.documents.office.archive import Archive, Element, local_name
from disc.documents.paragraphs import ParagraphBuilder
from disc.documents.refusals import Refusal

_MANIFEST = "META-INF/manifest.xml"
_CHARACTERS = {"s": " ", "tab": "\t", "line-break": "\n"}
# Comments, labels and templates.
_SKIPPED = {"annotation", "note-citation", "ruby-text", "number", "table-of-content-source"}
_PASSED_OVER = {
    "annotation": unchecked.COMMENTS,
    "image": unchecked.pictures(),
    **dict.fromkeys(("object", "object-ole", "plugin", "floating-frame", "control"), unchecked.OBJECTS),
}
_DRAWING = "{urn:oasis:names:tc:opendocument:xmlns:drawing:"
_WHITESPACE = re.compile(r"[ \t\r\n]+")


def read_open_document(archive: Archive) -> Document:
    if _MANIFEST in archive and archive.xml(_MANIFEST).find(".//{*}encryption-data") is not None:
        raise refusals.encrypted("OpenDocument file")
    content = archive.xml("content.xml")
    if content.find("{*}body/{*}spreadsheet") is not None:
        raise refusals.spreadsheet("an OpenDocument spreadsheet")
    if (body := content.find("{*}body/{*}text")) is None:
        raise Refusal("This OpenDocument file is not a text document. Export it as a PDF, and check that.")
    builder = ParagraphBuilder()
    _visit(body, builder, in_paragraph=False)
    if "styles.xml" in archive:
        with builder.aside():
            for headers_and_footers in archive.xml("styles.xml").iterfind("{*}master-styles"):
                _visit(headers_and_footers, builder, in_paragraph=False)
    return builder.document()


def _visit(element: Element, builder: ParagraphBuilder, *, in_paragraph: bool) -> None:
    name = local_name(element)
    if name in _PASSED_OVER:
        builder.notes.append(_PASSED_OVER[name])
    if name in _CHARACTERS:
        builder.write(_CHARACTERS[name])
    elif name == "tracked-changes":
        builder.notes += [unchecked.DELETIONS] * (element.find(".//{*}deletion") is not None)
    elif name in {"p", "h"}:
        _visit_content(element, builder, in_paragraph=True)
        builder.end_paragraph()
    elif name == "note-body" or str(element.tag).startswith(_DRAWING):
        with builder.aside():
            _visit_content(element, builder, in_paragraph=False)
    elif name not in _SKIPPED:
        _visit_content(element, builder, in_paragraph=in_paragraph and name != "note")


def _visit_content(element: Element, builder: ParagraphBuilder, *, in_paragraph: bool) -> None:
    if in_paragraph:
        builder.write(_WHITESPACE.sub(" ", element.text or ""))
    for child in element:
        _visit(child, builder, in_paragraph=in_paragraph)
        if in_paragraph:
            builder.write(_WHITESPACE.sub(" ", child.tail or ""))
