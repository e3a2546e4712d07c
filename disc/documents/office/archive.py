"""The ZIP archive around a Word or OpenDocument file, and the XML in it."""

import io
import zipfile
from typing import TypeAlias

from lxml import etree
from lxml.etree import _Element

from disc.documents import limits, refusals
from disc.documents.refusals import Refusal

Element: TypeAlias = _Element
_ENCRYPTED_FLAG = 1


class Archive:
    """Unpacks only the members that are asked for, and only into memory."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._members = {_plain(member.filename): member for member in self._zip.infolist()}
        self._room = limits.MOST_UNPACKED_BYTES

    def __contains__(self, name: str) -> bool:
        return _plain(name) in self._members

    def read(self, name: str) -> bytes:
        member = self._members[_plain(name)]
        if member.flag_bits & _ENCRYPTED_FLAG:
            raise refusals.encrypted("archive")
        # zipfile gives no more than the size that a member declares.
        self._room -= member.file_size
        if self._room < 0:
            raise limits.over_limit("document", f"{limits.megabytes(limits.MOST_UNPACKED_BYTES)} when unpacked")
        with self._zip.open(member) as file:
            return file.read(member.file_size + 1)

    def xml(self, name: str) -> Element:
        parser = etree.XMLParser(
            resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True, remove_pis=True
        )
        try:
            root = etree.fromstring(self.read(name), parser)
        except etree.XMLSyntaxError as error:
            if error.code == etree.ErrorTypes.ERR_NO_MEMORY:
                raise MemoryError from error
            if error.code == etree.ErrorTypes.ERR_RESOURCE_LIMIT:
                raise _unsafe("is nested too deeply or expands too far") from error
            raise
        if next(root.iter(etree.Entity), None) is not None:
            raise _unsafe("uses entities of its own, which are not expanded")
        return root


def local_name(element: Element) -> str:
    """The namespaces differ between versions of a format, and the names do not."""
    return str(element.tag).rpartition("}")[2]


def _plain(name: str) -> str:
    return name.replace("\\", "/").lstrip("/").lower()


def _unsafe(fault: str) -> Refusal:
    return Refusal(f"This document's XML {fault}. Open it and save it again, or copy and paste the text.")
