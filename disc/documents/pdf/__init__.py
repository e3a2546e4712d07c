"""PDF files. Start here, with `read_pdf`. PDFium is given no way to run scripts or fetch files.

words.py         a page's words, which lines.py puts into reading order
margins.py       takes out headers, footers and footnotes
prose.py         joins the remaining lines into paragraphs
annotations.py   comments, and the answers in a form
"""

import re
from contextlib import closing

import pypdfium2
from pypdfium2 import raw

from disc.documents import limits, refusals, unchecked
from disc.documents.document import Document, name_parts
from disc.documents.pdf.annotations import read_annotations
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
        if "V8" not in pypdfium2.PDFIUM_INFO.flags:  # Such a build could run a form's scripts.
            pdf.init_forms()
        pages, length = [], 0
        pictured, commented, attached = list[int](), list[int](), pdf.count_attachments() > 0
        faults: dict[str, list[int]] = {"scanned": [], "garbled": [], "damaged": [], "blank": []}
        for number in range(1, len(pdf) + 1):
            try:
                with closing(pdf[number - 1]) as source:
                    page = _read_page(source, number, most_text_bytes - length, most_text_bytes)
                    annotations = read_annotations(source)
                    page.asides += annotations.texts
                    fault = _fault(source, page)
                    pictured += [number] * (not fault and (annotations.has_picture or _has_picture(source)))
            except pypdfium2.PdfiumError:
                faults["damaged"].append(number)
                continue
            if fault:
                faults[fault].append(number)
            commented += [number] * annotations.has_comment
            attached |= annotations.has_file
            pages.append(page)
            length += len(page.text)
        has_xfa_form = pdf.get_formtype() in {raw.FORMTYPE_XFA_FULL, raw.FORMTYPE_XFA_FOREGROUND}
    if sum(map(len, faults.values())) == len(pages) + len(faults["damaged"]):
        raise _refusal(faults)
    notes = _notes(faults)
    if pictured:
        notes.append(unchecked.pictures(f"on {name_parts('page', pictured)}"))
    if commented:
        where = name_parts("page", commented)
        notes.insert(0, f"The comments on {where} were checked too. They may not be the author's.")
    if has_xfa_form:
        notes.append("The answers in the PDF's XFA form were not checked. Print it to a new PDF, and check that.")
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
        return page_lines(Characters(characters, source.get_bbox()), number)


def _has_picture(source: pypdfium2.PdfPage) -> bool:
    """A scan whose text was recognised does not count. That text lies on it unseen."""
    modes = {raw.FPDFTextObj_GetTextRenderMode(each) for each in source.get_objects([raw.FPDF_PAGEOBJ_TEXT])}
    return raw.FPDF_TEXTRENDERMODE_INVISIBLE not in modes and any(source.get_objects([raw.FPDF_PAGEOBJ_IMAGE]))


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
    ocr, empty = "Run text recognition (OCR).", faults["scanned"] + faults["blank"]
    wordings = (
        (empty, "No text was found on {}, so what is scanned or drawn there was not checked. " + ocr),
        (faults["garbled"], "The text of {} was not checked, since its fonts hide the letters. " + ocr),
        (faults["damaged"], "The text of {} was not checked, since the PDF is damaged there. Get a new copy."),
    )
    return [wording.format(name_parts("page", numbers)) for numbers, wording in wordings if numbers]
