"""Excel workbooks (.xlsx), each sheet a table. Formulas are not run: their saved results are read."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from disc.documents import limits, unchecked
from disc.documents.document import Document, Part, joined_cells
from disc.documents.office.archive import Archive
from disc.documents.refusals import Refusal
from disc.documents.table import Dialect, table_rows

# By the names of the archive's members.
_PASSED_OVER = {
    "xl/media/": unchecked.pictures(),
    "xl/(comments|threadedcomments/)": unchecked.COMMENTS,
    "xl/(embeddings|charts|diagrams)/": unchecked.OBJECTS,
}


def read_workbook(data: bytes, archive: Archive, most_text_bytes: int) -> Document:
    archive.reserve(sum(member.file_size for member in archive.members))
    notes = [note for start, note in _PASSED_OVER.items() if any(re.match(start, name) for name in archive.by_name)]
    drawings = (name for name in archive.by_name if re.fullmatch(r"xl/drawings/[^/]+\.xml", name))
    if any(archive.xml(name).find(".//{*}t") is not None for name in drawings):
        notes.append(unchecked.OBJECTS)
    workbook, sheets, room = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}, most_text_bytes
    for name in workbook.sheet_names:
        if rows := list(_rows(_sheet(workbook, name), room, most_text_bytes)):
            sheets[name] = rows
            room -= sum(len(cell.text) for row in rows for cell in row.cells)
    named = [replace(row, sheet=name * (len(sheets) > 1)) for name, rows in sheets.items() for row in rows]
    if sum(len(row.cells) for row in named) > limits.MOST_CELLS:
        raise limits.over_limit("workbook", f"{limits.MOST_CELLS:,} cells")
    return joined_cells("row", named, notes)


def _sheet(workbook: CalamineWorkbook, name: str) -> CalamineSheet:
    try:
        return workbook.get_sheet_by_name(name)
    except CalamineError as error:
        if "Cell limit" not in str(error):
            raise
        # The library keeps the empty cells between the others too.
        raise Refusal(f"The cells of the sheet {name!r} lie too far apart. Delete any that strayed.") from error


def _rows(sheet: CalamineSheet, room: int, most_text_bytes: int) -> Iterator[Part]:
    """By way of CSV, so that titles and headings are told as in any other table."""
    saved = io.StringIO()
    writer = csv.writer(saved, quoting=csv.QUOTE_ALL)
    for values in sheet.to_python(skip_empty_area=False):
        cells = [_shown(value) for value in values]
        # Cells may share one string, so a small file can hold any amount of text.
        if (room := room - sum(map(len, cells))) < 0:
            raise limits.over_limit("text", limits.megabytes(most_text_bytes))
        writer.writerow(cells if any(cells) else [])
    return table_rows(saved.getvalue(), Dialect(","), limits.MOST_CELLS)


def _shown(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
