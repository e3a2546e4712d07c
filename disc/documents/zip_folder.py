"""A ZIP archive as a folder. Its files are listed first and unpacked one at a time, and their names are only shown."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import BinaryIO

from disc.documents import limits, refusals
from disc.documents.kinds import suffix_of
from disc.documents.refusals import Refusal
from disc.documents.zip_archive import SIGNATURES, ZipArchive

_UTF8_FLAG = 1 << 11
_LONGEST_NAME = 1000


@dataclass(frozen=True)
class Member:
    """A file in an archive, or with an `error` one that cannot be had.

    `path` joins the names that lead to it, and `route` has its place in the list of each archive on the way.
    """

    path: str
    size: int = 0
    route: tuple[int, ...] = ()
    error: str = ""

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    def source(self, archive: str) -> str:
        return f"{archive}/{self.path}" if self.path else archive

    def open(self, archive: BinaryIO) -> BinaryIO:
        if self.error:
            raise Refusal(self.error)
        for index in self.route:
            with _refusing_damage():
                opened = ZipArchive(archive)
                archive = io.BytesIO(opened.unpack(opened.members[index]))
        return archive


def list_members(file: BinaryIO, encoding: str | None, most_file_bytes: int) -> list[Member] | None:
    """None if `file` is no such archive. `encoding` is tried on names that are not Unicode."""
    is_zip = file.read(4) in SIGNATURES
    with suppress(Refusal):  # Reading it as a document names the fault.
        with _refusing_damage():
            archive = ZipArchive(file) if is_zip else None
        if archive and archive.kind == "folder":
            return list(_Listing(encoding, most_file_bytes).members(archive, Member("")))
    return None


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:
        # zipfile fails on damaged archives in many ways.
        raise refusals.damaged("archive") from error


class _Listing:
    """The limits hold for an archive and all those inside it together."""

    def __init__(self, encoding: str | None, most_file_bytes: int) -> None:
        self._encoding, self._most_file_bytes = encoding, most_file_bytes
        self._bytes = self._entries = 0

    def members(self, archive: ZipArchive, outer: Member) -> Iterator[Member]:
        entries = [(self._name(each), index, each) for index, each in enumerate(archive.members)]
        self._entries += len(entries)
        for name, index, entry in sorted(entries, key=lambda each: each[:2]):
            if name.endswith("/"):
                continue
            member = Member(f"{outer.path}/{name}".lstrip("/"), entry.file_size, (*outer.route, index))
            try:
                self._count(member)
                inner = self._inner_archive(archive, entry, member)
            except Refusal as refusal:
                yield Member(member.path, member.size, error=str(refusal))
            else:
                yield from (inner and list(self.members(inner, member))) or [member]

    def _count(self, member: Member) -> None:
        if member.size > self._most_file_bytes:
            raise limits.over_limit("file", limits.megabytes(self._most_file_bytes))
        if self._bytes + member.size > limits.MOST_ARCHIVE_BYTES:
            raise limits.over_limit("archive", f"{limits.megabytes(limits.MOST_ARCHIVE_BYTES)} when unpacked")
        self._bytes += member.size

    def _inner_archive(self, archive: ZipArchive, entry: zipfile.ZipInfo, member: Member) -> ZipArchive | None:
        if suffix_of(member.name) != ".zip" or member.name.startswith("."):
            return None
        if len(member.route) >= limits.DEEPEST_ARCHIVE:
            raise Refusal(f"Archives are opened {limits.DEEPEST_ARCHIVE} deep. Unpack this one, and check its files.")
        if self._entries > limits.MOST_ARCHIVE_ENTRIES:
            raise limits.over_limit("archive", f"{limits.MOST_ARCHIVE_ENTRIES:,} names")
        with _refusing_damage():
            data = archive.unpack(entry)
            inner = ZipArchive(io.BytesIO(data)) if data.startswith(SIGNATURES) else None
        return inner if inner and inner.kind == "folder" else None

    def _name(self, entry: zipfile.ZipInfo) -> str:
        """macOS writes UTF-8 without saying so, and Windows its own code page."""
        name = entry.filename
        for encoding in () if entry.flag_bits & _UTF8_FLAG else filter(None, ("utf-8", self._encoding)):
            with suppress(UnicodeError):
                name = name.encode("cp437").decode(encoding)
                break
        return name.replace("\\", "/")[-_LONGEST_NAME:]
