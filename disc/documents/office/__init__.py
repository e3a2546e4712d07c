"""Formats that are ZIP archives, which archive.py opens. Start here: this picks word.py or open_document.py."""

from disc.documents import refusals
from disc.documents.document import Document, ParseInner
from disc.documents.office.archive import Archive
from disc.documents.office.open_document import read_open_document
from disc.documents.office.word import main_part, read_word
from disc.documents.refusals import Refusal


def read_office_file(data: bytes, parse_inner: ParseInner) -> Document:
    archive = Archive(data)
    if "content.xml" in archive or "encrypted-package" in archive:
        return read_open_document(archive)
    if "xl/workbook.xml" in archive or "xl/workbook.bin" in archive:
        raise refusals.spreadsheet("an Excel workbook")
    if "ppt/presentation.xml" in archive:
        raise Refusal("This is a PowerPoint file, which cannot be read. Export it as a PDF, and check that.")
    if "index/document.iwa" in archive:
        raise Refusal("This is a Pages, Numbers or Keynote file, which cannot be read. Export it as Word, CSV or PDF.")
    if main := main_part(archive):
        return read_word(archive, main, parse_inner)
    raise Refusal("This is a ZIP archive, not a document. Unpack it, and check the files in it.")
