"""The ZIP archive around an office document, and the XML in it."""

import io
from typing import TypeAlias

from lxml import etree
from lxml.etree import _Element

from disc.documents import limits
from disc.documents.refusals import Refusal
from disc.documents.zip_archive import ZipArchive

Element: TypeAlias = _Element


class Archive(ZipArchive):
    """Unpacks only the members that are asked for, within one limit for them all."""

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self._room = limits.MOST_UNPACKED_BYTES

    def reserve(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise limits.over_limit("document", f"{limits.megabytes(limits.MOST_UNPACKED_BYTES)} when unpacked")

    def read(self, name: str) -> bytes:
        self.reserve(self.member(name).file_size)
        return self.unpack(self.member(name))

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


def _unsafe(fault: str) -> Refusal:
    return Refusal(f"This document's XML {fault}. Open it and save it again, or copy and paste the text.")
