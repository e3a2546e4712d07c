"""A ZIP archive, which may be an office document or a folder of files. Members are only ever unpacked into memory."""

import io
import zipfile
from typing import Any, BinaryIO, Literal

from disc.documents import refusals
from disc.documents.refusals import Refusal

ArchiveKind = Literal["word", "open document", "workbook", "slides", "apple", "folder"]

SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_ENCRYPTED_FLAG = 1
# zipfile bounds what these two unpack to at a time. A few kilobytes of bzip2 would become gigabytes.
_SAFE_METHODS = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}
# Some 40,000 names. Each takes ten times its size once it is loaded.
_MOST_LISTING_BYTES = 4 << 20
_CHUNK_BYTES = 1 << 20


class _ShortReads:
    """zipfile takes the list of members in one read, and this is the only way to refuse a huge one."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def read(self, size: int = -1) -> bytes:
        if size > _MOST_LISTING_BYTES:
            raise Refusal("This archive lists too many files. Unpack it, and check the folders that you need.")
        return self._file.read(size)


class ZipArchive:
    def __init__(self, file: BinaryIO) -> None:
        self._zip = zipfile.ZipFile(_ShortReads(file))
        self.members = self._zip.infolist()
        self.by_name = {_plain(member.filename): member for member in self.members}

    def __contains__(self, name: str) -> bool:
        return _plain(name) in self.by_name

    def member(self, name: str) -> zipfile.ZipInfo:
        return self.by_name[_plain(name)]

    @property
    def kind(self) -> ArchiveKind:
        has_manifest = "mimetype" in self or "META-INF/manifest.xml" in self or len(self.members) == 1
        if has_manifest and ("content.xml" in self or "encrypted-package" in self):
            return "open document"
        if "xl/workbook.xml" in self or "xl/workbook.bin" in self:
            return "workbook"
        if "ppt/presentation.xml" in self:
            return "slides"
        if "index/document.iwa" in self:
            return "apple"
        return "word" if "word/document.xml" in self or "_rels/.rels" in self else "folder"

    def unpack(self, member: zipfile.ZipInfo) -> bytes:
        """It gives no more than the size that the member declares, so a caller can limit that beforehand."""
        if member.flag_bits & _ENCRYPTED_FLAG:
            raise refusals.encrypted("archive")
        if member.compress_type not in _SAFE_METHODS:
            raise Refusal("It is packed by a method other than ZIP's usual one. Unpack it, and check the result.")
        unpacked = io.BytesIO()
        with self._zip.open(member) as file:
            while chunk := file.read(_CHUNK_BYTES):
                unpacked.write(chunk)
        return unpacked.getvalue()


def _plain(name: str) -> str:
    return name.replace("\\", "/").lstrip("/").lower()
