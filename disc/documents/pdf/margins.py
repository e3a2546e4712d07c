"""Take out of a PDF's pages what interrupts their text: headers, footers, page numbers and footnotes."""

import re
from collections import Counter, defaultdict
from itertools import groupby, pairwise

from disc.documents.pdf.lines import Line, Page

_PAGE_NUMBER = re.compile(r"\W*(?:page\s*)?(?:\d{1,4}|[ivx]{1,6})(?:\s*(?:of|/)\s*\d{1,4})?\W*", re.I)
_MOST_EDGE_ROWS = 3
# Shares of a page's height.
_EDGE, _MARGIN = 0.2, 0.1


class Measures:
    """The usual size of a document's letters, the width of its longest line, and the step from line to line."""

    def __init__(self, pages: list[Page]) -> None:
        sizes: Counter[float] = Counter()
        for line in (line for page in pages for line in page.lines):
            sizes[round(line.size, 1)] += len(line.text)
        self.size = max(sizes, key=sizes.__getitem__, default=1.0)
        self.width = max((line.right - line.left for page in pages for line in page.lines), default=0.0)
        steps: defaultdict[int, Counter[float]] = defaultdict(Counter)
        for above, below in (pair for page in pages for pair in pairwise(page.lines)):
            step = (below.baseline - above.baseline) / above.size
            # A line that stops inside a sentence shows the step inside a paragraph.
            if 0.8 < step < 3.2 and not ends_sentence(above.text):
                steps[round(above.size)][round(step, 1)] += len(above.text)
        self._steps = {size: counts.most_common(1)[0][0] for size, counts in steps.items()}

    def apart(self, above: Line, below: Line) -> bool:
        """Whether there is more space between two lines than inside a paragraph."""
        size = min(above.size, below.size)
        return abs(below.baseline - above.baseline) > (self._steps.get(round(size), 1.25) + 0.22) * size


def ends_sentence(text: str) -> bool:
    return text.rstrip("\"'’”»)]*_」』").endswith((*".!?:…。！？؟।",))


def set_margins_aside(pages: list[Page], measures: Measures) -> None:
    """Only page numbers are dropped. A running header is kept once."""
    edges = [[_edge_rows(page, from_top) for from_top in (True, False)] for page in pages]
    places: defaultdict[str, list[float]] = defaultdict(list)
    for both in edges:
        for pattern, place in {(_pattern(row), row[0].baseline) for rows in both for row in rows[:_MOST_EDGE_ROWS]}:
            places[pattern].append(place)
    kept: set[str] = set()
    for page, both in zip(pages, edges, strict=True):
        taken: set[Line] = set()
        for rows in both:
            for row in _marginal_rows(page, rows, places, measures):
                taken.update(row)
                if _pattern(row) not in kept and not _PAGE_NUMBER.fullmatch(_text(row)):
                    kept.add(_pattern(row))
                    page.asides.append(_text(row))
        page.lines = [line for line in page.lines if line not in taken]


def take_footnotes(page: Page, measures: Measures) -> list[Line]:
    """Small lines under all the larger ones of their column."""
    large = [line for line in page.lines if line.size > 0.93 * measures.size]
    notes = []
    for line in page.lines:
        if line.size <= 0.93 * measures.size and line.baseline > page.height / 2:
            column = [each.baseline for each in large if each.left < line.right and line.left < each.right]
            if column and line.baseline > max(column):
                notes.append(line)
    taken = set(notes)
    page.lines = [line for line in page.lines if line not in taken]
    return notes


def _edge_rows(page: Page, from_top: bool) -> list[list[Line]]:
    """The rows nearest to an edge, and the one after them."""
    ordered = sorted(page.lines, key=lambda line: line.baseline, reverse=not from_top)
    return [list(row) for _, row in groupby(ordered, lambda line: round(line.baseline))][: _MOST_EDGE_ROWS + 1]


def _marginal_rows(
    page: Page, rows: list[list[Line]], places: dict[str, list[float]], measures: Measures
) -> list[list[Line]]:
    count = 0
    for index, row in enumerate(rows[:_MOST_EDGE_ROWS]):
        line = row[0]
        depth = min(line.baseline, page.height - line.baseline) / page.height
        if depth > _EDGE:
            break
        inner = rows[index + 1][0] if index + 1 < len(rows) else None
        apart = inner is None or measures.apart(line, inner)
        short = line.right - line.left < 0.7 * measures.width
        repeated = sum(abs(place - line.baseline) < 2 for place in places[_pattern(row)]) > 1
        if index == count and (repeated or _PAGE_NUMBER.fullmatch(_text(row))) and (apart or short):
            count = index + 1
        elif index == 0 and inner and depth < _MARGIN and apart and _is_lone_header(page, line, inner, measures):
            count = 1
        elif repeated and apart and all(len(places[_pattern(outer)]) > 1 for outer in rows[:index]):
            count = index + 1
    return rows[:count]


def _is_lone_header(page: Page, line: Line, inner: Line, measures: Measures) -> bool:
    """One that changes with the chapter, or that only the second of two pages has. A paragraph's line is not one."""
    if page.number == 1 and line.baseline < inner.baseline:
        return False
    numbered = re.search(rf"^{page.number}\b|\b{page.number}$", line.text)
    small = line.size <= 0.93 * measures.size and inner.size > 0.93 * measures.size
    return bool(numbered) or small or (not ends_sentence(line.text) and line.left > inner.left + 5 * line.size)


def _text(row: list[Line]) -> str:
    return " ".join(line.text for line in row)


def _pattern(row: list[Line]) -> str:
    return re.sub(r"\d+", "0", _text(row))
