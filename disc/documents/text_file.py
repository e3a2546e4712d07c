"""A text file: a saved stream, JSON Lines, a table, or paragraphs."""

from disc.documents import limits, unchecked
from disc.documents.document import Document
from disc.documents.encodings import decode_with_notes, refuse_known_kinds
from disc.documents.json_lines import is_json_lines, json_rows
from disc.documents.kinds import suffix_of
from disc.documents.paragraphs import split_paragraphs
from disc.documents.pieces import is_stream
from disc.documents.refusals import damaged
from disc.documents.table import find_dialect, table_rows

_PROMISES = {
    ".pdf": "PDF",
    ".docx": "Word document",
    ".odt": "OpenDocument file",
    ".xlsx": "workbook",
    ".zip": "ZIP archive",
}


def read_text_file(data: bytes, name: str, most_text_bytes: int, encoding: str | None) -> Document:
    refuse_known_kinds(data)
    # UTF-32 is the largest form of a text.
    if len(data) > 4 * most_text_bytes + 4:
        raise limits.over_limit("text", limits.megabytes(most_text_bytes))
    suffix = suffix_of(name)
    promised = _PROMISES.get(suffix)
    try:
        text, notes = decode_with_notes(data, encoding)
    except ValueError:
        if promised:
            raise damaged(promised) from None
        raise
    if promised:
        if not text.strip() or "\0" in text:
            raise damaged(promised)
        notes += (f"The file is named as a {promised}, but it holds plain text, and was read as that.",)
    limits.check_text_size(text, most_text_bytes)
    if "<img " in text:
        notes += (unchecked.pictures("that its HTML shows"),)
    if is_stream(text):  # Its lines are tokens, which nobody would call rows or paragraphs.
        return Document(text, notes=notes)
    if is_json_lines(text, named=suffix in {".jsonl", ".ndjson", ".json"}):
        found = json_rows(text, limits.MOST_CELLS)
    elif dialect := find_dialect(text, named=suffix in {".csv", ".tsv", ".tab"}):
        found = table_rows(text, dialect, limits.MOST_CELLS)
    else:
        return Document(text, "paragraph", split_paragraphs(text), notes)
    rows, cells = [], 0
    for row in found:
        rows.append(row)
        cells += len(row.cells) or 1
        if cells > limits.MOST_CELLS:
            note = f"The table has over {limits.MOST_CELLS:,} cells, so it was read as one text. Split it to get rows."
            return Document(text, notes=(*notes, note))
    return Document(text, "row", tuple(rows), notes)
