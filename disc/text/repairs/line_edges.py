"""What is put on every line of a text: a subtitle's timing, a box's border, a log's prefix, a line's number."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, takewhile

from disc.text.cleaning import Cleaned

Edit = tuple[int, int, str]

_FEWEST_LINES = 3
_SHORTEST_WRAPPED_LINE, _LONGEST_WRAPPED_LINE = 25, 200
_FULL_LINE = 0.7
_STOPS = (*".!?:;。",)

_TIME = r"\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d{1,3})?"
# A cue may have a name above its timing, and settings after it.
_CUE = rf"(?:(?:(?<=\n\n)|(?<=\A\n))\S++\n)?{_TIME} ?--> ?{_TIME}(?: +\w+:\S+)*+"
_HEADER = r"(?<=\A\n)WEBVTT.*+(?:\n\w++: .*+)*+"
_TIMING = re.compile(rf"\n\n?(?:{_HEADER}|{_CUE}|\[?{_TIME}(?:,{_TIME})?\]?) *+$", re.MULTILINE)
_BORDER = re.compile(r"[\u2500-\u259f]++ ?")

# Its group is the first word or sign, or the empty string for a number.
_LINE = re.compile(r"^[^\S\n]*+(?:\d+()|([^\W\d]+|.))?.*", re.MULTILINE)
_WORD_OR_SIGN = re.compile(r"\s*+(?:\d+|([^\W\d]+|\S))")
_LONGEST_EDGE = 120
_TIME_STAMP = re.compile(rf"[\s\[(]*+(?:\d++[-/.]\d++[-/.]\d++[ T])?{_TIME}")
# Such as "12" or "12 |", but not a list's "12." or a table's "12,".
_LINE_NUMBER = re.compile(r"\s*+(\d{1,9})(?![.),;])\W*")

_NUMBER = re.compile(r"[1-9](?<!\S.)\d{0,4}(?!\S)[ \t]?")
# By the step: each line has a number, or every fifth.
_FEWEST_NUMBERS = {1: 6, 5: 4}


def strip_timings(source: Cleaned) -> Cleaned:
    """Lines that hold only a time, and the blank lines before them."""
    # The line feed in front lets the first line match as the others do.
    timings = [(max(each.start() - 1, 0), each.end() - 1, "") for each in _TIMING.finditer(f"\n{source.text}")]
    return source.edited(timings) if len(timings) >= _FEWEST_LINES else source


def strip_borders(source: Cleaned) -> Cleaned:
    return source.without(_BORDER.finditer(source.text))


def strip_repeated_edges(source: Cleaned) -> Cleaned:
    """What lines in a row all begin with, and then also what they end with. Any number counts as the same."""
    edits: list[Edit] = []
    for first, group in groupby(_LINE.finditer(source.text), lambda line: line[2] or line[1]):
        if first is not None and len(lines := list(group)) >= _FEWEST_LINES:
            edits += _edges_of(lines)
    return source.edited(edits)


def _edges_of(lines: list[re.Match[str]]) -> Iterator[Edit]:
    heads = _shared_starts([line[0] for line in lines])
    rests = [line[0].removeprefix(head).rstrip() for line, head in zip(lines, heads, strict=True)]
    tails = [tail[::-1] for tail in _shared_starts([rest[::-1] for rest in rests])]
    if any(tail.endswith(_STOPS) for tail in tails):
        tails = [""] * len(lines)
    bodies = [rest.removesuffix(tail).rstrip() for rest, tail in zip(rests, tails, strict=True)]
    has_signs = not heads[0].replace(" ", "").isalpha()
    if _are_numbered(heads) or (has_signs and _are_wrapped([body.strip() for body in bodies])):
        for line, head, body, tail in zip(lines, heads, bodies, tails, strict=True):
            yield line.start(), line.start() + len(head) + body.startswith((" ", "\t")), ""
            if tail:
                yield line.start() + len(head) + len(body), line.end(), ""


def _shared_starts(texts: list[str]) -> list[str]:
    """Of each text, the words and signs that all of them start with. Empty texts have no say."""
    words = [list(_WORD_OR_SIGN.finditer(text, 0, _LONGEST_EDGE)) for text in texts]
    columns = zip(*([word[1] for word in each] for each in words if each), strict=False)
    count = len(list(takewhile(lambda column: len(set(column)) == 1, columns)))
    return [text[: each[count - 1].end()] if count and each else "" for text, each in zip(texts, words, strict=True)]


def _are_numbered(heads: list[str]) -> bool:
    """By their times, or by numbers that count up."""
    if all(map(_TIME_STAMP.match, heads)):
        return True
    numbers = [int(number[1]) for head in heads if (number := _LINE_NUMBER.fullmatch(head))]
    return len(numbers) == len(heads) and all(after == before + 1 for before, after in pairwise(numbers))


def _are_wrapped(lines: list[str]) -> bool:
    """Whether sentences run from one full line to the next, as they do not in a list or a dialogue."""
    pairs = zip(_full(list(map(len, lines))), pairwise(lines), strict=False)
    running = sum(
        is_full and not line.endswith(_STOPS) and following[:1].isalpha() and not following[0].isupper()
        for is_full, (line, following) in pairs
    )
    return running >= max(2, len(lines) / 3)


def _full(lengths: Sequence[float]) -> list[bool]:
    """Which lines are about as long as the longest, if that could be a wrapped one."""
    longest = max(lengths)
    is_usual = _SHORTEST_WRAPPED_LINE <= longest <= _LONGEST_WRAPPED_LINE
    return [is_usual and length >= _FULL_LINE * longest for length in lengths]


def strip_line_numbers(source: Cleaned) -> Cleaned:
    """Numbers that count up a line apart. They need not start a line, since a PDF's lines come joined."""
    numbers, found = list(_NUMBER.finditer(source.text)), set[tuple[int, int]]()
    for step, fewest in _FEWEST_NUMBERS.items():
        for series in _series(numbers, step):
            lengths = [(after[0] - before[1]) / step for before, after in pairwise(series)]
            if len(series) >= fewest and 2 * sum(_full(lengths)) > len(lengths):
                found.update(series)
    return source.edited([(*span, "") for span in sorted(found)])


def _series(numbers: list[re.Match[str]], step: int) -> list[list[tuple[int, int]]]:
    """The spans of numbers that each exceed the one before by `step`, and follow it within so many lines."""
    every: list[list[tuple[int, int]]] = []
    by_next_value: dict[int, list[tuple[int, int]]] = {}
    for number in numbers:
        series = by_next_value.pop(int(number[0]), None)
        if not series or number.start() - series[-1][1] > step * _LONGEST_WRAPPED_LINE:
            every.append(series := [])
        series.append(number.span())
        by_next_value[int(number[0]) + step] = series
    return every
