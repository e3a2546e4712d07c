"""Messages read after changes that a reader hardly sees, in other spellings, or with other text in front."""

import html
import json
import re
import textwrap
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.marks import pool
from benchmarks.report import parse_options, print_table, share

_THOUGHTS = "The user wants a text, so let me think about what it should say.\n\n" * 12


def wrapped(text: str) -> str:
    paragraphs = (textwrap.fill(paragraph, 72) for paragraph in text.split("\n\n"))
    return ("\n\n".join(paragraphs) + "\n").replace("\n", "\r\n")


def _word_processed(text: str) -> str:
    curly = re.sub(r'(?<!\S)"', "“", text).replace('"', "”").replace("'", "’")
    return wrapped(re.sub(r"(?<=\b\w) ", "\u00a0", curly))


def _random_case(text: str) -> str:
    flips = np.random.default_rng(len(text)).random(len(text)) < 0.5
    return "".join(each.upper() if flip else each.lower() for each, flip in zip(text, flips, strict=True))


def _quoted(text: str) -> str:
    return "On Monday you wrote:\r\n" + re.sub("(?m)^", "> > ", wrapped(text))


def _on_each_line(form: str, text: str) -> str:
    return "\n".join(form.format(number, line) for number, line in enumerate(wrapped(text).splitlines(), 1))


def _as_html(text: str) -> str:
    return "".join(f"<p>{html.escape(each).replace(' ', '&nbsp;')}</p>" for each in text.split("\n\n"))


def _as_events(text: str) -> str:
    return "".join(f"data: {json.dumps({'delta': {'content': word}})}\n\n" for word in re.findall(r"\s*\S+", text))


CHANGES: dict[str, Callable[[str], str]] = {
    "wrapped, with curly quotes and non-breaking spaces": _word_processed,
    "Cyrillic look-alikes": lambda text: text.translate(str.maketrans("aceopxyABEH", "асеорхуАВЕН")),
    "an invisible character after each letter": lambda text: re.sub(r"\w", "\\g<0>\U000e0061", text),
    "random case": _random_case,
    "wrapped and quoted twice in a mail": _quoted,
    "inside a JSON object": lambda text: json.dumps({"id": 7, "text": text}),
    "as HTML, with `&nbsp;` between words": _as_html,
    "with Markdown's backslashes": lambda text: re.sub(r"[-.,!()*_]", r"\\\g<0>", text),
    "with `Ġ` and `Ċ` for whitespace": lambda text: text.replace(" ", "Ġ").replace("\n", "Ċ"),
    "with line numbers": partial(_on_each_line, "{:6}\t{}"),
    "in a terminal's box": partial(_on_each_line, "│ {1:72} │"),
    "as subtitles": partial(_on_each_line, "{0}\n00:00:{0:02},000 --> 00:00:{0:02},900\n{1}\n"),
    "as server-sent events": _as_events,
    "after a greeting": lambda text: f"Sure! Here it is: {text}",
    "after a reasoning block": lambda text: f"<think>\n{_THOUGHTS}</think>\n\n{text}",
}


def main() -> None:
    options = parse_options(__doc__, human=False)
    pools = [pool(kind, options) for kind in ("4 random bytes", "4 bits, paper scheme")]
    rows = (
        [
            name,
            *(share([each.detect(change(each.text())).message == each.message for each in texts]) for texts in pools),
        ]
        for name, change in CHANGES.items()
    )
    print_table(["Change", "Token scheme, 4 bytes", "Paper scheme, 4 bits"], rows)


if __name__ == "__main__":
    main()
