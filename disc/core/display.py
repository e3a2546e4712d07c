"""Between people and messages: read what was typed, and put results into safe, plain words."""

import math
import re

from disc.core.messages import Message
from disc.result import Detection
from disc.schemes import PaperScheme, Scheme

# Controls and direction overrides: they could move a terminal's cursor or disguise the words around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
MESSAGE_TYPES = ("text", "integer", "bytes")

HEADLINES = {
    "none": "No watermark found",
    "read": "Watermark found, message read",
    "unsure": "Watermark found, message unsure",
}


def printable(text: str, keep: str = "") -> str:
    """`text` with control characters, other than those in `keep`, spelled out as escapes."""
    return _UNPRINTABLE.sub(lambda match: match[0] if match[0] in keep else ascii(match[0])[1:-1], text)


def parse_message(typed: str, scheme: Scheme, kind: str | None = None) -> Message:
    """The paper scheme takes digits as a number. The token scheme keeps what was typed, unless `kind` says."""
    digits = re.fullmatch(r"\s*[0-9]{1,100}\s*", typed)
    if kind == "bytes":
        try:
            return bytes.fromhex(typed)
        except ValueError:
            raise ValueError("A message of bytes must be given in hex, such as 00ff3a.") from None
    if kind == "integer" and not digits:
        raise ValueError("A message that is an integer must be given in digits, such as 2024, and fit in 32 bytes.")
    if kind not in (None, *MESSAGE_TYPES):
        raise ValueError(f"The message type must be one of {', '.join(MESSAGE_TYPES)}.")
    return int(typed) if digits and (kind == "integer" or isinstance(scheme, PaperScheme)) else typed


def show_message(message: Message) -> str:
    if isinstance(message, str):
        return printable(message)
    return message.hex(" ") + " (bytes)" if isinstance(message, bytes) else str(message)


def show_p_value(log10_p: float) -> str:
    if log10_p > -3:
        return f"{10**log10_p:.2g}"
    mantissa, _, carry = f"{10 ** (log10_p % 1):.1e}".partition("e")
    return f"{mantissa}e{math.floor(log10_p) + int(carry)}"


def show_doubts(found: Detection) -> str:
    places = ", ".join(str(place + 1) for place in found.doubtful_bytes)
    return f"Doubtful bytes, counted from 1: {places}." if places else ""
