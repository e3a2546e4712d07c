"""The token scheme's detector: the header finds the watermark and its place, then the message is read there."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from disc.core.prf import Secret
from disc.schemes.expectation import Expectation
from disc.schemes.finding import Finding, Guess, Workings
from disc.schemes.token.decoding import SURE_LOG_ODDS, decode
from disc.schemes.token.evidence import Evidence, Likelihood
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.lanes import Lanes
from disc.schemes.token.likelihood import RaceLikelihood, trusts
from disc.schemes.token.message import Lead, follow, is_promising, retested
from disc.schemes.token.several import territories
from disc.schemes.token.spans import Hypothesis, best_headers, log_span_count
from disc.text.reading import Reading


def search_text(root: Secret, reading: Reading, context_tokens: int, evidence: Evidence) -> Finding:
    return _search(_keyed_numbers(root, reading, context_tokens), reading, context_tokens, evidence)


def search_with_model(root: Secret, reading: Reading, context_tokens: int, expectation: Expectation) -> Finding:
    """Under each degree of trust in the model until a message is sure. The p-value counts them all."""
    numbers = _keyed_numbers(root, reading, context_tokens)
    marked, degrees = expectation.marked_chances(context_tokens), trusts(prompted=expectation.prompted)
    findings = []
    for trust in degrees:
        findings.append(_search(numbers, reading, context_tokens, RaceLikelihood(numbers, expectation, marked, trust)))
        if findings[-1].sure:
            return findings[-1].among(len(degrees))
    return min(findings, key=lambda finding: finding.log_p).among(len(degrees))


def search_numbers(numbers: KeyedNumbers, context_tokens: int, evidence: Evidence) -> Finding:
    """Evidence for each token, headers and their spans, message, verdict."""
    lead = follow(numbers, evidence)
    if lead is None:
        return Finding(0.0, len(numbers))
    verdict = partial(_verdict, evidence=evidence, numbers=numbers, context_tokens=context_tokens)
    best = verdict(lead)

    def every_mark(log_fpr: float) -> list[Finding]:
        first = lead.with_guess()
        found = territories(numbers, evidence, first, log_fpr)
        if len(found) == 1 and (first.sure or not found[0][0].payload):
            return [best if first is lead else verdict(first)]
        tested = (retested(numbers[territory], claim.header, claim.decoded, evidence) for claim, territory in found)
        return [verdict(each) for each in tested if each and each.stands_alone(log_fpr)] or [verdict(first)]

    def hunch() -> Guess:
        decoded = decode(numbers, best_headers(numbers, evidence)[0], evidence, thorough=False)
        return Guess(decoded.payload.message(), False, decoded.doubtful_bytes)

    return replace(best, every_mark=every_mark, hunch=hunch)


def _search(numbers: KeyedNumbers, reading: Reading, context_tokens: int, evidence: Evidence) -> Finding:
    gaps = (numbers[numbers.between(gap.start, gap.stop - 1)] for gap in reading.unexplained or ())
    if reading.unexplained is None or any(is_promising(each) for gap in gaps for each in best_headers(gap, evidence)):
        return search_numbers(numbers, context_tokens, evidence)
    return Finding(0.0, len(numbers))


def _keyed_numbers(root: Secret, reading: Reading, context_tokens: int) -> KeyedNumbers:
    return KeyedNumbers.of(reading.scorable(context_tokens), Lanes(root, context_tokens))


def _verdict(lead: Lead, evidence: Evidence, numbers: KeyedNumbers, context_tokens: int) -> Finding:
    # At a shift of 0, v is y itself, which is uniform in any text.
    noise = replace(_workings(lead.header, evidence, whole=True), stand_in=(numbers.places, numbers.y[:, None]))
    unfitted = Finding(min(lead.log_p, 0.0), len(numbers), unfitted=noise)
    if lead.decoded is None:
        return unfitted
    marked, decoded = lead.shown.narrowed(evidence), lead.decoded
    return replace(
        unfitted,
        guess=Guess(decoded.payload.message(), decoded.sure, decoded.doubtful_bytes, decoded.log_odds - SURE_LOG_ODDS),
        span=(max(0, marked.first - context_tokens), marked.last),
        workings=_workings(lead.shown, evidence),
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
        log_starts_searched=tested.log_hypotheses + log_span_count(tested.among),
        log_ratios=(lambda places, v: evidence.scores(places, v[:, 0])) if isinstance(evidence, Likelihood) else None,
        tested_start=int(places[start]),
    )
