"""Undo what copying does to text, and keep a map back to the characters as given."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from disc.core.arrays import Positions

INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff]")
_REPLACEMENTS = {
    **dict.fromkeys("\u2018\u2019\u201a\u201b", "'"),
    **dict.fromkeys("\u201c\u201d\u201e\u201f", '"'),
    **dict.fromkeys("\n\r\v\f\x85\u2028", "\n"),
    "\u2029": "\n\n",
}
_OTHER_LINE_END = re.compile("[\r\v\f\x85\u2028\u2029]")
# Both bounds keep hostile input cheap: one ligature expands to 18 letters, and Python
# reorders a run of combining marks in quadratic time.
_LONGEST_EXPANSION = 4
_MOST_MARKS = 30
_SPACE, _NEWLINE, _RETURN = map(ord, " \n\r")


@dataclass(frozen=True)
class Cleaned:
    """Character i of `text` came from given[starts[i]:ends[i]]."""

    text: str
    starts: Positions
    ends: Positions

    def after(self, prefix: str) -> "Cleaned":
        """What follows `prefix`, if the text starts with it; else the whole text."""
        if not self.text.startswith(prefix):
            return self
        return self._dropping(len(self.text) - len(self.text[len(prefix) :].lstrip()))

    def between(self, start: int, stop: int) -> "Cleaned":
        """What came from given[start:stop], without the whitespace around it."""
        first, last = self.starts.searchsorted([start, stop]).tolist()
        inside = self.text[first:last]
        kept = slice(last - len(inside.lstrip()), first + len(inside.rstrip()))
        return Cleaned(self.text[kept], self.starts[kept], self.ends[kept])

    def within(self, source: "Cleaned") -> "Cleaned":
        """For one made from `source.text`: the same, mapped back to what `source` was made from."""
        return Cleaned(self.text, source.starts[self.starts], source.ends[self.ends - 1])

    def edited(self, edits: Sequence[tuple[int, int, str]]) -> "Cleaned":
        """With each text[start:stop], none empty and all in order, replaced."""
        if not edits:
            return self
        pieces, done, ends = [], 0, self.ends.copy()
        copies = np.ones(len(self.text), np.int32)
        for start, stop, new in edits:
            pieces += [self.text[done:start], new]
            done = stop
            if len(new) != stop - start:
                copies[start:stop], ends[start] = 0, ends[stop - 1]
                copies[start] = len(new)
        return Cleaned("".join([*pieces, self.text[done:]]), np.repeat(self.starts, copies), np.repeat(ends, copies))

    def with_line_feeds(self) -> "Cleaned":
        """Every kind of line end as LF. CR LF must be gone already."""
        return Cleaned(_OTHER_LINE_END.sub("\n", self.text), self.starts, self.ends)

    def without(self, matches: Iterable[re.Match[str]]) -> "Cleaned":
        return self.edited([(*match.span(), "") for match in matches])

    def _dropping(self, count: int) -> "Cleaned":
        return Cleaned(self.text[count:], self.starts[count:], self.ends[count:])


def clean(given: str) -> Cleaned:
    return _collapse_whitespace(_compose_marks(_replace_characters(given)))


def as_given(given: str) -> Cleaned:
    """Only trimmed, with line ends as a model writes them, and with no character that a tokenizer refuses."""
    table = {ord(each): "\ufffd" for each in set(given) if "\ud800" <= each <= "\udfff"} | {0xFEFF: ""}
    whole = _translate(given, table)
    kept = slice(len(whole.text) - len(whole.text.lstrip()), len(whole.text.rstrip()))
    return Cleaned(whole.text[kept], whole.starts[kept], whole.ends[kept])


def fold(text: str) -> str:
    """Text as contexts see it: cleaned, case-folded and without whitespace."""
    if not text.isascii():
        text = _compose_marks(_replace_characters(text)).text
    return "".join(text.casefold().split())


def code_points(text: str) -> NDArray[np.uint32]:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")


def _replacement(character: str) -> str:
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if character.isspace():
        return " "
    if INVISIBLE.match(character):
        return ""
    if "\ud800" <= character <= "\udfff":
        return "\ufffd"
    normal = unicodedata.normalize("NFKC", character)
    return normal if len(normal) <= _LONGEST_EXPANSION else character


def _replace_characters(given: str) -> Cleaned:
    return _translate(given, {ord(character): _replacement(character) for character in set(given)})


def _translate(given: str, table: dict[int, str]) -> Cleaned:
    """CR LF becomes LF as well."""
    codes = code_points(given)
    length_of = np.ones(max([*table, int(codes.max(initial=0))]) + 1, np.uint8)
    length_of[list(table)] = [len(replacement) for replacement in table.values()]
    lengths = length_of[codes]
    lengths[:-1][(codes[:-1] == _RETURN) & (codes[1:] == _NEWLINE)] = 0
    starts = np.repeat(np.arange(len(given), dtype=np.int32), lengths)
    return Cleaned(given.replace("\r\n", "\n").translate(table), starts, starts + 1)


def _combines(character: str) -> bool:
    return unicodedata.category(character).startswith("M") or "\u1160" <= character <= "\u11ff"


def _compose_marks(source: Cleaned) -> Cleaned:
    marks = "".join(sorted(filter(_combines, set(source.text))))
    if not marks:
        return source
    ends = source.ends.copy()
    copies = np.ones(len(source.text), np.uint8)

    def compose(cluster: re.Match[str]) -> str:
        composed = unicodedata.normalize("NFC", cluster[0])
        if len(composed) > len(cluster[0]):
            return cluster[0]
        last_kept = cluster.start() + len(composed) - 1
        copies[last_kept + 1 : cluster.end()] = 0
        ends[last_kept] = ends[cluster.end() - 1]
        return composed

    text = re.sub(f"(?s).[{marks}]{{1,{_MOST_MARKS}}}", compose, source.text)
    return Cleaned(text, np.repeat(source.starts, copies), np.repeat(ends, copies))


def _collapse_whitespace(source: Cleaned) -> Cleaned:
    """Each run becomes one space, or a blank line if it held two line breaks. The ends are trimmed."""
    codes = code_points(source.text).copy()
    keep = (codes != _SPACE) & (codes != _NEWLINE)
    edges = np.flatnonzero(np.diff(keep, prepend=True, append=True))
    firsts, stops = edges[::2], edges[1::2]
    inner = (firsts > 0) & (stops < len(codes))
    firsts, stops = firsts[inner], stops[inner]
    newlines = np.cumsum(codes == _NEWLINE, dtype=np.int32)
    paragraphs = firsts[newlines[stops] - newlines[firsts - 1] >= 2]
    codes[firsts] = _SPACE
    codes[paragraphs] = codes[paragraphs + 1] = _NEWLINE
    keep[firsts] = keep[paragraphs + 1] = True
    return Cleaned(codes[keep].tobytes().decode("utf-32-le"), source.starts[keep], source.ends[keep])
