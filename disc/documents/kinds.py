"""Tell a file's format from its content. Its name only settles what the content leaves open."""

import re
from pathlib import PurePath
from typing import Literal

from disc.documents import refusals
from disc.documents.encodings import opening
from disc.documents.refusals import Refusal
from disc.documents.zip_archive import SIGNATURES

Kind = Literal["text", "pdf", "archive", "html", "mail", "notebook"]

_PAGE_START = re.compile(r"(?:\s++|<\?xml[^>]*+>|<!--(?>.*?-->))*+<(?:!doctype\s+html|html)[\s>]", re.I | re.S)
_TAG = re.compile(r"<[a-z!][^<>]*>", re.I)
_HEADERS = re.compile(r"\s*+(?:From .*\n)?((?:[!-9;-~]++:.*+\n(?:[ \t].*+\n)*+)++)")
_WRITTEN_BY_PEOPLE = {"from", "to", "subject", "date"}
_WRITTEN_BY_MAILERS = {"mime-version", "received", "message-id", "content-type", "content-transfer-encoding"}
_ARMOUR = re.compile(r"\s*-----BEGIN PGP MESSAGE-----")
_NOTEBOOK = re.compile(r'\s*+\{\s*+"(?:cells|metadata|nbformat\w*)"\s*+:')
_OPENING_BYTES = 1 << 18


def suffix_of(name: str) -> str:
    return PurePath(name).suffix.lower()


def kind_of(data: bytes, name: str) -> Kind:
    """Refuses the old Office formats and PGP messages. Other unreadable files count as text, and fail to decode."""
    suffix = suffix_of(name)
    if data.startswith(SIGNATURES):
        return "archive"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise _ole_refusal(data)
    if re.match(rb"\s*%PDF-\d", data) or (suffix == ".pdf" and b"%PDF-" in data[:1024]):
        return "pdf"
    start = opening(data, _OPENING_BYTES)
    if _is_mail(start, suffix):
        return "mail"
    if is_pgp_message(start):
        raise Refusal("This is a PGP message, which is encrypted. Decrypt it, and check the result.")
    if _NOTEBOOK.match(start) and (suffix == ".ipynb" or ('"cell_type"' in start and suffix in {"", ".json"})):
        return "notebook"
    if suffix in {".html", ".htm", ".xhtml"} and _TAG.search(start):
        return "html"
    # A model may have written the markup itself, so a file that is named as text stays as it is.
    return "html" if suffix not in {".txt", ".md"} and _PAGE_START.match(start) else "text"


def is_pgp_message(text: str) -> bool:
    return bool(_ARMOUR.match(text))


def _is_mail(start: str, suffix: str) -> bool:
    """A letter that someone typed under "From:" and "To:" is text, all of which counts."""
    start = start.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not (headers := _HEADERS.match(start + "\n")):
        return False
    names = {name.lower() for name in re.findall(r"^([!-9;-~]+):", headers[1], re.M)}
    if suffix in {".eml", ".mbox", ".mht", ".mhtml"}:
        return bool(names & (_WRITTEN_BY_PEOPLE | _WRITTEN_BY_MAILERS))
    closed = start.startswith("\n", headers.end())
    return closed and bool(names & _WRITTEN_BY_MAILERS) and bool(names & {"from", "mime-version"})


def _ole_refusal(data: bytes) -> Refusal:
    """The container lists its streams by name. A mail comes first, as it may hold any of the others."""

    def has(stream: str) -> bool:
        return stream.encode("utf-16-le") in data

    if has("__substg1.0_"):
        return Refusal("This is an Outlook .msg file, which cannot be read. Save it as .eml or .txt.")
    if has("EncryptedPackage"):
        return refusals.encrypted("Office document")
    if has("Workbook") and not has("WordDocument"):
        return refusals.spreadsheet("an old Excel workbook (.xls)")
    return Refusal(
        "This is an old Word (.doc) or other Office file, which cannot be read. Open it, and save it as .docx or PDF."
    )
