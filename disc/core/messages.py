"""Messages of text, bytes or a number, and the header value that records their type and length."""

import numbers
import re
from dataclasses import dataclass
from typing import TypeGuard
from uuid import UUID

Message = str | bytes | int | UUID
"""Only the id scheme takes a UUID."""

MESSAGE_TYPES = ("text", "integer", "bytes")
MAX_BYTES = 32
_TYPES = (str, bytes, int)
HEADERS = len(_TYPES) * MAX_BYTES
_TOO_LONG = (
    "Shorten it: a letter outside ASCII takes 2 to 4 bytes. Or, if the reader will have a list of the possible "
    'messages, choose the id scheme (scheme "id", or the page\'s tab "Who leaked it?"), which takes 1,024 bytes.'
)


def header_length(header: int) -> int:
    return header % MAX_BYTES + 1


def is_whole_number(value: object) -> TypeGuard[int]:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


@dataclass(frozen=True)
class Payload:
    """A message as it is hidden: its bytes, and a header value for its type and length."""

    header: int
    data: bytes

    @classmethod
    def of(cls, message: object) -> "Payload":
        kind, data = _serialise(message)
        if not 1 <= len(data) <= MAX_BYTES:
            remedy = _TOO_LONG if data else "Give at least 1 character."
            raise ValueError(f"The message is {len(data)} bytes, and the limit is 1 to {MAX_BYTES} bytes. {remedy}")
        return cls(_TYPES.index(kind) * MAX_BYTES + len(data) - 1, data)

    def message(self) -> Message:
        kind = _TYPES[self.header // MAX_BYTES]
        if kind is str:
            return self.data.decode("utf-8", "replace")
        return self.data if kind is bytes else int.from_bytes(self.data, "big")

    def could_be_written(self) -> bool:
        """False for bytes that no message turns into: broken UTF-8, or a number with a leading zero."""
        return _serialise(self.message())[1] == self.data


def _serialise(message: object) -> tuple[type, bytes]:
    if isinstance(message, str):
        try:
            return str, message.encode()
        except UnicodeEncodeError:
            raise ValueError("The message holds a broken character (a lone surrogate). Retype it.") from None
    if isinstance(message, bytes | bytearray):
        return bytes, bytes(message)
    if not is_whole_number(message):
        raise TypeError(f"A message is text, bytes or a non-negative integer, not {type(message).__name__}.")
    number = int(message)
    if number < 0:
        raise ValueError("A number as a message must be 0 or more. Pass a negative one as text.")
    return int, number.to_bytes(max(1, (number.bit_length() + 7) // 8), "big")


def is_digits(typed: str) -> bool:
    return bool(re.fullmatch(r"\s*[0-9]{1,100}\s*", typed))


def check_type(kind: object) -> None:
    if kind not in (None, *MESSAGE_TYPES):
        raise ValueError(f"The message type must be one of {', '.join(MESSAGE_TYPES)}.")


def parse(typed: str, kind: str | None) -> Message:
    """What was typed, as one of MESSAGE_TYPES. None keeps it as text."""
    if kind == "bytes":
        try:
            return bytes.fromhex(typed)
        except ValueError:
            raise ValueError("A message of bytes must be given in hex, such as 00ff3a.") from None
    if kind == "integer" and not is_digits(typed):
        raise ValueError("A message that is an integer must be given in digits, such as 2024, and fit in 32 bytes.")
    check_type(kind)
    return int(typed) if kind == "integer" else typed


def to_json(message: Message | None) -> str | int | None:
    if isinstance(message, bytes):
        return message.hex()
    return int(message) if is_whole_number(message) else None if message is None else str(message)


def type_name(message: Message | None) -> str | None:
    if message is None:
        return None
    return "bytes" if isinstance(message, bytes) else "integer" if is_whole_number(message) else "text"
