"""What lies over a PDF's page: comments, typed text, and the answers in a form."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pypdfium2
from pypdfium2 import raw

# A link's text only describes it, and a pop-up repeats its comment's.
_WITHOUT_TEXT = {raw.FPDF_ANNOT_LINK, raw.FPDF_ANNOT_POPUP}
_DRAWN = {raw.FPDF_ANNOT_STAMP, raw.FPDF_ANNOT_INK}
_TYPED_FIELDS = {raw.FPDF_FORMFIELD_TEXTFIELD, raw.FPDF_FORMFIELD_COMBOBOX}


@dataclass
class Annotations:
    texts: list[str] = field(default_factory=list)
    has_comment: bool = False
    has_picture: bool = False
    has_file: bool = False


def read_annotations(page: pypdfium2.PdfPage) -> Annotations:
    """A field's answer may be kept on its parent, which only a document with its forms loaded can reach."""
    found = Annotations()
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, index)
        kind, value = raw.FPDFAnnot_GetSubtype(annotation), partial(raw.FPDFAnnot_GetStringValue, annotation)
        if kind == raw.FPDF_ANNOT_WIDGET:
            text = _string(partial(value, b"V"))
            if not text and page.formenv and raw.FPDFAnnot_GetFormFieldType(page.formenv, annotation) in _TYPED_FIELDS:
                text = _string(partial(raw.FPDFAnnot_GetFormFieldValue, page.formenv, annotation))
        else:
            # RC is the same text with its styles, as HTML.
            text = (
                "" if kind in _WITHOUT_TEXT else _string(partial(value, b"Contents")) or _string(partial(value, b"RC"))
            )
            found.has_comment |= bool(text) and kind != raw.FPDF_ANNOT_FREETEXT
        found.texts += [text] * bool(text)
        found.has_picture |= kind in _DRAWN
        found.has_file |= kind == raw.FPDF_ANNOT_FILEATTACHMENT
        raw.FPDFPage_CloseAnnot(annotation)
    return found


def _string(fill: Callable[[object, int], int]) -> str:
    """PDFium first tells a string's size, and then fills a buffer of that size."""
    buffer = ctypes.create_string_buffer(size := fill(None, 0))
    fill(ctypes.cast(buffer, ctypes.POINTER(raw.FPDF_WCHAR)), size)
    return buffer.raw[:-2].decode("utf-16-le", "replace").strip()
