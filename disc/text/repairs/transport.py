"""What mail programs, JSON and terminals add to a text."""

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
