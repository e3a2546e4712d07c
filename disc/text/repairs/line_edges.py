"""What is put on every line of a text: a subtitle's timing, a box's border, a log's prefix, a line's number."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise, takewhile

from disc.text.cleaning import Cleaned

_TIME = r"\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d{1,3})?"
# A cue may have a name above its timing, and settings after it.
_CUE = rf"(?:(?:(?<=\n\n)|(?<=\A\n))\S++\n)?{_TIME} ?--> ?{_TIME}(?: +\w+:\S+)*+"
_TIMING = re.compile(rf"\n\n?(?:{_CUE}|\[?{_TIME}(?:,{_TIME})?\]?) *+$", re.MULTILINE)
_FEWEST_LINES = 3
_BORDER = re.compile(r"[\u2500-\u259f]++ ?")
_LINE = re.compile(r"^[^\S\n]*+(\d+|[^\W\d]+|.)?.*$", re.MULTILINE)
_WORD_OR_SIGN = re.compile(r"\s*+(?:(\d+)|([^\W\d]+|\S))")
_LONGEST_EDGE, _SHORTEST_WRAPPED_LINE = 120, 25
_LIST_NUMBER = re.compile(r"\s*\d+[.)][\s*]*")
_NUMBER = re.compile(r"[1-9](?<!\S.)\d{0,4}(?!\S)[ \t]?")
_LINE_NUMBER_STEPS, _FEWEST_NUMBERS = (1, 5), 4
_NUMBERED_LINE_CHARACTERS = (15, 200)


def strip_timings(source: Cleaned) -> Cleaned:
    """Lines that hold only a time, and the blank lines before them."""
    # The line feed in front lets the first line match as the others do.
    timings = [(max(each.start() - 1, 0), each.end() - 1, "") for each in _TIMING.finditer(f"\n{source.text}")]
    return source.edited(timings) if len(timings) >= _FEWEST_LINES else source


def strip_borders(source: Cleaned) -> Cleaned:
    return source.without(_BORDER.finditer(source.text))


def strip_repeated_edges(source: Cleaned) -> Cleaned:
    """What lines in a row all begin or end with, where any number counts as the same."""
    edits: list[tuple[int, int, str]] = []
    for first, group in groupby(_LINE.finditer(source.text), lambda line: line[1] and (line[1].isdigit() or line[1])):
        if first and len(lines := list(group)) >= _FEWEST_LINES:
            edits += _edges_of(lines)
    return source.edited(edits)


def _edges_of(lines: list[re.Match[str]]) -> Iterator[tuple[int, int, str]]:
    texts = [line[0] for line in lines]
    heads = _shared_start(texts)
    if not any(
        text[:head].strip() and not text[:head].replace(" ", "").isalpha()
        for text, head in zip(texts, heads, strict=True)
    ):
        return
    tails = _shared_start([text[head:][::-1] for text, head in zip(texts, heads, strict=True)])
    bodies = [text[head : len(text) - tail].strip() for text, head, tail in zip(texts, heads, tails, strict=True)]
    if _are_wrapped(bodies) or _is_numbered(texts[0], heads[0]):
        for line, head, tail in zip(lines, heads, tails, strict=True):
            head += line[0][head : len(line[0]) - tail].startswith((" ", "\t"))
            yield line.start(), line.start() + head, ""
            yield from [(line.end() - tail, line.end(), "")] * (tail > 0)


def _shared_start(texts: list[str]) -> list[int]:
    """How many characters of each are the words and signs that all of them start with."""
    words = [list(_WORD_OR_SIGN.finditer(text, 0, _LONGEST_EDGE)) for text in texts]
    columns = zip(*([word[2] or "0" for word in each] for each in words if each), strict=False)
    count = len(list(takewhile(lambda column: len(set(column)) == 1, columns)))
    return [each[count - 1].end() if count and each else 0 for each in words]


def _are_wrapped(lines: list[str]) -> bool:
    """Whether sentences run from line to line, as they do not in a list or a dialogue."""
    running = sum(
        len(line) >= _SHORTEST_WRAPPED_LINE
        and line[-1] not in ".!?:;"
        and after[:1].isalpha()
        and not after[0].isupper()
        for line, after in pairwise(lines)
    )
    return 3 * running >= len(lines)


def _is_numbered(line: str, head: int) -> bool:
    edge = line[:head]
    return any(map(str.isdigit, edge)) and not _LIST_NUMBER.fullmatch(edge) and line[head : head + 1].isspace()


def strip_line_numbers(source: Cleaned) -> Cleaned:
    """Numbers that count up about a line apart. They need not start a line, since a PDF's lines come joined."""
    shortest, longest = _NUMBERED_LINE_CHARACTERS
    numbers, found = list(_NUMBER.finditer(source.text)), set[tuple[int, int]]()
    for step in _LINE_NUMBER_STEPS:
        waiting: dict[int, list[tuple[int, int]]] = {}
        counts: list[list[tuple[int, int]]] = []
        for number in numbers:
            value = int(number[0])
            count = waiting.pop(value, None)
            if not count or number.start() - count[-1][1] > step * longest:
                counts.append(count := [])
            count.append(number.span())
            waiting[value + step] = count
        for count in counts:
            if len(count) >= _FEWEST_NUMBERS and count[-1][0] - count[0][0] > shortest * step * len(count):
                found.update(count)
    return source.edited([(*span, "") for span in sorted(found)])
