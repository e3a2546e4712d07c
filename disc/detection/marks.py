"""What one try finds, and one list of marks from all tries. Of several that see a mark, `distinct` keeps the best."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from disc.core.messages import Message
from disc.core.prf import Secret
from disc.detection.options import Detector
from disc.schemes import Scheme
from disc.schemes.likelihood import Expectation
from disc.schemes.result import LONGEST_EDIT, SchemeResult
from disc.text.views import TokenizedView

_PROMISING_LOG_P = math.log(0.05)
# Two spans with one message are one mark if they lie so close.
_LONGEST_EDIT_CHARACTERS = 4 * LONGEST_EDIT


@dataclass(frozen=True)
class Hypothesis:
    """One try. `view_share` is what this view, or part of one, has of the detector's false-positive rate."""

    detector: Detector
    view: TokenizedView
    scheme: Scheme
    key: Secret
    view_share: float
    expectation: Expectation | None


@dataclass(frozen=True)
class LocatedMark:
    """One mark, from `start` to `stop` in the text as given."""

    hypothesis: Hypothesis
    result: SchemeResult
    start: int
    stop: int

    @property
    def detector(self) -> Detector:
        return self.hypothesis.detector

    @property
    def view(self) -> TokenizedView:
        return self.hypothesis.view

    @property
    def scheme(self) -> Scheme:
        return self.hypothesis.scheme

    @property
    def key(self) -> Secret:
        return self.hypothesis.key

    @property
    def message(self) -> Message | None:
        guess = self.result.guess
        return guess.message if guess and guess.sure else None

    @property
    def weakness(self) -> tuple[bool, float]:
        return not self.result.sure, self.result.log_p

    def agrees_with(self, other: "LocatedMark") -> bool:
        same_kind = self.scheme == other.scheme and self.key == other.key
        return same_kind and self.message is not None and self.message == other.message

    def shared(self, other: "LocatedMark") -> int:
        """Characters in common; negative for those between them."""
        return min(self.stop, other.stop) - max(self.start, other.start)


@dataclass(frozen=True)
class Finding:
    """A scheme's result for one hypothesis, corrected as the best of `searches`, with the marks that still pass."""

    hypothesis: Hypothesis
    result: SchemeResult
    searches: float
    marks: list[LocatedMark]

    @classmethod
    def of(cls, hypothesis: Hypothesis, result: SchemeResult, searches: float, fpr: float) -> "Finding":
        finding = cls(hypothesis, result.corrected_for(searches), searches, [])
        return replace(finding, marks=finding.marks_at(math.log(fpr)))

    @cached_property
    def leads(self) -> list[LocatedMark]:
        """Its marks, or else what would promise one if this were the only try."""
        return self.marks or self.marks_at(_PROMISING_LOG_P + math.log(self.searches))

    def marks_at(self, log_p: float) -> list[LocatedMark]:
        view, passing = self.hypothesis.view, (each for each in self.result.marks(log_p) if each.log_p <= log_p)
        return [LocatedMark(self.hypothesis, each, *view.span_of(*each.span)) for each in passing if each.span]

    def corrected_for(self, searches: float, fpr: float) -> "Finding":
        marks = (replace(mark, result=mark.result.corrected_for(searches)) for mark in self.marks)
        passing = [mark for mark in marks if mark.result.log_p <= math.log(fpr)]
        return Finding(self.hypothesis, self.result.corrected_for(searches), self.searches * searches, passing)


def distinct(seen: Iterable[LocatedMark]) -> list[LocatedMark]:
    """One for each mark, in text order, with spans that do not overlap."""
    marks: list[LocatedMark] = []
    strongest_first = sorted(seen, key=lambda each: each.weakness)
    # Pieces that add up stand for a mark only if none of them is as sure by itself.
    alone = {(each.result.guess, each.key) for each in strongest_first if not each.result.is_sum}
    strongest_first = [
        each for each in strongest_first if not (each.result.is_sum and (each.result.guess, each.key) in alone)
    ]
    read = sorted((each for each in strongest_first if each.message is not None), key=_middle)
    for new in strongest_first:
        first = bisect_left(marks, new.start - _LONGEST_EDIT_CHARACTERS, key=lambda each: each.stop)
        last = bisect_left(marks, new.stop + _LONGEST_EDIT_CHARACTERS, key=lambda each: each.start)
        marks[first:last] = _with(marks[first:last], new, read)
    return marks


def _with(near: list[LocatedMark], new: LocatedMark, read: list[LocatedMark]) -> list[LocatedMark]:
    """`near` are stronger than `new`. `read` has all that have a message, in text order."""
    if new.message is None and any(2 * each.shared(new) > min(_length(each), _length(new)) for each in near):
        return near
    for index, rival in enumerate(near):
        if rival.start < new.start and new.stop < rival.stop and not rival.agrees_with(new):
            # A span that runs across another's words gives way.
            sides = replace(rival, stop=new.start), replace(rival, start=new.stop)
            near = [*near[:index], max(sides, key=_length), *near[index + 1 :]]
    edges = [new.start, *(edge for each in near for edge in (each.start, each.stop)), new.stop]
    free = zip(edges[::2], edges[1::2], strict=True)
    pieces = [replace(new, start=max(start, new.start), stop=min(stop, new.stop)) for start, stop in free]
    index, piece = max(enumerate(pieces), key=lambda each: _length(each[1]))
    if _length(piece) <= 0:
        return near
    for beside in range(max(0, index - 1), min(index + 1, len(near))):
        same = near[beside]
        gap = min(same.stop, piece.stop), max(same.start, piece.start)
        between = read[slice(*(bisect_left(read, edge, key=_middle) for edge in gap))]
        if all(each.agrees_with(new) for each in (same, *between)):
            if _length(piece) < min(same.shared(new), _length(same) / 4):
                return near  # The stronger one has the better edges.
            whole = replace(same, start=min(same.start, piece.start), stop=max(same.stop, piece.stop))
            return [*near[:beside], whole, *near[beside + 1 :]]
    return [*near[:index], piece, *near[index:]] if 2 * _length(piece) > _length(new) else near


def _middle(mark: LocatedMark) -> int:
    return (mark.start + mark.stop) // 2


def _length(mark: LocatedMark) -> int:
    return mark.stop - mark.start
