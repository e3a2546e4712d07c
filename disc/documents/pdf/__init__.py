"""PDF files. Start here, with `read_pdf`. PDFium is given no way to run scripts or fetch files.

words.py     a page's words, which lines.py puts into reading order
margins.py   takes out headers, footers and footnotes
prose.py     joins the remaining lines into paragraphs
"""

import ctypes
import re
from contextlib import closing

import pypdfium2
from pypdfium2 import raw

from disc.documents import limits, refusals
from disc.documents.document import Document, name_parts
from disc.documents.pdf.lines import Page, page_lines
from disc.documents.pdf.prose import join_pages
from disc.documents.pdf.words import Characters
from disc.documents.refusals import Refusal

# What a font without a table of its letters gives.
_NO_LETTER = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ue000-\uf8ff\ufffd]")
_LONGEST_STAMP = 150
_RECOGNISE = "Run text recognition (OCR) on it, or ask for the original document."


def read_pdf(data: bytes, most_text_bytes: int) -> Document:
    with closing(_open(data)) as pdf:
        if len(pdf) > limits.MOST_PAGES:
            raise limits.over_limit("PDF", f"{limits.MOST_PAGES:,} pages")
        pages, length = [], 0
        faults: dict[str, list[int]] = {"scanned": [], "garbled": [], "damaged": [], "blank": []}
        for number in range(1, len(pdf) + 1):
            try:
                with closing(pdf[number - 1]) as source:
                    page = _read_page(source, number, most_text_bytes - length, most_text_bytes)
                    fault = _fault(source, page)
            except pypdfium2.PdfiumError:
                faults["damaged"].append(number)
                continue
            if fault:
                faults[fault].append(number)
            pages.append(page)
            length += len(page.text)
        attached = pdf.count_attachments()
    if sum(map(len, faults.values())) == len(pages) + len(faults["damaged"]):
        raise _refusal(faults)
    notes = _notes(faults)
    if attached:
        notes.append("The files attached to the PDF were not checked. Save them, and check them alone.")
    text, parts = join_pages([page for page in pages if page.number not in faults["garbled"]])
    return Document(text, "page", parts, tuple(notes))


def _open(data: bytes) -> pypdfium2.PdfDocument:
    try:
        return pypdfium2.PdfDocument(data)
    except pypdfium2.PdfiumError as error:
        locked = error.err_code in {raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY}
        raise (refusals.encrypted if locked else refusals.damaged)("PDF") from None


def _read_page(source: pypdfium2.PdfPage, number: int, room: int, most_text_bytes: int) -> Page:
    with closing(source.get_textpage()) as characters:
        # PDFium counts two characters for each line's end.
        if characters.count_chars() > 2 * room + 2:
            raise limits.over_limit("text", limits.megabytes(most_text_bytes))
        page = page_lines(Characters(characters, source.get_bbox()), number)
    page.asides += _typed_texts(source)
    return page


def _typed_texts(page: pypdfium2.PdfPage) -> list[str]:
    """What was typed into a form's fields, or onto the page."""
    keys = {raw.FPDF_ANNOT_WIDGET: b"V", raw.FPDF_ANNOT_FREETEXT: b"Contents"}
    texts = []
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, index)
        if key := keys.get(raw.FPDFAnnot_GetSubtype(annotation)):
            size = raw.FPDFAnnot_GetStringValue(annotation, key, None, 0)
            buffer = ctypes.create_string_buffer(size)
            raw.FPDFAnnot_GetStringValue(annotation, key, ctypes.cast(buffer, ctypes.POINTER(raw.FPDF_WCHAR)), size)
            texts.append(buffer.raw[:-2].decode("utf-16-le", "replace").strip())
        raw.FPDFPage_CloseAnnot(annotation)
    return [text for text in texts if text]


def _fault(source: pypdfium2.PdfPage, page: Page) -> str | None:
    text = page.text
    if len(_NO_LETTER.findall(text)) > len(text) / 5 or page.unmapped:
        return "garbled"
    if len(text) > _LONGEST_STAMP:
        return None
    # A scanner may stamp its name or a date on the picture.
    boxes = [image.get_bounds() for image in source.get_objects([raw.FPDF_PAGEOBJ_IMAGE])]
    covered = sum((right - left) * (top - bottom) for left, bottom, right, top in boxes)
    if covered > source.get_width() * source.get_height() / 3 or (boxes and not text):
        return "scanned"
    return None if text else "blank"


def _refusal(faults: dict[str, list[int]]) -> Refusal:
    if faults["garbled"]:
        return Refusal(f"This PDF's fonts do not say which letters they draw, so it has no usable text. {_RECOGNISE}")
    if faults["scanned"]:
        return Refusal(f"This PDF is scanned: its pages are pictures, with no text. {_RECOGNISE}")
    if faults["damaged"]:
        return refusals.damaged("PDF")
    return Refusal(f"This PDF holds no text: it is blank or damaged, or its words are scanned or drawn. {_RECOGNISE}")


def _notes(faults: dict[str, list[int]]) -> list[str]:
    wordings = (
        (faults["scanned"] + faults["blank"], "No text was found on {}. A scanned page needs text recognition (OCR)."),
        (faults["garbled"], "The fonts hide the letters of {}, which went unchecked. Run text recognition (OCR)."),
        (faults["damaged"], "The PDF is damaged on {}, which went unchecked. Get a new copy."),
    )
    return [wording.format(name_parts("page", numbers)) for numbers, wording in wordings if numbers]
