"""Mail (.eml): the body once, then each attachment that can be read."""

import codecs
import re
from email import message_from_bytes, policy
from email.message import EmailMessage
from typing import cast

from disc.documents import limits, unchecked
from disc.documents.document import Document, ParseInner
from disc.documents.encodings import decode_with_notes, is_wide
from disc.documents.encodings.labels import labelled_encoding
from disc.documents.kinds import is_pgp_message
from disc.documents.paragraphs import ParagraphBuilder, split_paragraphs
from disc.documents.refusals import Refusal
from disc.documents.web_page import read_web_page

_MAILBOX_SEAM = re.compile(rb"^From \S+ .{0,60}\d\d:\d\d.{0,20}\n(?=[!-9;-~]+:)", re.M)
_TRANSFER = "Content-Transfer-Encoding"
_PADDED_BREAK = re.compile(rb"=[ \t]+\r?\n")
_SIGNATURES = {"application/pgp-signature", "application/pkcs7-signature", "application/x-pkcs7-signature"}
_ENVELOPES = {"multipart/encrypted", "application/pkcs7-mime", "application/x-pkcs7-mime"}
_LONGEST_NAME = 80


def read_mail(data: bytes, encoding: str | None, parse_inner: ParseInner) -> Document:
    if is_wide(data):
        data = decode_with_notes(data)[0].encode()
    data = data.removeprefix(codecs.BOM_UTF8).lstrip().replace(b"\r\r\n", b"\r\n")
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    walk = _Walk(encoding, parse_inner)
    for source in filter(None, _MAILBOX_SEAM.split(data) if data.startswith(b"From ") else [data]):
        walk.visit(message_from_bytes(source, policy=policy.default))
    document = walk.builder.document()
    if not document.text and walk.unread:
        raise Refusal(" ".join(walk.unread))
    return Document(document.text, document.unit, document.parts, (*document.notes, *dict.fromkeys(walk.unread)))


