"""Recognise UTF-16 and UTF-32 in any script, where no byte-order mark tells."""

import codecs
import unicodedata
from collections import Counter

_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_SAMPLE_BYTES = 4096
# With nothing else to go by, a few letters of a code page can pass for ideographs.
_FEWEST_BYTES = 40
_LEAST_SHARE = 0.9


def guess_wide_encoding(data: bytes, *, has_controls: bool) -> str | None:
    """`has_controls` says that some bytes would be control characters in any other encoding."""
    if len(data) < (4 if has_controls else _FEWEST_BYTES):
        return None
    if not has_controls and _looks_narrow(data[:_SAMPLE_BYTES]):
        return None
    shares = {encoding: _everyday_share(data[:_SAMPLE_BYTES], encoding) for encoding in _ENCODINGS}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= _LEAST_SHARE else None


def _everyday_share(sample: bytes, encoding: str) -> float:
    try:
        counts = Counter(codecs.getincrementaldecoder(encoding)().decode(sample))
    except UnicodeDecodeError:
        return 0
    # Any two letters of ASCII make an ideograph, and a text that repeats a few would make everyday ones by chance.
    if len(counts) < 4 or (encoding.startswith("utf-16") and _reads_as_ascii(sample)):
        return 0
    return sum(count for character, count in counts.items() if _is_everyday(character)) / counts.total()


def _looks_narrow(sample: bytes) -> bool:
    """Mostly ASCII, or with the spaces of a text in one-byte letters."""
    return sum(byte > 127 for byte in sample) < len(sample) / 20 or sample.count(b" ") > len(sample) / 10


def _reads_as_ascii(sample: bytes) -> bool:
    return sum(byte == 32 or 97 <= byte <= 122 for byte in sample) > 0.75 * len(sample)


def _is_everyday(character: str) -> bool:
    """Other bytes make mostly rare ideographs and syllables, which the national character sets leave out."""
    if "\u2070" <= character <= "\uffff":
        return (
            character == "\ufe0f"
            or any(character.encode(each, "ignore") for each in ("gb2312", "shift_jis", "big5"))
            or (len(character.encode("euc_kr", "ignore")) == 2)
        )
    return character in "\t\n\r" or unicodedata.category(character) not in {"Cc", "Cn", "Co"}
