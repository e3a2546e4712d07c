"""A PDF page's lines with their places, in reading order."""

import ctypes
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import pypdfium2
from pypdfium2 import raw

# PDFium gives this for a hyphen at a line's end, and no line break after it.
_LINE_END_HYPHEN = "\x02"
_WORD = re.compile(r"[^\s\x02]+\x02?|\x02")
_LIGATURES = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)}
_FEWEST_COLUMN_LINES = 4
_FEWEST_COLUMN_CHARACTERS = 20


class Word(NamedTuple):
    """Places are in points, along the text and down from the page's top. `mark` is a raised number at its end."""

    text: str
    left: float
    right: float
    baseline: float
    size: float
    spaced: bool
    mark: str


class Line:
    def __init__(self, words: list[Word]) -> None:
        self.words = words
        self.left, self.right = min(word.left for word in words), max(word.right for word in words)
        self.baseline = median(word.baseline for word in words)
        self.size = median(word.size for word in words)
        self.text = self.without_marks(set())

    def without_marks(self, marks: set[str]) -> str:
        kept = ((word, word.text.removesuffix(word.mark) if word.mark in marks else word.text) for word in self.words)
        return "".join(" " * word.spaced + text for word, text in kept if text).strip()


@dataclass
class Page:
    """`asides` are texts outside the page's flow. `unmapped` says that its letters are only a font's own codes."""

    number: int
    height: float
    lines: list[Line]
    asides: list[str] = field(default_factory=list)
    unmapped: bool = False

    @property
    def text(self) -> str:
        return " ".join([*(line.text for line in self.lines), *self.asides])


def page_lines(characters: pypdfium2.PdfTextPage, number: int, box: tuple[float, float, float, float]) -> Page:
    """Programs draw text in reading order, with few exceptions, so that order is kept."""
    handle = characters.raw
    codes = (raw.FPDFText_GetUnicode(handle, index) for index in range(characters.count_chars()))
    text = "".join(chr(code) if code <= 0x10FFFF else "\ufffd" for code in codes)
    found = list(_WORD.finditer(text))
    angles = [_angle(handle, match.start()) for match in found]
    usual = Counter(angles).most_common(1)[0][0] if found else 0
    ruler = _Ruler(handle, usual, box)
    words = [ruler.word(match) for match, angle in zip(found, angles, strict=True) if abs(angle - usual) <= 10]
    # Such as a stamp across the page.
    slanted = " ".join(
        _letters(match[0]) for match, angle in zip(found, angles, strict=True) if abs(angle - usual) > 10
    )
    # Old TeX fonts have no table of letters either, but their codes are ASCII's, and so make words.
    unmapped = sum(raw.FPDFText_HasUnicodeMapError(handle, match.start()) == 1 for match in found) > len(found) / 2
    worded = sum(bool(re.search("[a-z]{2}", match[0]) and re.search("[aeiou]", match[0])) for match in found)
    lines = _separate_columns(_group(words))
    return Page(number, ruler.height, lines, [slanted] if slanted else [], unmapped and worded < len(found) / 2)


def _angle(handle: object, index: int) -> int:
    matrix = raw.FS_MATRIX()
    raw.FPDFText_GetMatrix(handle, index, matrix)
    return round(math.degrees(math.atan2(matrix.b, matrix.a)))


def _letters(drawn: str) -> str:
    whole = drawn.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return whole.replace(_LINE_END_HYPHEN, "-").translate(_LIGATURES)


class _Ruler:
    """Measures as if the page were turned so that its text is upright."""

    def __init__(self, handle: object, angle: int, box: tuple[float, float, float, float]) -> None:
        self.handle = handle
        self.cos, self.sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        depths = [x * self.sin - y * self.cos for x in box[::2] for y in box[1::2]]
        self.top, self.height = min(depths), max(depths) - min(depths)

    def word(self, match: re.Match[str]) -> Word:
        first, last = match.start(), match.end() - 1
        digits = len(match[0]) - len(match[0].rstrip("0123456789"))
        baseline, size = self._baseline(first), self._size(first)
        mark = ""
        if digits:
            # The mark may be a word of its own, so it is compared with the last letter before it.
            before = len(match.string[max(last - digits - 2, 0) : last - digits + 1].rstrip()) - 1
            before += max(last - digits - 2, 0)
            if before >= 0 and 0.15 < (self._baseline(before) - self._baseline(last)) / self._size(before) < 0.6:
                mark = match[0][-digits:]
        ends = self._extent(first) + self._extent(last)
        gap = match.string[max(first - 3, 0) : first]
        # PDFium breaks the line around raised text, with no space.
        return Word(_letters(match[0]), min(ends), max(ends), baseline, size, gap.rstrip("\r\n")[-1:].isspace(), mark)

    def _baseline(self, index: int) -> float:
        x, y = ctypes.c_double(), ctypes.c_double()
        raw.FPDFText_GetCharOrigin(self.handle, index, x, y)
        return x.value * self.sin - y.value * self.cos - self.top

    def _size(self, index: int) -> float:
        matrix = raw.FS_MATRIX()
        raw.FPDFText_GetMatrix(self.handle, index, matrix)
        return max(abs(float(raw.FPDFText_GetFontSize(self.handle, index))) * math.hypot(matrix.c, matrix.d), 1)

    def _extent(self, index: int) -> tuple[float, float]:
        box = raw.FS_RECTF()
        raw.FPDFText_GetLooseCharBox(self.handle, index, box)
        return box.left * self.cos + box.bottom * self.sin, box.right * self.cos + box.top * self.sin


def _group(words: list[Word]) -> list[Line]:
    rows: list[list[Word]] = []
    for word in words:
        last = rows[-1][-1] if rows else None
        if last is None or abs(word.baseline - last.baseline) > 0.65 * max(word.size, last.size):
            rows.append([word])
        else:
            apart = max(word.left - last.right, last.left - word.right) > 0.15 * word.size
            rows[-1].append(word._replace(spaced=True) if apart else word)
    return [Line(row) for row in rows]


def _separate_columns(lines: list[Line]) -> list[Line]:
    """Some programs draw straight across the columns. A gutter then shows as a gap at one place in many lines."""
    gutters = Counter(
        round(right.left)
        for line in lines
        for left, right in zip(line.words, line.words[1:], strict=False)
        if right.left - left.right > line.size and right.left - line.left > 8 * line.size
    )
    common = [place for place, count in gutters.items() if count >= _FEWEST_COLUMN_LINES]
    if not common:
        return lines
    edge = min(common) - 1
    ordered: list[Line] = []
    run: list[Line] = []
    for line in lines:
        crosses = any(word.left < edge and word.right > edge - line.size / 2 for word in line.words)
        if crosses or (run and abs(line.baseline - run[-1].baseline) > 2.7 * line.size):
            ordered += _split_at(edge, run)
            run = []
        (ordered if crosses else run).append(line)
    return ordered + _split_at(edge, run)


def _split_at(edge: float, lines: list[Line]) -> list[Line]:
    left = [Line(words) for line in lines if (words := [word for word in line.words if word.left < edge])]
    right = [Line(words) for line in lines if (words := [word for word in line.words if word.left >= edge])]
    # A table's short cells are better left in their rows.
    if len(left) + len(right) - len(lines) < _FEWEST_COLUMN_LINES or any(
        median(len(line.text) for line in side) < _FEWEST_COLUMN_CHARACTERS for side in (left, right)
    ):
        return lines
    return left + _separate_columns(right)
