"""The way in: any file, as a `Document`."""

from typing import BinaryIO

from disc.documents import limits
from disc.documents.document import Document, Request
from disc.documents.encodings import check_encoding
from disc.documents.kinds import kind_of
from disc.documents.text_file import read_text_file


def read_document(file: BinaryIO, name: str, *, most_text_bytes: int, encoding: str | None = None) -> Document:
    """`name` is empty for standard input. Each refusal is a ValueError that names the cause and the remedy.

    Threads and processes may call this at the same time.
    """
    encoding = check_encoding(encoding) if encoding else None
    data = file.read(limits.MOST_FILE_BYTES + 1)
    if len(data) > limits.MOST_FILE_BYTES:
        limit = f"{limits.megabytes(most_text_bytes)} of text, or {limits.megabytes(limits.MOST_FILE_BYTES)} in all"
        raise limits.over_limit("file", limit)
    if kind_of(data, name) == "text":
        return read_text_file(data, name, most_text_bytes, encoding)
    from disc.documents.isolation import parse_in_child

    return parse_in_child(data, Request(name, most_text_bytes, encoding))
