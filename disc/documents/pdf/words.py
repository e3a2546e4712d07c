"""A PDF page's words with their places, in the order in which they were drawn."""

import ctypes
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import pypdfium2
from pypdfium2 import raw

# Thai, Lao, Chinese and Japanese have no spaces between words.
UNSPACED = re.compile("[\u0e00-\u0eff\u2e80-\u30ff\u3400-\u9fff\uf900-\ufaff\uff00-\uffef]")
# As a share of the letters' size.
NARROWEST_SPACE = 0.15
# PDFium gives \x02 for a hyphen at a line's end, and no line break after it.
_RUN = re.compile(r"[^\s\x02]+\x02?|\x02")
_LETTERS = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)} | {2: "-"}
_MOST_SKEW_DEGREES = 10


class Word(NamedTuple):
    """Places are in points, along the text and down from the page's top. `spaced`: a space was drawn before it."""

    text: str
    left: float
    right: float
    baseline: float
    size: float
    spaced: bool


class Characters:
    """Measures as if the page were turned so that most of its text is upright."""

    def __init__(self, page: pypdfium2.PdfTextPage, box: tuple[float, float, float, float]) -> None:
        self._handle = page.raw
        codes = (raw.FPDFText_GetUnicode(self._handle, index) for index in range(page.count_chars()))
        self._text = "".join(chr(code) if code <= 0x10FFFF else "\ufffd" for code in codes)
        runs = [(run, self._angle(run.start())) for run in _RUN.finditer(self._text)]
        usual = Counter(angle for _, angle in runs).most_common(1)[0][0] if runs else 0
        self._upright: list[re.Match[str]] = []
        self._slanted: list[re.Match[str]] = []
        for run, angle in runs:
            skew = abs((angle - usual + 180) % 360 - 180)
            (self._upright if skew <= _MOST_SKEW_DEGREES else self._slanted).append(run)
        self._cos, self._sin = math.cos(math.radians(usual)), math.sin(math.radians(usual))
        depths = [x * self._sin - y * self._cos for x in box[::2] for y in box[1::2]]
        self._top, self.height = min(depths), max(depths) - min(depths)

    def words(self) -> Iterator[Word]:
        for run in self._upright:
            start, stop = run.start(), self._without_reference(*run.span())
            if start == stop:
                continue
            extents = [self._extent(index) for index in range(start, stop)]
            size = self._size(start)
            # PDFium misses a space that is drawn as a gap inside one string.
            gaps = [
                at for at, (one, two) in enumerate(pairwise(extents), 1) if two[0] - one[1] > NARROWEST_SPACE * size
            ]
            letter_spaced = len(gaps) > max(len(extents) / 2, 2)
            for first, last in pairwise([0, *([] if letter_spaced else gaps), len(extents)]):
                lefts, rights = zip(*extents[first:last], strict=True)
                text, spaced = _letters(self._text[start + first : start + last]), self._follows_space(start + first)
                yield Word(text, min(lefts), max(rights), self._baseline(start + first), size, spaced)

    def slanted_text(self) -> str:
        """Such as a stamp across the page."""
        return " ".join(_letters(run[0]) for run in self._slanted)

    def are_unmapped(self) -> bool:
        """Whether the letters are only a font's own codes. Those of old TeX fonts are ASCII's, and so make words."""
        unmapped = sum(raw.FPDFText_HasUnicodeMapError(self._handle, run.start()) == 1 for run in self._upright)
        worded = sum(bool(re.search("[a-z][aeiou]|[aeiou][a-z]", run[0])) for run in self._upright)
        return worded < len(self._upright) / 2 < unmapped

    def _without_reference(self, start: int, stop: int) -> int:
        """Where a run ends without a footnote's raised number. That of x² or km² stays."""
        number = start + len(self._text[start:stop].rstrip("0123456789"))
        if number == stop:
            return stop
        nearby = max(number - 6, 0)
        before = self._text[nearby:number].rstrip()
        if not re.search(r"[^\W\d]{3}$|[.,;:!?\"”’»。，]$", before):
            return stop
        letter = nearby + len(before) - 1
        return number if 0.15 < (self._baseline(letter) - self._baseline(number)) / self._size(letter) < 0.65 else stop

    def _follows_space(self, index: int) -> bool:
        """PDFium's own spaces and line breaks do not count."""
        return any(
            self._text[at:index].isspace() and not raw.FPDFText_IsGenerated(self._handle, at)
            for at in range(max(index - 3, 0), index)
        )

    def _matrix(self, index: int) -> raw.FS_MATRIX:
        matrix = raw.FS_MATRIX()
        raw.FPDFText_GetMatrix(self._handle, index, matrix)
        return matrix

    def _angle(self, index: int) -> int:
        matrix = self._matrix(index)
        return round(math.degrees(math.atan2(matrix.b, matrix.a)))

    def _size(self, index: int) -> float:
        matrix = self._matrix(index)
        return max(abs(float(raw.FPDFText_GetFontSize(self._handle, index))) * math.hypot(matrix.c, matrix.d), 1)

    def _baseline(self, index: int) -> float:
        x, y = ctypes.c_double(), ctypes.c_double()
        raw.FPDFText_GetCharOrigin(self._handle, index, x, y)
        return x.value * self._sin - y.value * self._cos - self._top

    def _extent(self, index: int) -> tuple[float, float]:
        box = raw.FS_RECTF()
        raw.FPDFText_GetLooseCharBox(self._handle, index, box)
        one, other = box.left * self._cos + box.bottom * self._sin, box.right * self._cos + box.top * self._sin
        return (one, other) if one < other else (other, one)


def _letters(drawn: str) -> str:
    return drawn.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace").translate(_LETTERS)