class _Walk:
    def __init__(self, encoding: str | None, parse_inner: ParseInner) -> None:
        self.encoding, self.parse_inner = encoding, parse_inner
        self.builder = ParagraphBuilder()
        self.unread: list[str] = []
        self.attachments = 0

    def visit(self, part: EmailMessage) -> None:
        kind = part.get_content_type()
        if kind in _ENVELOPES:
            self._leave_sealed(signed=part.get_param("smime-type") == "signed-data")
        elif part.is_multipart():
            self._visit_parts(part)
        elif kind in {"text/plain", "text/html"} and not part.is_attachment():
            self.builder.write_document(self._body(part))
        elif part.get_content_maintype() == "multipart":
            self.unread.append("Parts of the mail were not checked, since it is damaged. Get a new copy.")
        elif kind not in _SIGNATURES:
            self._attach(part)

    def _visit_parts(self, whole: EmailMessage) -> None:
        parts = cast(list[EmailMessage], whole.get_payload())
        if any(type(defect).__name__ == "CloseBoundaryNotFoundDefect" for defect in whole.defects):
            self.unread.append("The mail is incomplete, so its end was not checked. Get a new copy.")
        if whole.get_content_type() == "multipart/alternative" and parts:
            chosen = self._best_version(parts)
            # Apple Mail puts attachments inside the HTML version.
            others = [each for part in parts if part is not chosen for each in part.walk() if each.get_filename()]
            parts = [chosen, *others]
        elif whole.get_content_type() == "multipart/related":
            # The rest are the page's pictures and styles.
            parts = parts[:1] + [part for part in parts[1:] if not _is_decoration(part)]
        # What lies in a version that was not chosen is the same text, but for its pictures.
        visited = {id(each) for part in parts for each in part.walk()}
        if any(each.get_content_maintype() == "image" and id(each) not in visited for each in whole.walk()):
            self.builder.notes.append(unchecked.pictures())
        for part in parts:
            self.visit(part)

    def _best_version(self, versions: list[EmailMessage]) -> EmailMessage:
        """Plain text is nearest to what was typed, unless it only says to open the HTML."""

        def merit(version: EmailMessage) -> int:
            bodies = [part for part in version.walk() if part.get_content_type() in {"text/plain", "text/html"}]
            length = sum(len(self._body(part).text) for part in bodies if not part.is_attachment())
            return length * (5 if version.get_content_type() == "text/plain" else 4)

        return max(versions, key=merit)

    def _body(self, part: EmailMessage) -> Document:
        data, declared = _content(part), labelled_encoding(part.get_content_charset())
        # A mail program knows what it wrote, so the user's encoding is for parts that do not say.
        encoding = declared if declared in {"utf-7", "hz"} else None if declared else self.encoding
        try:
            if part.get_content_type() == "text/html":
                return read_web_page(data, encoding, declared)
            text, notes = decode_with_notes(data, encoding, declared)
        except ValueError as error:
            self.unread.append(f"A part of the mail was not checked. {error}")
            return Document("")
        if is_pgp_message(text):
            self._leave_sealed(signed=False)
            return Document("")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        if str(part.get_param("format")).lower() == "flowed":
            text = _unflow(text, delete_space=str(part.get_param("delsp")).lower() == "yes")
        return Document(text, "paragraph", split_paragraphs(text), notes)

    def _attach(self, part: EmailMessage) -> None:
        self.attachments += 1
        if self.attachments > limits.MOST_ATTACHMENTS:
            self.unread.append(f"Attachments after the first {limits.MOST_ATTACHMENTS} were not checked. Save them.")
            return
        name = part.get_filename() or ""
        label = repr(name[-_LONGEST_NAME:] or part.get_content_type())
        try:
            document = self.parse_inner(self._attached_file(part), name)
        except ValueError as error:
            self.unread.append(f"The attachment {label} was not checked. {error}")
            return
        first = self.builder.count() + 1
        self.builder.write_document(document)
        self.builder.notes.append(f"The attachment {label} was checked too, and starts at paragraph {first:,}.")

    @staticmethod
    def _attached_file(part: EmailMessage) -> bytes:
        """Mail programs often call any text file Latin-1 or ASCII, so only another label is believed."""
        data, declared = _content(part), labelled_encoding(part.get_content_charset())
        if declared in {None, "cp1252", "utf-8"} or part.get_content_maintype() != "text":
            return data
        return decode_with_notes(data, None, declared)[0].encode("utf-8", "replace")

    def _leave_sealed(self, *, signed: bool) -> None:
        state = "wrapped in an S/MIME signature" if signed else "encrypted"
        self.unread.append(
            f"The mail is {state}, so its text was not checked. Open it in a mail program, and paste the text."
        )


def _content(part: EmailMessage) -> bytes:
    # The library decodes nothing if a space or a comment follows the name.
    if name := re.match(r"\s*([\w-]+)", str(part.get(_TRANSFER, "")).lower()):
        part.replace_header(_TRANSFER, name[1])
    data = cast(bytes | None, part.get_payload(decode=True)) or b""
    quoted = part.get(_TRANSFER) == "quoted-printable"
    # Servers may pad lines, and the library then misses that "=" ends one.
    padded = quoted and _PADDED_BREAK.search(str(part.get_payload()).encode("ascii", "replace"))
    return _PADDED_BREAK.sub(b"", data) if padded else data


def _is_decoration(part: EmailMessage) -> bool:
    return part.get_content_maintype() in {"image", "font"} or part.get_content_type() == "text/css"


def _unflow(text: str, *, delete_space: bool) -> str:
    """RFC 3676: a line that ends in a space goes on in the next, if that is quoted as deeply."""
    pieces: list[str] = []
    open_depth = None
    for line in text.split("\n"):
        depth = len(line) - len(line.lstrip(">"))
        words = line[depth:].removeprefix(" ")
        if depth != open_depth or not words:
            pieces.append("\n")
        open_depth = depth if words.endswith(" ") and words != "-- " else None
        pieces.append(words[:-1] if delete_space and open_depth is not None else words)
    return "".join(pieces)
