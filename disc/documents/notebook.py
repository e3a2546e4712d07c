"""Jupyter notebooks (.ipynb): what was typed into each cell, and what it printed or showed."""

import json
from collections.abc import Iterator
from typing import Any

from disc.documents import unchecked
from disc.documents.document import Document, Part, joined_cells, literal_cell
from disc.documents.encodings import decode_with_notes
from disc.documents.paragraphs import split_paragraphs

# An output has several forms. With one of the first two, its plain form only names the object.
_TEXT_FORMS = ("text/markdown", "text/html", "text/latex", "application/json", "text/plain")


def read_notebook(data: bytes, encoding: str | None) -> Document:
    text, decoding_notes = decode_with_notes(data, encoding)
    try:
        cells = json.loads(text, strict=False)["cells"]
        found = [list(_texts_of(cell)) for cell in cells]
    except (ValueError, LookupError, TypeError, AttributeError):
        note = "The notebook is damaged or incomplete, so it was read as plain text."
        return Document(text, "paragraph", split_paragraphs(text), (*decoding_notes, note))
    parts = (
        Part(number, 0, 0, tuple(literal_cell("", each, 0, len(each)) for each in texts if each.strip()))
        for number, texts in enumerate(found, 1)
    )
    return joined_cells("cell", parts, [*decoding_notes, *(note for cell in cells for note in _passed_over(cell))])


def _texts_of(cell: dict[str, Any]) -> Iterator[str]:
    yield _joined(cell.get("source", ""))
    # An answer that was printed token by token may lie in many outputs.
    yield "".join(_joined(output.get("text", "")) for output in cell.get("outputs", ()))
    for output in cell.get("outputs", ()):
        forms = output.get("data", {})
        yield next((_joined(forms[name]) for name in _TEXT_FORMS if name in forms), output.get("evalue", ""))


def _joined(lines: Any) -> str:
    if isinstance(lines, list) and all(isinstance(line, str) for line in lines):
        return "".join(lines)
    return lines if isinstance(lines, str) else json.dumps(lines, ensure_ascii=False)


def _passed_over(cell: dict[str, Any]) -> Iterator[str]:
    forms = {name for output in cell.get("outputs", ()) for name in output.get("data", ())}.difference(_TEXT_FORMS)
    if cell.get("attachments") or any(name.startswith("image/") for name in forms):
        yield unchecked.pictures()
    if not all(name.startswith("image/") for name in forms):
        yield unchecked.OBJECTS
