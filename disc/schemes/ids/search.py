"""The id scheme's detector: a quick score picks the list's likeliest ids, and each of them gets the whole test."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from disc.core.arrays import Floats, Indices, Words
from disc.core.ids import IdList
from disc.schemes.ids.likelihood import ChainLikelihood
from disc.schemes.ids.shifts import IdShifts, LongWords, v_under
from disc.schemes.ids.spans import pieces_of
from disc.schemes.result import Guess, PlotData, SchemeResult
from disc.schemes.token.evidence import TabledLikelihood
from disc.text.views import Scorable

NAMING_LOG_P = math.log(1e-6)
"""A person is named only at this p-value, with all its corrections. Above it their id is a best guess."""
SHORTLIST = 64
"""So many ids get the whole test in any case, and so a class has no quick score."""
_MOST_CELLS_TESTED = 1 << 23
# These sizes keep the quick score's arrays in the processor's cache.
_IDS_AT_ONCE, _TOKENS_AT_ONCE = 1 << 15, 24
_DRAWS = 256
_LEAST_NATS_BESIDE_A_PIECE = 1.0
_SHORT_TEXT_TOKENS = 2048
"""A longer text makes do with Markov's bound, and only a part of it is plotted."""


def search_list(
    shifts: IdShifts, tokens: Scorable, likelihood: TabledLikelihood, ids: IdList, context_tokens: int
) -> SchemeResult:
    """An id's p-value pays for the whole list, so the chance of naming anyone wrongly is at most the rate asked for."""
    places = tokens.places
    if not len(places):
        return SchemeResult(0.0, 0)
    y = shifts.race.words(tokens.contexts, tokens.tokens[:, None])[:, 0]
    coefficients, tags = shifts.coefficients(tokens.contexts), shifts.tags(ids.digests)
    tested = _shortlist(y, coefficients, tags, likelihood, places)
    v, chain = v_under(y, coefficients, tags[:, tested]).astype(np.uint32), ChainLikelihood(likelihood, len(places))
    totals = chain.scores(places, v).sum(axis=0)
    is_short = len(places) <= _SHORT_TEXT_TOKENS
    tail = chain.log_tail(places, shifts.random_words(tokens.contexts, _DRAWS)) if is_short else np.negative
    log_size = math.log(ids.size)
    log_ps = tail(totals) + log_size
    names = [ids.entries[index] for index in tested.tolist()]

    def mark(column: int, piece: range, log_p: float, plotted: range, *, is_sum: bool = False) -> SchemeResult:
        span = max(0, int(places[piece[0]]) - context_tokens), int(places[piece[-1]])
        guess = Guess(names[column], log_p <= NAMING_LOG_P, margin=math.inf)
        test = _plot_data(chain, places[plotted], v[plotted, column], log_p - log_size, log_size)
        return SchemeResult(log_p, len(y), guess, span, test, sure_log_p=NAMING_LOG_P, is_sum=is_sum)

    def marks_of(column: int, pieces: list[range]) -> Iterator[SchemeResult]:
        """Each piece at its own p-value, and then all together."""
        own = [chain.scores(places[piece], v[piece, column, None]).sum() for piece in pieces]
        for piece, total in zip(pieces, own, strict=True):
            # It pays for where it starts. The end costs nothing, by Ville's inequality.
            log_p = math.log(len(y)) - total
            if total == max(own):  # The whole test, on no more evidence than this piece gave it, holds too.
                log_p = min(log_p, tail(np.array([min(totals[column], total - math.log1p(piece.start))]))[0])
            if log_p + log_size > log_ps[column] + _LEAST_NATS_BESIDE_A_PIECE or pieces[1:]:
                yield mark(column, piece, min(0.0, max(float(log_p + log_size), log_ps[column])), piece)
            else:
                yield mark(column, piece, float(log_ps[column]), range(len(y)) if is_short else piece)
                return
        hull = range(pieces[0].start, pieces[-1].stop)
        yield mark(column, hull, float(log_ps[column]), range(len(y)) if is_short else hull, is_sum=True)

    def every_mark(log_fpr: float) -> list[SchemeResult]:
        named = np.flatnonzero(log_ps <= log_fpr).tolist()
        pieces: dict[int, list[range]] = {}
        for row, piece in pieces_of(np.array([chain.fitted_scores(places, v[:, column]) for column in named])):
            pieces.setdefault(named[row], []).append(piece)
        return [each for column, own in pieces.items() for each in marks_of(column, own)]

    best, ranking = int(log_ps.argmin()), dict(zip(names, log_ps.tolist(), strict=True))
    # The best of a list is fitted to the text. At a shift of 0, v is y itself, which is uniform in any text.
    head = slice(_SHORT_TEXT_TOKENS)
    test = _plot_data(chain, places[head], v[head, best], float(log_ps[best] - log_size), log_size)
    unfitted = replace(test, unshifted=(places, y[:, None], None))
    return SchemeResult(min(0.0, ranking[names[best]]), len(y), unfitted=unfitted, every_mark=every_mark, ids=ranking)


def _shortlist(
    y: Words, coefficients: LongWords, tags: LongWords, likelihood: TabledLikelihood, places: Indices
) -> Indices:
    """The ids whose best run of blocks scores most, in the list's order. To leave one out only raises its p-value."""
    count = tags.shape[1]
    if count <= SHORTLIST:
        return np.arange(count)
    rows, best = likelihood.rows[places], np.zeros(count, np.float32)
    telling = np.flatnonzero(rows).tolist()
    for first in range(0, count, _IDS_AT_ONCE):
        some, their_best = tags[:, first : first + _IDS_AT_ONCE], best[first : first + _IDS_AT_ONCE]
        run = np.zeros_like(their_best)
        for block in range(0, len(telling), _TOKENS_AT_ONCE):
            for token in telling[block : block + _TOKENS_AT_ONCE]:
                v = v_under(y[token : token + 1], coefficients[token : token + 1], some)[0]
                likelihood.densities.add_row(rows[token], v, run)
            np.maximum(run, 0, out=run)
            np.maximum(their_best, run, out=their_best)
    # A text may hold the marks of many people, and each of those stands out.
    outstanding = int((best > math.log(count * len(places))).sum())
    kept = min(count, SHORTLIST + outstanding, max(SHORTLIST, _MOST_CELLS_TESTED // len(places)))
    return np.sort(np.argpartition(best, -kept)[-kept:])


def _plot_data(chain: ChainLikelihood, places: Indices, v: Words, log_p: float, log_searched: float) -> PlotData:
    """`log_p` is that of the test, from the first token. From any later start, 1 / L is a p-value too."""

    def log_ratios(places: Indices, v: Words) -> Floats:
        return chain.scores(places, v.reshape(-1, len(places)).T).T.reshape(v.shape[:-1])

    start_log_p = -log_ratios(places, v[:, None])[::-1].cumsum()[::-1]
    log_sharpened, start_log_p[0] = float(start_log_p[0]) - log_p, log_p
    return PlotData(
        places=places,
        v=v[:, None],
        flips=None,
        counted=slice(None),
        log_searched=log_searched,
        starts=places,
        start_log_p=start_log_p,
        best_start=int(places[start_log_p.argmin()]),
        log_starts_searched=log_searched + math.log(len(places)),
        log_ratios=log_ratios,
        tested_start=int(places[0]),
        log_sharpened=log_sharpened,
    )
