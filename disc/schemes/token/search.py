"""The token scheme's detector: the header finds the watermark and its place, then the message is read there."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from disc.core.prf import Secret
from disc.schemes.expectation import Expectation
from disc.schemes.finding import Finding, Guess, Workings
from disc.schemes.token.decoding import Decoded
from disc.schemes.token.evidence import Evidence, Likelihood
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.lanes import Lanes
from disc.schemes.token.likelihood import RaceLikelihood, trusts
from disc.schemes.token.message import is_hopeful, read_message
from disc.schemes.token.spans import Hypothesis, best_headers, best_spans, log_span_count
from disc.text.reading import Reading


def search_text(root: Secret, reading: Reading, context_tokens: int, evidence: Evidence) -> Finding:
    return search_numbers(_keyed_numbers(root, reading, context_tokens), context_tokens, evidence)


def search_with_model(root: Secret, reading: Reading, context_tokens: int, expectation: Expectation) -> Finding:
    """Under each degree of trust in the model until a message is sure. The p-value counts them all."""
    numbers = _keyed_numbers(root, reading, context_tokens)
    marked, degrees = expectation.marked_chances(context_tokens), trusts(prompted=expectation.prompted)
    findings = []
    for trust in degrees:
        findings.append(search_numbers(numbers, context_tokens, RaceLikelihood(numbers, expectation, marked, trust)))
        if findings[-1].sure:
            return findings[-1].among(len(degrees))
    return min(findings, key=lambda finding: finding.log_p).among(len(degrees))


def search_numbers(numbers: KeyedNumbers, context_tokens: int, evidence: Evidence) -> Finding:
    """Evidence for each token, headers and their spans, message, verdict."""
    scored = ((places, v, evidence.scores(places, v)) for places, v in numbers.under_headers())
    headers = best_headers(scored, evidence)

    def read(tried: list[Hypothesis]) -> Finding:
        return _verdict(headers, read_message(numbers, tried, evidence), evidence, len(numbers), context_tokens)

    hopeful = [each for each in headers if is_hopeful(each)]
    if headers and not is_hopeful(headers[0]):
        # Its message cannot be sure, and is wanted only if the watermark is found.
        finding = read(hopeful)
        return finding if finding.sure else replace(finding, fuller=partial(read, headers))
    return read(hopeful)


def _keyed_numbers(root: Secret, reading: Reading, context_tokens: int) -> KeyedNumbers:
    return KeyedNumbers.of(reading.scorable(context_tokens), Lanes(root, context_tokens))


def _verdict(
    headers: list[Hypothesis],
    message: tuple[Decoded, Hypothesis] | None,
    evidence: Evidence,
    scorable: int,
    context_tokens: int,
) -> Finding:
    if not headers:
        return Finding(0.0, scorable)
    header = min(headers, key=lambda tested: tested.span.log_p)
    unfitted = _workings(header, evidence, whole=True)
    if message is None:
        return Finding(min(header.span.log_p, 0.0), scorable, unfitted=unfitted)

    decoded, whole_message = message
    best = min(header, whole_message, key=lambda tested: tested.span.log_p)
    # A doubtful message is fitted to the text, so it may neither place the span nor shape the plots.
    shown = whole_message if decoded.sure else best
    [span] = best_spans(shown.scores[None], evidence, 0, whole=False)
    first, last = shown.places[[span.start, span.stop - 1]].tolist()
    return Finding(
        log_p=min(best.span.log_p, 0.0),
        scorable_tokens=scorable,
        guess=Guess(decoded.payload.message(), decoded.sure, decoded.doubtful_bytes),
        span=(max(0, first - context_tokens), last),
        workings=_workings(shown, evidence),
        unfitted=unfitted,
    )


def _workings(tested: Hypothesis, evidence: Evidence, *, whole: bool = False) -> Workings:
    """Over its best span, or with `whole` over all its tokens."""
    places, span = tested.places, tested.span
    start, stop = (0, len(places)) if whole else (span.start, span.stop)
    log_ps = evidence.log_tail(np.arange(stop, 0, -1), np.cumsum(tested.scores[:stop][::-1])[::-1])
    return Workings(
        places=places,
        v=tested.v[:, None],
        flips=None,
        counted=slice(start, stop),
        log_searched=tested.log_hypotheses + math.log(2) if whole else span.log_searched,
        starts=places[:stop],
        start_log_p=log_ps,
        best_start=int(places[log_ps.argmin()]),
        log_starts_searched=tested.log_hypotheses + log_span_count(len(places)),
        log_ratios=(lambda places, v: evidence.scores(places, v[:, 0])) if isinstance(evidence, Likelihood) else None,
    )
