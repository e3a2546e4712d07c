"""Read text files as people save them, and refuse other files by name."""

import codecs
import re
from typing import BinaryIO

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = (
    (rb"\s*%PDF-\d", "a PDF"),
    (rb"\{\\rtf", "an RTF document"),
    (rb"PK\x03\x04.*word/", "a Word document"),
    (rb"PK\x03\x04.*xl/", "an Excel workbook"),
    (rb"PK\x03\x04.*ppt/", "a PowerPoint file"),
    (rb"PK\x03\x04.*opendocument", "an OpenDocument file"),
    (rb"PK(\x03\x04|\x05\x06)", "a ZIP archive"),
    (rb"\xd0\xcf\x11\xe0", "a Word or other Office document"),
    (rb"\x89PNG", "a PNG image"),
    (rb"\xff\xd8\xff", "a JPEG image"),
    (rb"GIF8[79]a", "a GIF image"),
    (rb"\x1f\x8b", "a gzip archive"),
)
_NEVER_IN_TEXT = re.compile(rb"[\x00-\x06\x0e-\x19]")
_SAMPLE_BYTES = 4096


def check_encoding(name: str) -> str:
    """Python's own name for a text encoding."""
    try:
        known = codecs.lookup(name).name
        b"text".decode(known, "replace")
    except (LookupError, ValueError):
        known = None
    if known is None or known in {"punycode", "unicode-escape", "raw-unicode-escape", "charmap"}:
        raise ValueError(f"{name!r} is not a text encoding. Give a name such as utf-8, cp1251, gbk or shift_jis.")
    return known


def read_text(file: BinaryIO, most_bytes: int, limit: str | None = None, *, encoding: str | None = None) -> str:
    """Never guesses a code page, so a key file always gives the same key.

    `limit` words the limit for the error, where `most_bytes` alone would mislead.
    """
    data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        _refuse_known_kinds(data)
        limit = limit or f"{most_bytes / 2**20:g} MB"
        raise ValueError(f"The file is over the limit of {limit}. Split it and check the parts.")
    return data.decode(check_encoding(encoding), "replace") if encoding else decode_text(data)


def read_text_with_notes(
    file: BinaryIO, most_bytes: int, limit: str | None = None, *, encoding: str | None = None
) -> tuple[str, tuple[str, ...]]:
    return read_text(file, most_bytes, limit, encoding=encoding), ()


def _refuse_known_kinds(data: bytes) -> None:
    for signature, kind in _SIGNATURES:
        if re.match(signature, data, re.DOTALL):
            raise ValueError(_not_text(kind))


def decode_text(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, and failing those Windows-1252. Line ends stay as they are."""
    _refuse_known_kinds(data)
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    sample = data[:_SAMPLE_BYTES]
    for high, low, encoding in ((sample[1::2], sample[::2], "utf-16-le"), (sample[::2], sample[1::2], "utf-16-be")):
        # Without a mark, UTF-16 shows as a zero in every other byte.
        if high.count(0) > len(high) / 2 and len(_NEVER_IN_TEXT.findall(low)) <= len(low) / 10:
            return data.decode(encoding, "replace")
    if len(_NEVER_IN_TEXT.findall(sample)) > len(sample) / 50:
        raise ValueError(_not_text("a binary file"))
    try:
        return data.decode()
    except UnicodeDecodeError:
        # One damaged character should not turn all the other accents into Windows-1252.
        damaged = data.decode("utf-8", "replace")
        broken = damaged.count("\ufffd")
        intact = len(damaged) - len(damaged.encode("ascii", "ignore")) - broken
        return damaged if intact > broken else data.decode("cp1252", "replace")


def _not_text(kind: str) -> str:
    return f"This is {kind}, not plain text. Open it, then copy and paste the text, or save it as a .txt file."
