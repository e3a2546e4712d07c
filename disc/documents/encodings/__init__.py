"""Decode text files as people save them, and refuse other files by name. Start with `decode_with_notes`.

wide_text.py    UTF-16 and UTF-32 without a byte-order mark
code_pages.py   a guess at an older encoding; labels.py has those that a page or a mail names
"""

import codecs
import re
from typing import BinaryIO

from disc.documents.encodings.wide_text import guess_wide_encoding
from disc.documents.limits import megabytes, over_limit
from disc.documents.refusals import not_text

Decoded = tuple[str, tuple[str, ...]]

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
# These encodings use ASCII's bytes alone, and announce their other characters.
_ANNOUNCED_ENCODINGS = ((b"\x1b$)C", "iso2022_kr"), (b"\x1b$B", "iso2022_jp_ext"), (b"\x1b$@", "iso2022_jp_ext"))
_NOT_FOR_FILES = {"charmap", "punycode", "raw-unicode-escape", "unicode-escape"}
_NEVER_IN_TEXT = re.compile(rb"[\x00-\x06\x0e-\x19]")
_SAMPLE_BYTES = 4096
_REMEDY = "name the right one with --encoding, or save the file as UTF-8"


def check_encoding(name: str) -> str:
    """Python's own name for a text encoding."""
    try:
        known = codecs.lookup(name).name
        b"text".decode(known, "replace")
    except (LookupError, ValueError):
        known = None
    if known is None or known in _NOT_FOR_FILES:
        raise ValueError(f"{name!r} is not a text encoding. Give a name such as utf-8, cp1251, gbk or shift_jis.")
    return known


def read_text(file: BinaryIO, most_bytes: int, limit: str | None = None) -> str:
    """Guesses no code page, so that a key file always gives the same key.

    `limit` words the limit for the error, where `most_bytes` alone would mislead.
    """
    return decode_text(_read_within(file, most_bytes, limit))


def read_text_with_notes(
    file: BinaryIO, most_bytes: int, limit: str | None = None, *, encoding: str | None = None
) -> Decoded:
    """As `read_text`, but it guesses where it must, and the notes say so."""
    return decode_with_notes(_read_within(file, most_bytes, limit), encoding)


def decode_text(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, and failing those Windows-1252. Line ends stay as they are."""
    refuse_known_kinds(data)
    if encoding := _marked_encoding(data) or _latin_utf16(data):
        return data.decode(encoding, "replace")
    _refuse_binary(data)
    text, intact, broken = _as_utf8(data)
    # One damaged character should not turn all the other accents into Windows-1252.
    return text if not broken or intact > broken else data.decode("cp1252", "replace")


def decode_with_notes(data: bytes, encoding: str | None = None, declared: str | None = None) -> Decoded:
    """A byte-order mark comes first, then the user's `encoding`, UTF-8, what the file has `declared`, and a guess."""
    refuse_known_kinds(data)
    if marked := _marked_encoding(data):
        return data.decode(marked, "replace"), ()
    if encoding:
        return _decode_as_told(data, check_encoding(encoding))
    if wide := _latin_utf16(data):
        return data.decode(wide, "replace"), ()
    text, intact, broken = _as_utf8(data)
    if not broken and not intact:
        for announcement, announced in _ANNOUNCED_ENCODINGS:
            if announcement in data:
                return _guessed(data, announced)
    has_controls = bool(_NEVER_IN_TEXT.search(data, 0, _SAMPLE_BYTES))
    if (broken or has_controls) and (wide := guess_wide_encoding(data, has_controls=has_controls)):
        return _guessed(data, wide)
    _refuse_binary(data)
    if not broken:
        return text, ()
    if declared and intact <= 4 * broken and _fits(data, declared):
        return data.decode(declared, "replace"), ()
    return (text, ()) if intact > broken else _decode_code_page(data)


def opening(data: bytes, count: int) -> str:
    """The first bytes, decoded well enough to show ASCII's characters."""
    return data[:count].decode(_marked_encoding(data) or _latin_utf16(data) or "latin-1", "replace")


def is_wide(data: bytes) -> bool:
    """Whether ASCII's characters take more than a byte each."""
    return (_marked_encoding(data) or _latin_utf16(data) or "").startswith(("utf-16", "utf-32"))


def refuse_known_kinds(data: bytes) -> None:
    for signature, kind in _SIGNATURES:
        if re.match(signature, data, re.DOTALL):
            raise not_text(kind)


def _read_within(file: BinaryIO, most_bytes: int, limit: str | None) -> bytes:
    data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        refuse_known_kinds(data)
        raise over_limit("file", limit or megabytes(most_bytes))
    return data


def _refuse_binary(data: bytes) -> None:
    sample = data[:_SAMPLE_BYTES]
    if len(_NEVER_IN_TEXT.findall(sample)) > len(sample) / 50:
        raise not_text("a binary file")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKED_ENCODINGS if data.startswith(mark)), None)


def _latin_utf16(data: bytes) -> str | None:
    """Without a mark, it shows as a zero in every other byte."""
    sample = data[:_SAMPLE_BYTES]
    for high, low, encoding in ((sample[1::2], sample[::2], "utf-16-le"), (sample[::2], sample[1::2], "utf-16-be")):
        if high.count(0) > len(high) / 2 and len(_NEVER_IN_TEXT.findall(low)) <= len(low) / 10:
            return encoding
    return None


def _as_utf8(data: bytes) -> tuple[str, int, int]:
    """The text, and how many of its characters outside ASCII are intact and how many broken."""
    try:
        text, broken = data.decode(), 0
    except UnicodeDecodeError:
        text = data.decode("utf-8", "replace")
        broken = text.count("\ufffd")
    return text, len(text) - len(text.encode("ascii", "ignore")) - broken, broken


def _fits(data: bytes, encoding: str) -> bool:
    """But for a few damaged characters."""
    text = data.decode(encoding, "replace")
    return text.count("\ufffd") <= (len(text) - len(text.encode("ascii", "ignore"))) / 50


def _decode_as_told(data: bytes, encoding: str) -> Decoded:
    if not encoding.startswith(("utf-16", "utf-32", "iso2022")):
        _refuse_binary(data)
    text = data.decode(encoding, "replace")
    if not _fits(data, encoding):
        return text, (f"Some of the file's bytes are not {encoding}. If the encoding is wrong, {_REMEDY}.",)
    as_utf8, intact, broken = _as_utf8(data)
    if intact and not broken and as_utf8 != text and not encoding.startswith(("utf-16", "utf-32")):
        return text, (f"The file was read as {encoding}, but it looks like UTF-8. Check it without --encoding too.",)
    return text, ()


def _decode_code_page(data: bytes) -> Decoded:
    from disc.documents.encodings.code_pages import WESTERN, guess_code_page

    encoding = guess_code_page(data)
    if encoding not in {WESTERN, None}:
        return _guessed(data, encoding)
    unknown = f"The file's encoding was not recognised, so it was read as Windows-1252. If that is wrong, {_REMEDY}."
    return data.decode(WESTERN, "replace"), () if encoding else (unknown,)


def _guessed(data: bytes, encoding: str) -> Decoded:
    return data.decode(encoding, "replace"), (
        f"The encoding was guessed to be {encoding}. If that is wrong, {_REMEDY}.",
    )
