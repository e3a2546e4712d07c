"""Join a PDF's lines into the paragraphs that they were set from, across columns and pages."""

import re
from itertools import pairwise

from disc.documents.document import Part
from disc.documents.pdf.lines import Line, Page
from disc.documents.pdf.margins import Measures, ends_sentence, set_margins_aside, take_footnotes
from disc.documents.pdf.words import UNSPACED

_OPEN_END = re.compile(r"\S[—–/]$")
_NEARBY_LINES = 12

_WORD = re.compile(r"[^\W\d_]+")
_COMPOUND = re.compile(r"(?<![^\W\d_])(?=([^\W\d_]++)[-‐]([^\W\d_]++))")
_LONGEST_WORD = 60
_STEM = 3


class Hyphenation:
    """Tells a hyphen that only splits a word at a line's end from one that was written, by the document's own words."""

    def __init__(self, lines: list[str]) -> None:
        self._words: set[str] = set()
        splits = [_halves(line, following) for line, following in pairwise(lines)]
        for line, before, after in zip(lines, [None, *splits], [*splits, None], strict=False):
            words = _WORD.findall(line.lower())
            self._words.update(words[bool(before) : len(words) - bool(after)])
        self._beginnings = {word[:end] for word in self._words for end in range(2, min(len(word), _LONGEST_WORD) + 1)}
        compounds = [pair for line in lines for pair in _COMPOUND.findall(line.lower())]
        self._compounds = set(compounds)
        found = [split for split in splits if split]
        rejoined = sum(head + tail in self._words for head, tail in found)
        # Written hyphens fall at a line's end no more often than spaces do.
        expected = len(compounds) * len(lines) / max(sum(line.count(" ") + 1 for line in lines), 1)
        self._is_automatic = rejoined > len(found) / 10 or len(found) > 3 * expected + 2

    def splits_a_word(self, line: str, following: str) -> bool:
        if line.endswith("\xad"):
            return True
        if (halves := _halves(line, following)) is None or halves in self._compounds:
            return False
        head, tail = halves
        if head + tail in self._words:
            return True
        if following[0].isupper() and not line[-2].isupper():
            return False
        if len(tail) >= _STEM and head + tail[:_STEM] in self._beginnings:
            return True
        return self._is_automatic and not (head in self._words and tail in self._words and len(head) > 2)


def _halves(line: str, following: str) -> tuple[str, str] | None:
    if not line.endswith(("-", "‐", "\xad")):
        return None
    head, tail = re.search(r"[^\W\d_]+$", line[-_LONGEST_WORD:-1].lower()), _WORD.match(following.lower())
    return (head[0], tail[0]) if head and tail else None


def join_pages(pages: list[Page]) -> tuple[str, tuple[Part, ...]]:
    """The text of all pages, and after it what was set aside, each piece under its page's number."""
    measures = Measures(pages)
    set_margins_aside(pages, measures)
    footnotes = [(page.number, line) for page in pages for line in take_footnotes(page, measures)]
    body = [(page.number, line) for page in pages for line in page.lines]
    hyphenation = Hyphenation([line.text for _, line in body + footnotes])
    pieces = _Joiner(body, measures, hyphenation).pieces() + _Joiner(footnotes, measures, hyphenation).pieces()
    pieces += [(page.number, aside, "\n\n") for page in pages for aside in page.asides]
    parts: list[Part] = []
    start = 0
    for number, text, separator in pieces:
        first = parts.pop().start if parts and parts[-1].number == number else start
        parts.append(Part(number, first, start + len(text)))
        start += len(text) + len(separator)
    return "".join(text + separator for _, text, separator in pieces).removesuffix("\n\n"), tuple(parts)


class _Joiner:
    def __init__(self, numbered: list[tuple[int, Line]], measures: Measures, hyphenation: Hyphenation) -> None:
        self.numbers, self.lines = [number for number, _ in numbered], [line for _, line in numbered]
        self.measures, self.hyphenation = measures, hyphenation
        ends = [index for index in range(len(self.lines) - 1) if self._in_one_column(index) and self._is_last(index)]
        # Where space parts the paragraphs, a short line without it is only a line break.
        self.spaced = sum(measures.apart(*self.lines[index : index + 2]) for index in ends) > len(ends) / 3

    def pieces(self) -> list[tuple[int, str, str]]:
        """Each line's page, its text, and what stands between it and the next."""
        joined = [self._join(index, *pair) for index, pair in enumerate(pairwise(self.lines))]
        joined += [(line.text, "\n\n") for line in self.lines[-1:]]
        return [(number, *piece) for number, piece in zip(self.numbers, joined, strict=True)]

    def _join(self, index: int, line: Line, following: Line) -> tuple[str, str]:
        text, stacked = line.text, self._in_one_column(index)
        resized = abs(line.size - following.size) > 0.12 * line.size
        # Space can also be a picture's, in the middle of a sentence.
        opens_small = following.text[0].isalpha() and not following.text[0].isupper()
        goes_on = opens_small and not ends_sentence(text) and not self._has_room(index)
        if (resized or (stacked and self.measures.apart(line, following))) and not goes_on:
            return text, "\n\n"
        if self._is_last(index):
            return text, "\n" if stacked and self.spaced else "\n\n"
        if ends_sentence(text) and not self.spaced and self._is_indented(index + 1) and not self._is_indented(index):
            return text, "\n\n"
        if re.search(r"\w[-‐\xad]$", text):
            return text[:-1] if self.hyphenation.splits_a_word(text, following.text) else text, ""
        unspaced = [UNSPACED.match(character) for character in (text[-1], following.text[0])]
        if any(unspaced) or _OPEN_END.search(text) or re.match(r"—\S", following.text):
            return text, " " if following.words[0].spaced and not all(unspaced) else ""
        return text, "\n" if self._has_room(index, spare=8) else " "

    def _in_one_column(self, index: int) -> bool:
        same_page = self.numbers[index] == self.numbers[index + 1]
        return same_page and self.lines[index + 1].baseline > self.lines[index].baseline

    def _is_last(self, index: int) -> bool:
        return ends_sentence(self.lines[index].text) and self._has_room(index)

    def _has_room(self, index: int, spare: float = 0.6) -> bool:
        """Whether the next word would have fitted on this line, with so many times the letters' size to spare."""
        line, word = self.lines[index], self.lines[index + 1].words[0]
        needed = word.size if UNSPACED.match(word.text) else word.right - word.left
        return max(each.right for each in self._column(index)) - line.right > needed + spare * line.size

    def _is_indented(self, index: int) -> bool:
        line = self.lines[index]
        return line.left - min(each.left for each in self._column(index)) > 0.7 * line.size

    def _column(self, index: int) -> list[Line]:
        line = self.lines[index]
        nearby = self.lines[max(index - _NEARBY_LINES, 0) : index + _NEARBY_LINES]
        return [each for each in nearby if abs(each.left - line.left) < 4 * line.size] or [line]
