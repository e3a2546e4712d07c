"""Word documents (.docx), as they read with all tracked changes accepted."""

import posixpath
from typing import NamedTuple
from urllib.parse import unquote

from disc.documents import unchecked
from disc.documents.document import Document, ParseInner
from disc.documents.office.archive import Archive, Element, local_name
from disc.documents.paragraphs import ParagraphBuilder

_USUAL_MAIN_PART = "word/document.xml"
_FURTHER_PARTS = ("footnotes", "endnotes", "diagramData", "header", "footer")
_CHARACTERS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
# Deletions, formatting, and the pronunciation printed over ideographs.
_SKIPPED = {"del", "moveFrom", "pPr", "rPr", "sdtPr", "rt"}
_PASSED_OVER = {
    **dict.fromkeys(("blip", "imagedata"), unchecked.pictures()),
    **dict.fromkeys(("OLEObject", "control", "chart", "contentPart", "subDoc", "textpath"), unchecked.OBJECTS),
    "del": unchecked.DELETIONS,
}


class _Link(NamedTuple):
    kind: str
    target: str


def main_part(archive: Archive) -> str | None:
    named = (link.target for link in _links(archive, "").values() if link.kind == "officeDocument")
    return next(named, _USUAL_MAIN_PART if _USUAL_MAIN_PART in archive else None)


def read_word(archive: Archive, main: str, parse_inner: ParseInner) -> Document:
    links = _links(archive, main)
    walk = _Walk(archive, links, parse_inner)
    walk.visit(archive.xml(main))
    present = [link for link in dict.fromkeys(links.values()) if link.target in archive]
    with walk.builder.aside():
        for kind in _FURTHER_PARTS:
            for link in present:
                if link.kind == kind:
                    walk.visit(archive.xml(link.target))
        walk.builder.write("".join(walk.hidden))
    if any(link.kind == "comments" and len(archive.xml(link.target)) for link in present):
        walk.builder.notes.append(unchecked.COMMENTS)
    return walk.builder.document()


def _links(archive: Archive, part: str) -> dict[str, _Link]:
    """To other members of the archive, by id. Those that lead outside it are left out."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    return {
        each.get("Id", ""): _Link(
            each.get("Type", "").rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, unquote(each.get("Target", "")))),
        )
        for each in (archive.xml(listing) if listing in archive else ())
        if each.get("TargetMode") != "External"
    }


def _attribute(element: Element, name: str) -> str:
    return next((str(value) for key, value in element.items() if key.rpartition("}")[2] == name), "")


class _Walk:
    def __init__(self, archive: Archive, links: dict[str, _Link], parse_inner: ParseInner) -> None:
        self.archive, self.links, self.parse_inner = archive, links, parse_inner
        self.builder = ParagraphBuilder()
        self.hidden: list[str] = []

    def visit(self, element: Element) -> None:
        name = local_name(element)
        if name in _PASSED_OVER:
            self.builder.notes.append(_PASSED_OVER[name])
        if name == "t":
            self.builder.write(element.text)
        elif name in _CHARACTERS:
            self.builder.write(_CHARACTERS[name])
        elif name == "txbxContent":
            with self.builder.aside():
                self._visit_children(element)
        elif name == "AlternateContent":
            # Each child is the same thing, for another version of Word.
            for version in element[:1]:
                self.visit(version)
        elif name == "altChunk":
            self._insert_file(element)
        elif name == "r" and self._is_hidden(element):
            self.hidden += (each.text or "" for each in element.iterfind("{*}t"))
        elif name not in _SKIPPED:
            self._visit_children(element)
            if name == "p" and not self._break_is_deleted(element):
                self.builder.end_paragraph()

    def _visit_children(self, element: Element) -> None:
        for child in element:
            self.visit(child)

    def _insert_file(self, element: Element) -> None:
        """Programs that export HTML as Word often just wrap it."""
        try:
            if (link := self.links.get(_attribute(element, "id"))) is None or link.target not in self.archive:
                raise ValueError("It is stored elsewhere.")
            self.builder.write_document(self.parse_inner(self.archive.read(link.target), link.target))
        except ValueError as error:
            self.builder.notes.append(f"A file inserted in the document was not checked. {error}")

    @staticmethod
    def _is_hidden(run: Element) -> bool:
        vanish = run.find("{*}rPr/{*}vanish")
        return vanish is not None and _attribute(vanish, "val") not in {"0", "false", "off"}

    @staticmethod
    def _break_is_deleted(paragraph: Element) -> bool:
        return any(local_name(each) in {"del", "moveFrom"} for each in paragraph.iterfind("{*}pPr/{*}rPr/*"))
