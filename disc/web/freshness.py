"""A verdict names the text that it describes, and static/first_tab.js shows it beside that text alone."""

import re
import zlib

from disc.web import markup


def fingerprint(text: str) -> int:
    """Of the text as a browser's text box holds it."""
    return zlib.crc32(re.sub(r"\r\n?", "\n", text).encode("utf-16-le", "surrogatepass"))


def about(text: str, html: str) -> str:
    return f'<div data-about="{fingerprint(text)}">{html}</div>'


def working(words: str) -> str:
    """It describes no text, so the last evidence stays faded meanwhile."""
    return f'<div class="working">{markup.caption(words)}</div>'
