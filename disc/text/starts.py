"""Where a model's own words may begin, when something stands in front of them."""

import re
from itertools import chain, islice

import numpy as np

from disc.core.arrays import Positions
from disc.text.cleaning import Cleaned

# The end of a reasoning block, or the start of a long string in JSON. Either may lie far into the text.
_BLOCK_END = re.compile(r"</\w+>|\[/\w+\]|<\|[\w/]+\|>|(?i:done thinking)\W")
_STRING = re.compile(r"(?:\A|\":\s?|\[\s*+)\"(?![^\"]{0,40}\"\s*[,:}\]])")
_MOST_OF_EACH = 2
_LINE_END = re.compile(r"\n\s*")
# A longer line that no blank line follows has merely been wrapped, unless it ends a sentence.
_LONGEST_HEADING = 48
_LINES_RANKED = 40
_AFTER_GREETING = re.compile(r"[:!][*\"]*[ \t]+|[.,?][*\"]*[ \t]+(?=[^\sa-z])|\A\w+(?: \w+){0,2}, ")
_LONGEST_GREETING = 100


def likely_starts(source: Cleaned) -> Positions:
    """Places in the text as given. The likeliest come first, since only a few are tried."""
    text = source.with_line_feeds().text
    pointed = chain(*(islice(pattern.finditer(text), _MOST_OF_EACH) for pattern in (_BLOCK_END, _STRING)))
    lines = _line_starts(text)
    greetings = list(_AFTER_GREETING.finditer(text, 0, min([_LONGEST_GREETING, *lines[:1]])))
    greetings = sorted(greetings, key=lambda each: not each[0].startswith(":"))[:_MOST_OF_EACH]
    # A table of contents or a poem in front must not use up the tries.
    lines[2:_LINES_RANKED] = sorted(
        lines[2:_LINES_RANKED], key=lambda start: "\n" in text[start : start + _LONGEST_HEADING]
    )
    places = [*(each.end() for each in pointed), *lines[:2], *(each.end() for each in greetings), *lines[2:]]
    return source.starts.take(np.array([place for place in places if place < len(text)], int))


def _line_starts(text: str) -> list[int]:
    """Of the lines that do not merely go on with a wrapped one."""
    lines, line_start = [], 0
    for end in _LINE_END.finditer(text):
        line = text[line_start : end.start()].rstrip()
        if end[0].count("\n") > 1 or len(line) <= _LONGEST_HEADING or line[-1] in ".:!?":
            lines.append(end.end())
        line_start = end.end()
    return lines
