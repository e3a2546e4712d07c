"""What a parser is told about its file."""

from collections.abc import Callable
from dataclasses import dataclass

from disc.documents.document import Document


@dataclass(frozen=True)
class Request:
    """`depth` counts the files that this one lies inside."""

    name: str
    most_text_bytes: int
    encoding: str | None = None
    depth: int = 0


# Reads a file that lies inside another, from its bytes and its name.
ParseInner = Callable[[bytes, str], Document]
