"""HTML for results. Whatever comes from a visitor or a model passes through `escape`."""

import html
import re
from collections.abc import Iterable, Sequence

from disc.core.display import printable

# Gradio passes HTML through a template, whose syntax must stay text too.
_TEMPLATE_SYNTAX = str.maketrans({character: f"&#{ord(character)};" for character in "${}`\\"})


def escape(text: str) -> str:
    return html.escape(printable(text, keep="\n\r\t")).translate(_TEMPLATE_SYNTAX)


def verbatim(text: str) -> str:
    """With its control characters as they are, for a copy that must line up with a text box. It is never seen."""
    return html.escape(re.sub("[\0\ud800-\udfff]", "\ufffd", text)).translate(_TEMPLATE_SYNTAX)


def card(tone: str, title: str, *paragraphs: str, body: str = "") -> str:
    """`body` is HTML; the rest is text."""
    heading = f"<h3>{escape(title)}</h3>" if title else ""
    lines = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph)
    return f'<div class="card {tone}" role="{"alert" if tone == "problem" else "status"}">{heading}{body}{lines}</div>'


def problem(error: Exception) -> str:
    return card("problem", "That did not work", str(error))


def caption(text: str) -> str:
    return f'<p class="caption" role="status">{escape(text)}</p>'


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f'<table class="numbers">{row(head, "th")}{"".join(row(cells, "td") for cells in rows)}</table>'
