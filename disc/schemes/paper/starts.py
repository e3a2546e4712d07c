"""The paper's decoder needs a mark's first word, and no long text after it. So it tries other starts and lengths.

Each has a share of the false-positive rate that the text alone decides, whether or not it comes to be tried.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from disc.core.cancelling import raise_if_cancelled
from disc.core.prf import Secret
from disc.schemes.paper.decoder import SURE_LOG_P, Decoder
from disc.schemes.paper.evidence import Evidence
from disc.schemes.paper.keyed_numbers import Openings, Scope, Trial
from disc.schemes.result import SchemeResult
from disc.text.views import TokenizedView

# The whole text, and then as starts: the likeliest few, all paragraphs, and all tokens.
_WHOLE_SHARE, _EARLY_SHARE, _PARAGRAPH_SHARE, _TOKEN_SHARE = 0.9, 0.06, 0.03, 0.01
_LENGTHS = np.array([32, 45, 64, 90, 128, 181, 256, 362, 512, 724, 1024, 1448, 2048])
_QUICK_LOOK = Scope(longest_opening=56, scored=181, whole_words=True)
_QUICK_LOOK_BITS = 6
# Where every sentence is tried as a start, each gets only this.
_GLANCE = Scope(longest_opening=40, scored=80, whole_words=True)
_PROMISING_LOG_P = math.log(0.02)
_FEWEST_TOKENS, _TOKENS_THAT_DROWN = 32, 256
# A text gets √(tokens / this) quick looks, which add about a third to its time.
_TOKENS_A_SQUARED_START, _FEWEST_STARTS, _MOST_STARTS = 13, 3, 16
_STARTS_AFTER_A_MARK, _STARTS_AFTER_ANOTHER_SCHEME = 24, 2
# How far the end of a mark may be misjudged.
_SLACK = 14

_FROM_THE_TOP = Scope(longest_opening=56, scored=256, whole_words=True)
_FURTHER_DOWN = Scope(longest_opening=32, scored=160, whole_words=True)
# A text with little entropy shows its mark only over many tokens.
_LONG_LOOK = replace(_FROM_THE_TOP, scored=1024)
_HASTY_LOOK = Scope(longest_opening=28, scored=160, whole_words=True)
_MOST_STARTS_FOR_SIZES = 6
_ROUGH_BITS = 5
_PROMISING_SIZE_LOG_P = math.log(0.005)


def search_text(decoder: Decoder) -> SchemeResult:
    starts = _Starts(decoder)
    best = starts.first_mark()
    return replace(best, every_mark=lambda log_fpr: starts.every_mark(best, log_fpr))


def likeliest_starts(view: TokenizedView) -> list[int]:
    """The first few in the text, and those that follow its known marks."""
    likely, gaps = _likely_starts(view), view.unexplained
    early = [0, *likely][:_FEWEST_STARTS]
    if gaps is None:
        return early
    likely.sort()
    starts = chain(early, *(_next_starts(likely, gap.start, _STARTS_AFTER_ANOTHER_SCHEME) for gap in gaps))
    # Another mark's span may have run a little into this one.
    return [start for start in dict.fromkeys(starts) if any(start + _SLACK in gap for gap in gaps)]


def _likely_starts(view: TokenizedView) -> list[int]:
    return [start for start in view.likely_starts() if len(view.tokens) - start >= _FEWEST_TOKENS]


def _next_starts(in_order: list[int], token: int, count: int) -> list[int]:
    first = bisect_left(in_order, token - _SLACK)
    return in_order[first : first + count]


class _Starts:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._view, self._tokens = decoder, decoder.view, len(decoder.view.tokens)
        likely = _likely_starts(self._view)
        count = min(max(math.isqrt(self._tokens // _TOKENS_A_SQUARED_START), _FEWEST_STARTS), _MOST_STARTS)
        self._early, self._likely = [0, *likely[:count]], sorted(likely)
        self._looked_at: dict[int, SchemeResult | None] = {}

    def first_mark(self) -> SchemeResult:
        if self._view.unexplained is not None:
            return _best(self._found_at([*likeliest_starts(self._view), *self._every_start()]), SchemeResult(0.0, 0))
        whole = self._decoder.decode(Scope()).corrected_for(1 / _WHOLE_SHARE)
        if whole.sure and whole.span and self._tokens - (whole.span[1] - whole.span[0]) < _FEWEST_TOKENS:
            return whole
        # From the first word, a quick look adds only the shorter lengths.
        may_be_drowned = self._tokens > _TOKENS_THAT_DROWN or whole.log_p < _PROMISING_LOG_P
        found = self._found_at([*(self._early if may_be_drowned else self._early[1:]), *self._every_start()])
        return replace(_best(found, whole), unfitted=whole.unfitted, scorable_tokens=whole.scorable_tokens)

    def every_mark(self, first: SchemeResult, log_fpr: float) -> list[SchemeResult]:
        """It may give one mark twice, or with spans that overlap a little."""
        marks = [first, *(each for each in self._looked_at.values() if each and each.log_p <= log_fpr)]
        for mark in marks:  # It grows meanwhile.
            assert mark.span is not None
            end = mark.span[1] + 1
            nearby = self._view.word_starts(range(max(mark.span[0] + _FEWEST_TOKENS, end - _SLACK), end + _SLACK))
            paragraphs = _next_starts(self._likely, end, _STARTS_AFTER_A_MARK)
            close = [start for start in paragraphs if start < end + _FEWEST_TOKENS]  # No mark fits before these.
            for start in [*close, *sorted(nearby, key=lambda each: abs(each - end)), *paragraphs]:
                is_new = start not in self._looked_at
                if (
                    start + _FEWEST_TOKENS <= self._tokens
                    and (found := self._quick_look(start))
                    and found.log_p <= log_fpr
                ):
                    marks += [found] * is_new
                    break
        return marks

    def _every_start(self) -> list[int]:
        gaps = self._view.unexplained or [range(self._tokens + _SLACK)]
        starts = self._likely if self._view.starts_tried == "every" else []
        unexplained = (start for start in starts if any(start + _SLACK in gap for gap in gaps))
        return [start for start in unexplained if self._promise(replace(_GLANCE, first=start))]

    def _promise(self, scope: Scope) -> tuple[list[Trial], int, int] | None:
        """The trials of a look, with the index and the rough message of the best, if that promises a mark."""
        raise_if_cancelled()
        decoder = self._decoder
        trials, bits = decoder.trials(scope), min(decoder.message_bits, _QUICK_LOOK_BITS)
        if not trials:
            return None
        totals = decoder.evidence.rough_totals(trials, bits)
        log_ps = decoder.evidence.log_tail([trial.count for trial in trials], totals.max(axis=1))
        best = int(log_ps.argmin())
        message = int(totals[best].argmax()) << (decoder.message_bits - bits)
        return (trials, best, message) if log_ps[best] + math.log(totals.size) <= _PROMISING_LOG_P else None

    def _share(self, start: int) -> float:
        if start in self._early:
            return _EARLY_SHARE / len(self._early)
        is_paragraph = start in _next_starts(self._likely, start + _SLACK, 1)
        return _PARAGRAPH_SHARE / len(self._likely) if is_paragraph else _TOKEN_SHARE / self._tokens

    def _found_at(self, starts: Iterable[int]) -> list[SchemeResult]:
        return [found for start in starts if (found := self._quick_look(start))]

    def _quick_look(self, start: int) -> SchemeResult | None:
        if start not in self._looked_at:
            self._looked_at[start] = self._search_from(start)
        return self._looked_at[start]

    def _search_from(self, start: int) -> SchemeResult | None:
        """A quick look at the first tokens, and if they promise anything, the decoder at the length that suits."""
        decoder, scope = self._decoder, replace(_QUICK_LOOK, first=start)
        if not (promise := self._promise(scope)):
            return None
        trials, best, message = promise
        # Only as far as the mark goes on, so that many marks take linear time.
        for longest in _LENGTHS[2 * _QUICK_LOOK.scored < _LENGTHS][::2].tolist():
            numbers = decoder.trials(replace(scope, scored=longest))[best].numbers()
            running = decoder.running_log_ps(decoder.scores(numbers, message))
            if len(running) < longest or running.argmin() < longest / 2:
                break
        length = int(_LENGTHS[running[np.minimum(_LENGTHS, len(running)) - 1].argmin()])
        searches = len(_LENGTHS) / self._share(start)
        found = decoder.decode(replace(scope, scored=length), SURE_LOG_P - math.log(searches))
        if found.plot_data and found.plot_data.best_start == trials[best].start:
            found = replace(found, span=decoder.span(scope, numbers, message))
        return found.corrected_for(searches)


def _best(results: list[SchemeResult], otherwise: SchemeResult) -> SchemeResult:
    return min([otherwise, *results], key=lambda each: (not each.sure, each.log_p))


def promising_sizes(
    secrets: Mapping[int, Secret], view: TokenizedView, evidence: Evidence, context_tokens: int, *, random_opening: bool
) -> Iterator[int]:
    """Of the bit counts that `secrets` has, those that may have marked the text. The work is bounded."""
    starts = likeliest_starts(view)[:_MOST_STARTS_FOR_SIZES]
    scopes = [replace(_FURTHER_DOWN, first=start) if start else _FROM_THE_TOP for start in starts]
    if view.starts_tried == "few":
        scopes = [replace(_HASTY_LOOK, first=start) for start in starts[:2]]
    elif view.unexplained is None and len(view.tokens) > _FROM_THE_TOP.scored:
        scopes.append(_LONG_LOOK)
    for scope in scopes:
        openings = Openings(view, scope.tokens(view, context_tokens), scope, random_opening=random_opening)
        for bits, secret in secrets.items():
            if trials := openings.trials(secret):
                totals = evidence.rough_totals(trials, min(bits, _ROUGH_BITS))
                log_ps = evidence.log_tail([trial.count for trial in trials], totals.max(axis=1))
                if log_ps.min() + math.log(totals.size) <= _PROMISING_SIZE_LOG_P:
                    yield bits
