"""Where in a document a mark lies. Its span is an estimate, so a part is named only if its own tokens show the mark."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from disc.core.arrays import Floats
from disc.core.display import shortened
from disc.core.stats import log_tail
from disc.documents.document import Document, Part, Unit, name_parts
from disc.result import Detection, Mark, TokenScores

# What a part's own tokens must reach: a p-value for plain scores, or else a likelihood ratio L. The chance of that L
# is at most 1 / L, and in practice about as small as that p-value.
_MOST_LOG_P, _LEAST_LOG_RATIO = math.log(1e-3), math.log(100)
# An unsure message was fitted to these very tokens, and so a person's words seem to bear it out.
_NATS_A_DOUBTFUL_BYTE = 2.0
_LONGEST_COLUMN_NAME = 40


@dataclass(frozen=True)
class Place:
    """The numbers of the parts that a mark's span has `touched`, and of those `named`, which show it by themselves.

    Only a mark within a cell has a column, and only one in a workbook of several sheets has a sheet.
    """

    unit: Unit
    touched: tuple[int, ...]
    named: tuple[int, ...]
    column: str = ""
    sheet: str = ""

    @property
    def numbers(self) -> tuple[int, int]:
        """The first and the last that are named. With none, those of the estimate."""
        numbers = self.named or self.touched
        return numbers[0], numbers[-1]

    @property
    def words(self) -> str:
        if self.named:
            return name_parts(self.unit, self.named)
        first, last = self.numbers
        return f"{self.unit}s {first:,} to {last:,} at a guess, since no {self.unit} shows the mark by itself"

    def __str__(self) -> str:
        column = self.column and f"column “{shortened(self.column, _LONGEST_COLUMN_NAME)}”"
        return ", ".join(filter(None, [name_sheet(self.sheet), self.words, column]))

    def to_dict(self) -> dict[str, Any]:
        record = {"place": self.words, f"{self.unit}s": list(self.numbers), "named": list(self.named)}
        return record | {name: value for name, value in {"column": self.column, "sheet": self.sheet}.items() if value}


def name_sheet(sheet: str) -> str:
    return sheet and f"sheet “{shortened(sheet, _LONGEST_COLUMN_NAME)}”"


def place_of(document: Document, mark: Mark, found: Detection, column: str = "") -> Place | None:
    """For one of the marks that were `found`. None if the text has no parts."""
    if not (touched := document.parts_in(mark.span)):
        return None
    # Within one part, all the evidence that found the mark is that part's own.
    is_one_part = len({(part.sheet, part.number) for part in touched}) == 1
    named = touched if is_one_part else parts_that_show(mark, found, touched)
    # Each sheet counts its rows anew, so a span that runs across sheets is placed in the one that shows most of it.
    [(sheet, _)] = Counter(part.sheet for part in named or touched).most_common(1)
    return Place(document.unit, _numbers(touched, sheet), _numbers(named, sheet), column, sheet)


def notes_on(places: Iterable[Place | None]) -> list[str]:
    """Says what it means that a part of a marked passage is not named, if one is not."""
    for place in places:
        if place and place.named and place.named != place.touched:
            return [
                f"A {place.unit} is named only if its own words show the mark. "
                "One between or beside those may be a person's own, or be marked too faintly to tell."
            ]
    return []


def parts_that_show(mark: Mark, found: Detection, parts: Sequence[Part]) -> list[Part]:
    """Those of `parts` whose own tokens, within the mark's span, score too well for luck."""
    tokens = found.tokens
    if found.without_model is not None and np.isnan(_scores(tokens, *mark.span)).all():
        tokens = found.without_model.tokens  # A model's scores leave out the marks that were found without it.
    fitted = _NATS_A_DOUBTFUL_BYTE * len(mark.doubtful_bytes)
    return [part for part in parts if _nats_to_spare(tokens, mark.span, part) >= fitted]


def _nats_to_spare(tokens: TokenScores, span: tuple[int, int], part: Part) -> float:
    """By how much the part's evidence exceeds what it must reach."""
    scores = _scores(tokens, max(span[0], part.start), min(span[1], part.stop))
    total, scored = np.nansum(scores), np.count_nonzero(~np.isnan(scores))
    # A span that ends inside a part was drawn around its luckiest tokens.
    in_part = len(_scores(tokens, part.start, part.stop))
    if tokens.null_mean == 0:
        # 1 / L bounds the chance wherever the span ends (Ville's inequality), but a mere fringe comes close to it.
        return float(total + _MOST_LOG_P if 2 * len(scores) < in_part else total - _LEAST_LOG_RATIO)
    ends = in_part if len(scores) < in_part else 1
    return float(_MOST_LOG_P - log_tail(scored * tokens.null_mean, total) - math.log(ends))


def _scores(tokens: TokenScores, start: int, stop: int) -> Floats:
    """Of the tokens that end in these characters. A token may begin in the space between two parts."""
    first, last = (bisect_right(tokens.offsets[:, 1], edge) for edge in (start, stop))
    return tokens.scores[first:last]


def _numbers(parts: Iterable[Part], sheet: str) -> tuple[int, ...]:
    """A PDF's footnotes follow its last page, under the numbers of their own pages."""
    return tuple(sorted({part.number for part in parts if part.sheet == sheet}))
