"""The way in: any file, as a `Document`."""

from pathlib import PurePath
from typing import BinaryIO

from disc.documents.document import Document
from disc.documents.json_lines import is_json_lines, json_rows
from disc.documents.paragraphs import split_paragraphs
from disc.documents.plain_text import read_text_with_notes
from disc.documents.table import find_dialect, table_rows


def read_document(file: BinaryIO, name: str, *, most_text_bytes: int, encoding: str | None = None) -> Document:
    """`name` is empty for standard input. Each refusal is a ValueError that names the cause and the remedy."""
    limit = f"{most_text_bytes / 2**20:g} MB"
    text, notes = read_text_with_notes(file, 4 * most_text_bytes + 4, limit, encoding=encoding)
    if len(text.encode(errors="replace")) > most_text_bytes:
        raise ValueError(f"The text is over the limit of {limit}. Split it and check the parts.")
    suffix = PurePath(name).suffix.lower()
    if is_json_lines(text, named=suffix in {".jsonl", ".ndjson"}):
        return Document(text, "row", tuple(json_rows(text)), notes)
    if dialect := find_dialect(text, named=suffix in {".csv", ".tsv"}):
        return Document(text, "row", tuple(table_rows(text, dialect, 10**6)), notes)
    return Document(text, "paragraph", split_paragraphs(text), notes)
