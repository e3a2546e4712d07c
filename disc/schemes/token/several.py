"""Every mark in a text. Each is priced as one span among all of the text's, so one FPR covers any number of them."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

from disc.schemes.token import claims
from disc.schemes.token.claims import Claim
from disc.schemes.token.evidence import Evidence
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.message import Lead, follow

_FEWEST_TOKENS = 24
_FIRST_WINDOW, _WINDOW_GROWTH = 512, 4


def territories(numbers: KeyedNumbers, evidence: Evidence, first: Lead, log_fpr: float) -> list[tuple[Claim, range]]:
    """The marks in order, `first` among them, each with its share of the text."""
    whole = range(len(numbers))
    found = [_claim(first, numbers, evidence, whole)]
    gaps = _around(found[0].core, whole)
    while gaps:
        gap = gaps.pop()
        if len(gap) >= _FEWEST_TOKENS and (claim := _first_in(gap, numbers, evidence, log_fpr)):
            found.append(claim)
            gaps += _around(claim.core, gap)
    marks = claims.joined(found, numbers)
    borders = [0, *accumulate((claims.border(*pair, numbers) for pair in pairwise(marks)), max), len(numbers)]
    return list(zip(marks, map(range, borders, borders[1:]), strict=True))


def _first_in(gap: range, numbers: KeyedNumbers, evidence: Evidence, log_fpr: float) -> Claim | None:
    for window in _windows(gap):
        lead = follow(numbers[window], evidence)
        if lead is None or not lead.stands_alone(log_fpr):
            continue
        # A mark that the window has cut short may be sure in the next.
        if lead.sure or window == gap or lead.header.last < numbers.places[window[-len(window) // 4]]:
            return _claim(lead.with_guess(), numbers, evidence, gap)
    return None


def _windows(gap: range) -> Iterator[range]:
    """Searching all that is left after each mark would take quadratic time."""
    length = _FIRST_WINDOW
    while 2 * length < len(gap):
        yield gap[:length]
        length *= _WINDOW_GROWTH
    yield gap


def _claim(lead: Lead, numbers: KeyedNumbers, evidence: Evidence, room: range) -> Claim:
    decoded = lead.decoded
    if decoded and decoded.sure:
        read = Claim(numbers.between(*decoded.places), decoded.payload.header, decoded, decoded.ratios)
        if (claim := claims.grown(read, numbers, room)).core:
            return claim
        return read
    header, span = lead.header, lead.header.span
    ratios = evidence.log_ratios(header.places[span.start : span.stop], span.total)
    marked = header.narrowed(evidence)
    return Claim(numbers.between(marked.first, marked.last), header.header, decoded, ratios)


def _around(core: range, gap: range) -> list[range]:
    return [range(gap.start, core.start), range(core.stop, gap.stop)]
