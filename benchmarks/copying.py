"""Messages read after changes that a reader hardly sees, or with other text in front."""

import json
import re
import textwrap
from collections.abc import Callable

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


CHANGES: dict[str, Callable[[str], str]] = {
    "wrapped, with curly quotes and non-breaking spaces": _word_processed,
    "Cyrillic look-alikes": lambda text: text.translate(str.maketrans("aceopxyABEH", "асеорхуАВЕН")),
    "an invisible character after each letter": lambda text: re.sub(r"\w", "\\g<0>\U000e0061", text),
    "random case": _random_case,
    "wrapped and quoted twice in a mail": _quoted,
    "inside a JSON object": lambda text: json.dumps({"id": 7, "text": text}),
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
