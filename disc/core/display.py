"""Results in plain words that are safe to show, on the page and in a terminal."""

import math
import re
from collections.abc import Sequence
from pathlib import PurePath

from disc.core.messages import Message

# Controls and direction overrides: they could move a terminal's cursor or disguise the words around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

_LARGEST_WRITTEN_OUT = 4

HEADLINES = {
    "none": "No watermark found",
    "read": "Watermark found, message read",
    "unsure": "Watermark found, message unsure",
}
SENTENCE_VERDICTS = {"marked": "marked", "unmarked": "not marked", "unclear": "too predictable to tell"}


def printable(text: str, keep: str = "") -> str:
    """`text` with control characters, other than those in `keep`, spelled out as escapes."""
    return _UNPRINTABLE.sub(lambda match: match[0] if match[0] in keep else ascii(match[0])[1:-1], text)


def show_message(message: Message) -> str:
    if isinstance(message, str):
        return printable(message)
    return message.hex(" ") + " (bytes)" if isinstance(message, bytes) else str(message)


def show_p_value(log10_p: float) -> str:
    return f"{10**log10_p:.2g}" if log10_p > -3 else _with_exponent(log10_p)


def show_rate(fpr: float) -> str:
    """Such as "1 in 1,000"."""
    return f"1 in {1 / fpr:,.0f}" if 1e-9 <= fpr <= 0.5 and math.isclose(1 / fpr, round(1 / fpr)) else f"{fpr:g}"


def show_factor(log10: float) -> str:
    """With two digits, as a p-value has."""
    return f"{float(f'{10**log10:.2g}'):,g}" if abs(log10) < _LARGEST_WRITTEN_OUT else _with_exponent(log10)


def _with_exponent(log10: float) -> str:
    mantissa, _, carry = f"{10 ** (log10 % 1):.1e}".partition("e")
    return f"{mantissa}e{math.floor(log10) + int(carry)}"


def message_label(outcome: str, scheme: str) -> str:
    if outcome != "read":
        return "Best guess, which may be wrong"
    return "Written for" if scheme == "id" else "Message"


def show_doubts(doubtful_bytes: tuple[int, ...]) -> str:
    places = ", ".join(str(place + 1) for place in doubtful_bytes)
    return f"Doubtful bytes, counted from 1: {places}." if places else ""


def headline(outcomes: Sequence[str]) -> str:
    """For a text whose marks have these outcomes."""
    if len(outcomes) < 2:
        return HEADLINES[outcomes[0] if outcomes else "none"]
    unsure = outcomes.count("unsure")
    if 0 < unsure < len(outcomes):
        return (
            f"{len(outcomes):,} watermarks found, {counted(len(outcomes) - unsure, 'message')} read, {unsure:,} unsure"
        )
    return f"{len(outcomes):,} watermarks found, messages {'unsure' if unsure else 'read'}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def short_name(model: str) -> str:
    return PurePath(model).name or model
