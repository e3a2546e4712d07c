"""Tell a hyphen that only splits a word at a line's end from one that was written, by the document's own words."""

import re
from itertools import pairwise

_WORD = re.compile(r"[^\W\d_]+")
_COMPOUND = re.compile(r"(?<![^\W\d_])(?=([^\W\d_]++)[-‐]([^\W\d_]++))")
_LONGEST_WORD = 60
_STEM = 3


class Hyphenation:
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
