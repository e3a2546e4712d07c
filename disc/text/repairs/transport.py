"""What mail programs, JSON, streams, terminals and a wrong encoding add to a text."""

import re
from collections.abc import Callable

from disc.text.cleaning import Cleaned

_QUOTE_MARKS = re.compile(r"^ {0,3}(?:> ?){0,30}> ?", re.MULTILINE)
_ESCAPE = re.compile(
    r"\\u((?i:d[89ab][0-9a-f]{2}))\\u((?i:d[c-f][0-9a-f]{2}))"
    r"|\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2})"
    r"|\\([nrt\"'/\\])"
)
_LETTER_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_DEEPEST_ESCAPING = 3
# In LaTeX and in Windows paths, only a few of the backslashes happen to start an escape.
_LEAST_SHARE_OF_ESCAPES = 0.9
# ECMA-48: a control sequence, a command such as a link with its terminator, and the short escapes.
_TERMINAL_CODE = re.compile(r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)|\x1b[ -/]*[0-~]")
# Each byte above 127 as Windows-1252 shows it, or Latin-1 does.
_BYTE_OF = {
    shown: byte for byte in range(128, 256) for shown in (chr(byte), bytes([byte]).decode("cp1252", "ignore")) if shown
}
_FOLLOWER = f"[{''.join(shown for shown, byte in _BYTE_OF.items() if byte < 0xC0)}]"
_GARBLED = re.compile(f"[Â-ß]{_FOLLOWER}|[à-ï]{_FOLLOWER}{{2}}|[ð-ô]{_FOLLOWER}{{3}}|â€(?!{_FOLLOWER})")
# An event of a stream: one or more lines of data, and the other fields and blank lines around them.
_EVENT_FIELDS = r"(?:(?:event|id|retry)?:.*+\n|\n){0,12}+"
_DATA_LINE = re.compile(rf"^{_EVENT_FIELDS}data:(.*+)(\n(?=data:))?{_EVENT_FIELDS}", re.MULTILINE)
_FEWEST_EVENTS = 8


def restore_utf8(source: Cleaned) -> Cleaned:
    """Also if it was garbled twice. A closing quotation mark often loses its last byte, which has no character."""
    for _ in range(0 if source.text.isascii() else 2):
        runs = ((each, bytes(map(_BYTE_OF.__getitem__, each[0]))) for each in _GARBLED.finditer(source.text))
        letters = ((each, "”" if each[0] == "â€" else data.decode("utf-8", "ignore")) for each, data in runs)
        source = source.edited([(*each.span(), letter) for each, letter in letters if letter])
    return source


def join_events(source: Cleaned) -> Cleaned:
    """Server-sent events whose data is plain text. The lines of one event are lines of the text too."""
    lines = list(_DATA_LINE.finditer(source.text)) if source.text.count("data:") >= _FEWEST_EVENTS else []
    if len(lines) < _FEWEST_EVENTS:
        return source
    # The standard drops one space after the colon, but some servers write none there.
    skipped = int(all(line[1][:1] in ("", " ") for line in lines))
    has_spaces = sum(" " in line[1][skipped:][:1] + line[1][skipped:][-1:] for line in lines) > len(lines) / 8
    has_events = not all(line[2] for line in lines[:-1])
    edits = []
    for line in lines:
        start, stop = line.span(1)
        piece = line[1][skipped:]
        edits.append((line.start(), stop if piece == "[DONE]" else min(start + skipped, stop), ""))
        is_break = line[2] if has_events else not piece
        edits += [(stop, line.end(), "\n" if is_break else "" if has_spaces else " ")] * (stop < line.end())
    return source.edited(edits)


def unquote(source: Cleaned) -> Cleaned:
    return source.without(_QUOTE_MARKS.finditer(source.text)) if ">" in source.text else source


def strip_terminal_codes(source: Cleaned) -> Cleaned:
    return source.without(_TERMINAL_CODE.finditer(source.text))


def unescape(source: Cleaned) -> Cleaned:
    """Undo JSON escapes."""
    for _ in range(_DEEPEST_ESCAPING):
        before, source = source, undo_escapes(source, _ESCAPE, _unescaped)
        if source is before:
            break
    return source


def undo_escapes(source: Cleaned, escape: re.Pattern[str], meaning: Callable[[re.Match[str]], str]) -> Cleaned:
    """Only if nearly every backslash starts one."""
    backslashes = source.text.count("\\") - source.text.count("\\\\")
    escapes = [(*match.span(), meaning(match)) for match in escape.finditer(source.text)] if backslashes else []
    # A pair of surrogates has two backslashes.
    enough = sum(1 + (each > "\uffff") for *_, each in escapes) >= _LEAST_SHARE_OF_ESCAPES * backslashes
    return source.edited(escapes) if enough else source


def _unescaped(escape: re.Match[str]) -> str:
    high, low, number, sign = escape.groups()
    if high:
        return bytes.fromhex(high + low).decode("utf-16-be")
    return chr(int(number[1:], 16)) if number else _LETTER_ESCAPES.get(sign, sign)
