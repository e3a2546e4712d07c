"""The token scheme's detector: the header finds the watermark and its place, then the message is read there."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from disc.core.prf import Secret
from disc.schemes.likelihood import Expectation
from disc.schemes.result import Guess, PlotData, SchemeResult
from disc.schemes.token.candidates import MarkCandidate, best_candidate, is_promising, retested
from disc.schemes.token.decoding import LONE_MARK, SURE_LOG_ODDS, Decoded, decode
from disc.schemes.token.evidence import Evidence, Likelihood, RaceLikelihood
from disc.schemes.token.extents import divide_text
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.lanes import Lanes
from disc.schemes.token.spans import SpanTest, best_headers, log_span_count
from disc.schemes.token.trust import trusts
from disc.text.views import TokenizedView


@dataclass(frozen=True)
class TokenResult(SchemeResult):
    """The token scheme's result, which also keeps how its message was read."""

    decoding: tuple[KeyedNumbers, Decoded] | None = None
    """What the guess was read from, and how. The lessons lay it out as votes."""


def search_text(root: Secret, view: TokenizedView, context_tokens: int, evidence: Evidence) -> SchemeResult:
    return _search(_keyed_numbers(root, view, context_tokens), view, context_tokens, evidence)


def search_with_model(root: Secret, view: TokenizedView, context_tokens: int, expectation: Expectation) -> SchemeResult:
    """Under each degree of trust in the model until a message is sure. The p-value counts them all."""
    numbers = _keyed_numbers(root, view, context_tokens)
    tokens, degrees = view.scorable(context_tokens), trusts(expectation, context_tokens)
    results: list[SchemeResult] = []
    for trust in degrees:
        if trust is degrees[-1] and not any(result.guess for result in results):
            break  # The last only helps to read a mark that shows.
        likelihood = RaceLikelihood(numbers.lanes.race, tokens, expectation.forecast, trust)
        likelihood.tries = expectation.tries
        results.append(_search(numbers, view, context_tokens, likelihood))
        if results[-1].sure:
            return results[-1].corrected_for(len(degrees))
    return min(results, key=lambda result: result.log_p).corrected_for(len(degrees))


def search_numbers(numbers: KeyedNumbers, context_tokens: int, evidence: Evidence) -> SchemeResult:
    """Evidence for each token, headers and their spans, message, verdict."""
    candidate = best_candidate(numbers, evidence)
    if candidate is None:
        return SchemeResult(0.0, len(numbers))
    verdict = partial(_verdict, evidence=evidence, numbers=numbers, context_tokens=context_tokens)
    best = verdict(candidate)

    def every_mark(log_fpr: float) -> list[SchemeResult]:
        first = candidate.with_guess()
        found = divide_text(numbers, evidence, first, log_fpr)
        if len(found) == 1 and (first.sure or not found[0][0].payload):
            return [best if first is candidate else verdict(first)]
        tested = (retested(numbers[part], extent.header, extent.decoded, evidence) for extent, part in found)
        return [verdict(each) for each in tested if each and each.stands_alone(log_fpr)] or [verdict(first)]

    def weak_guess() -> Guess:
        decoded = decode(numbers, best_headers(numbers, evidence)[0], evidence, LONE_MARK, thorough=False)
        return Guess(decoded.payload.message(), False, decoded.doubtful_bytes)

    return replace(best, every_mark=every_mark, weak_guess=weak_guess)


def _search(numbers: KeyedNumbers, view: TokenizedView, context_tokens: int, evidence: Evidence) -> SchemeResult:
    gaps = (numbers[numbers.between(gap.start, gap.stop - 1)] for gap in view.unexplained or ())
    if view.unexplained is None or any(
        is_promising(each, evidence) for gap in gaps for each in best_headers(gap, evidence)
    ):
        return search_numbers(numbers, context_tokens, evidence)
    return SchemeResult(0.0, len(numbers))


def _keyed_numbers(root: Secret, view: TokenizedView, context_tokens: int) -> KeyedNumbers:
    return KeyedNumbers.of(view.scorable(context_tokens), Lanes(root, context_tokens))


def _verdict(candidate: MarkCandidate, evidence: Evidence, numbers: KeyedNumbers, context_tokens: int) -> SchemeResult:
    # At a shift of 0, v is y itself, which is uniform in any text.
    unshifted = numbers.places, numbers.y[:, None], None
    noise = replace(_plot_data(candidate.header, evidence, whole=True), unshifted=unshifted)
    unfitted = TokenResult(min(candidate.log_p, 0.0), len(numbers), unfitted=noise)
    if candidate.decoded is None:
        return unfitted
    marked, decoded = candidate.shown.narrowed(evidence), candidate.decoded
    is_strongest = candidate.shown.span.log_p == candidate.log_p
    return replace(
        unfitted,
        guess=Guess(decoded.payload.message(), decoded.sure, decoded.doubtful_bytes, decoded.log_odds - SURE_LOG_ODDS),
        span=(max(0, marked.first - context_tokens), marked.last),
        plot_data=_plot_data(candidate.shown, evidence),
        stronger_test=None if is_strongest else _plot_data(candidate.header, evidence),
        decoding=(numbers, decoded),
    )


def _plot_data(tested: SpanTest, evidence: Evidence, *, whole: bool = False) -> PlotData:
    """Over its best span, or with `whole` over all its tokens."""
    places, span = tested.places, tested.span
    start, stop = (0, len(places)) if whole else (span.start, span.stop)
    log_ps = evidence.log_tail(np.arange(stop, 0, -1), np.cumsum(tested.scores[:stop][::-1])[::-1])
    return PlotData(
        places=places,
        v=tested.v[:, None],
        flips=None,
        counted=slice(start, stop),
        log_searched=tested.log_hypotheses + math.log(2) if whole else span.log_searched,
        starts=places[:stop],
        start_log_p=log_ps,
        best_start=int(places[log_ps.argmin()]),
        log_starts_searched=tested.log_hypotheses + log_span_count(tested.tokens_in_text),
        log_ratios=(lambda places, v: evidence.scores(places, v[..., 0])) if isinstance(evidence, Likelihood) else None,
        tested_start=int(places[start]),
    )
