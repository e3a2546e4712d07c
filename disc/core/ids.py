"""Ids, which the id scheme hides, and the list of them that a reader needs. docs/format.md gives their bytes."""

import unicodedata
from collections.abc import Iterable
from functools import cached_property
from hashlib import sha256
from itertools import islice
from uuid import UUID

from disc.core.arrays import Words
from disc.core.messages import Message, is_whole_number
from disc.core.prf import CONTEXT_BYTES, pack_contexts

MAX_ID_BYTES = 1024
MOST_IDS = 2_000_000
_LARGEST_NUMBER = 10**MAX_ID_BYTES


def id_bytes(entry: object) -> bytes:
    """An id's text in NFC and UTF-8, with one space between its words. It is empty for a blank one."""
    if not isinstance(entry, str):
        if not (is_whole_number(entry) or isinstance(entry, UUID)):
            raise TypeError(f"An id is text, a whole number or a UUID, not {type(entry).__name__}. Give it as text.")
        if isinstance(entry, int) and abs(entry) >= _LARGEST_NUMBER:
            raise ValueError(f"An id has more than {MAX_ID_BYTES:,} digits, which is the limit. Use a shorter one.")
    try:
        data = " ".join(unicodedata.normalize("NFC", str(entry)).split()).encode()
    except UnicodeEncodeError:
        raise ValueError("An id holds a broken character (a lone surrogate). Retype it.") from None
    if len(data) > MAX_ID_BYTES:
        raise ValueError(f"An id is {len(data):,} bytes, and the limit is {MAX_ID_BYTES:,} bytes. Use a shorter one.")
    return data


def id_digests(ids: Iterable[bytes]) -> Words:
    """What the keyed function takes in place of each id: (ids, 3)."""
    return pack_contexts(b"".join([sha256(each).digest()[:CONTEXT_BYTES] for each in ids]))


class IdList:
    """The different ids of a list, in order and each as it was first given. Blank entries are left out.

    size: how many ids a p-value pays for, if more than are given. A writer checks one id against a list to come.
    """

    def __init__(self, entries: Iterable[Message], size: int = 0) -> None:
        if isinstance(entries, str | bytes) or not isinstance(entries, Iterable):
            raise TypeError(f"among takes a list of ids, not one {type(entries).__name__}. Put it in a list.")
        given, first_given = list(islice(entries, MOST_IDS + 1)), dict[bytes, Message]()
        if len(given) > MOST_IDS:
            raise ValueError(f"The list has more than {MOST_IDS:,} entries, which is the limit. Check it in parts.")
        for number, entry in enumerate(given, 1):
            try:
                first_given.setdefault(b"" if entry is None else id_bytes(entry), entry)
            except (TypeError, ValueError) as error:
                raise type(error)(f"Entry {number:,} of the list: {error}") from None
        first_given.pop(b"", None)
        if not first_given:
            raise ValueError("The list of ids is empty. Give everyone for whom the text may have been written.")
        self.entries = list(first_given.values())
        self.size = max(size, len(self.entries))
        self._ids = list(first_given)

    @classmethod
    def of(cls, among: "Iterable[Message] | IdList | None") -> "IdList | None":
        return among if among is None or isinstance(among, IdList) else cls(among)

    def __repr__(self) -> str:
        return f"IdList(<{len(self.entries):,} ids>)"

    @cached_property
    def digests(self) -> Words:
        return id_digests(self._ids)

    @cached_property
    def sha256(self) -> str:
        """Of the ids with a line feed after each, which for a tidy text file is the file's own."""
        return sha256(b"\n".join([*self._ids, b""])).hexdigest()
