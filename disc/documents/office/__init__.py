"""Formats that are ZIP archives. Start here: this picks word.py, open_document.py or workbook.py.

archive.py   the XML in such an archive
"""

from disc.documents.document import Document, ParseInner
from disc.documents.office.archive import Archive
from disc.documents.office.open_document import read_open_document
from disc.documents.office.word import main_part, read_word
from disc.documents.office.workbook import read_workbook
from disc.documents.refusals import Refusal


def read_office_file(data: bytes, most_text_bytes: int, parse_inner: ParseInner) -> Document:
    archive = Archive(data)
    match archive.kind:
        case "word" if main := main_part(archive):
            return read_word(archive, main, parse_inner)
        case "open document":
            return read_open_document(archive)
        case "workbook":
            return read_workbook(data, archive, most_text_bytes)
        case "slides":
            raise Refusal("This is a PowerPoint file, which cannot be read. Export it as a PDF, and check that.")
        case "apple":
            raise Refusal(
                "This is a Pages, Numbers or Keynote file, which cannot be read. Export it as Word, CSV or PDF."
            )
    raise Refusal("This is a ZIP archive, not a document. Unpack it, and check the files in it.")
