"""The paper's decoder, Algorithm 4. Start with `Decoder.decode`.

It tries each opening and each message, and keeps the pair n*, M* with the least p-value (Eq. 25). That p-value is then
corrected for all the pairs (Eq. 26). `exhaustive` and `coarse_to_fine` are two ways to find the pair.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from disc.core.arrays import Floats
from disc.core.prf import Secret
from disc.core.stats import log_any_of
from disc.schemes.paper.binary import every_shift, message_shift
from disc.schemes.paper.evidence import Evidence
from disc.schemes.paper.keyed_numbers import KeyedNumbers, Openings, Scope, Trial
from disc.schemes.result import Guess, PlotData, SchemeResult
from disc.text.views import TokenizedView

_COARSE_BITS = 6
_OPENINGS_REFINED = 3
_PEAKS_FOLLOWED = 4
_SURE_LOG_ODDS = 10.0

_MOST_CANDIDATES_DRAWN = 64
# A false alarm has a best shift too. To keep that from being given as a sure message, whatever the fpr, the decoder's
# own p-value must reach the first of these, and the p-value with every correction the second. Earlier releases ended a
# text once it reached the first, and `Watermark.detect` multiplies that by at most 5, so those texts still read.
SURE_LOG_P, _SURE_CORRECTED_LOG_P = math.log(1e-5), math.log(5e-5)
# A span leaves out the tokens at its end only if they cost the evidence so much, or are so many.
_LEAST_NATS_TO_CUT, _LONGEST_TAIL = 3.0, 48


@dataclass(frozen=True)
class Optimum:
    """Each opening's least ln p over all messages, the index of the best opening, and its message."""

    log_ps: Floats
    best: int
    message: int


def exhaustive(trials: list[Trial], message_bits: int, evidence: Evidence) -> Optimum:
    """Eq. 25 as written: every message under every opening."""
    shifts = every_shift(message_bits)
    log_ps, messages = np.empty(len(trials)), []
    for index, trial in enumerate(trials):
        totals = evidence.totals(trial.numbers(), shifts)
        log_ps[index] = evidence.log_tail(trial.count, totals.max())
        messages.append(int(totals.argmax()))
    best = int(log_ps.argmin())
    return Optimum(log_ps, best, messages[best])


def coarse_to_fine(trials: list[Trial], message_bits: int, evidence: Evidence) -> Optimum:
    """All openings get rough totals at a few shifts, and the best few an exact climb."""
    rough = evidence.rough_totals(trials, min(message_bits, _COARSE_BITS))
    log_ps = evidence.log_tail([trial.count for trial in trials], rough.max(axis=1))

    messages = {}
    for index in np.argsort(log_ps)[:_OPENINGS_REFINED].tolist():
        messages[index], total = _climb(trials[index].numbers(), message_bits, evidence)
        log_ps[index] = evidence.log_tail(trials[index].count, total)
    best = min(messages, key=log_ps.__getitem__)
    return Optimum(log_ps, best, messages[best])


Optimiser = Callable[[list[Trial], int, Evidence], Optimum]


def _climb(numbers: KeyedNumbers, message_bits: int, evidence: Evidence) -> tuple[int, float]:
    step = 1 << max(0, message_bits - _COARSE_BITS)
    messages = np.arange(0, 1 << message_bits, step)
    while True:
        totals = evidence.totals(numbers, message_shift(messages, message_bits))
        if step == 1:
            return int(messages[totals.argmax()]), float(totals.max())
        step = max(1, step // 4)
        peaks = messages[np.argsort(totals)[-_PEAKS_FOLLOWED:]]
        messages = np.unique((peaks[:, None] + step * np.arange(-4, 5)) % (1 << message_bits))


def margin_over_rivals(numbers: KeyedNumbers, message: int, message_bits: int, evidence: Evidence) -> float:
    """The decoded shift's lead over its rivals, near and far, less the lead that a sure one needs. In nats."""
    messages = 1 << message_bits
    coarse = np.arange(0, messages, 1 << max(0, message_bits - 4))
    near = np.outer([-3, -2, -1, 1, 2, 3], 4 ** np.arange((message_bits + 1) // 2)).ravel()
    offsets = np.unique(np.concatenate([coarse, near]) % messages)
    own, *rivals = evidence.log_likelihoods(numbers, message_shift((message + offsets) % messages, message_bits))
    return float(own - np.logaddexp.reduce(rivals) - _SURE_LOG_ODDS)


@dataclass(frozen=True)
class Decoder:
    """One view of a text, under one key and one set of the scheme's settings."""

    secret: Secret
    view: TokenizedView
    evidence: Evidence
    context_tokens: int
    message_bits: int
    random_opening: bool
    optimise: Optimiser

    def trials(self, scope: Scope) -> list[Trial]:
        tokens = scope.tokens(self.view, self.context_tokens)
        return Openings(self.view, tokens, scope, random_opening=self.random_opening).trials(self.secret)

    def decode(self, scope: Scope, sure_log_p: float = SURE_LOG_P) -> SchemeResult:
        """Tokens, keyed numbers, then the opening and the message that the evidence favours, and the verdict."""
        trials = self.trials(scope)
        if not trials:
            return SchemeResult(0.0, 0)
        optimum = self.optimise(trials, self.message_bits, self.evidence)
        numbers, message, messages = trials[optimum.best].numbers(), optimum.message, 1 << self.message_bits
        log_p = log_any_of(optimum.log_ps[optimum.best] + math.log(messages), len(trials))
        margin = sure_log_p - log_p if messages > 1 else math.inf
        if 0 <= margin < math.inf:
            margin = min(margin, margin_over_rivals(numbers, message, self.message_bits, self.evidence))
        guess = Guess(message, margin >= 0, margin=margin)
        plot_data, scorable = self._plot_data(trials, optimum, numbers), len(trials[0].table.places)
        span, limit = self.span(scope, numbers, message), _SURE_CORRECTED_LOG_P if messages > 1 else math.inf
        first = trials[0].numbers()
        unfitted = replace(plot_data, unshifted=(first.places, *first.under(message_shift(0, self.message_bits))))
        return SchemeResult(log_p, scorable, guess, span, plot_data, unfitted, sure_log_p=limit)

    def scores(self, numbers: KeyedNumbers, message: int) -> Floats:
        """Of each token."""
        v, flips = numbers.under(message_shift(message, self.message_bits))
        return self.evidence.token_scores(numbers.places, v ^ flips)

    def running_log_ps(self, scores: Floats) -> Floats:
        """Uncorrected, of the first 1, 2, ... tokens."""
        return self.evidence.log_tail(self.view.bits_per_token * np.arange(1, len(scores) + 1), scores.cumsum())

    def span(self, scope: Scope, numbers: KeyedNumbers, message: int) -> tuple[int, int]:
        """Without an opening, other text may come before the mark as well as after it."""
        scores = self.scores(numbers, message)
        stop = self._marked_length(scores)
        start = 0 if self.random_opening else stop - self._marked_length(scores[:stop][::-1])
        return int(numbers.places[start]) if start else scope.first, int(numbers.places[stop - 1])

    def _marked_length(self, scores: Floats) -> int:
        log_ps = self.running_log_ps(scores)
        best = int(log_ps.argmin()) + 1
        return (
            best
            if log_ps[-1] - log_ps.min() > _LEAST_NATS_TO_CUT or len(scores) - best > _LONGEST_TAIL
            else len(scores)
        )

    def _plot_data(self, trials: list[Trial], optimum: Optimum, numbers: KeyedNumbers) -> PlotData:
        message, messages = optimum.message, 1 << self.message_bits
        v, flips = numbers.under(message_shift(message, self.message_bits))
        log_searched = math.log(messages * len(trials))
        drawn = range(messages if messages <= _MOST_CANDIDATES_DRAWN else 0)
        return PlotData(
            places=numbers.places,
            v=v,
            flips=flips,
            counted=slice(0, len(v)),
            log_searched=log_searched,
            starts=np.array([each.start for each in trials]),
            start_log_p=optimum.log_ps,
            best_start=trials[optimum.best].start,
            log_starts_searched=log_searched,
            candidate_offsets=tuple(((rival - message) / messages + 0.5) % 1 - 0.5 for rival in drawn),
            log_ratios=self.evidence.token_scores if self.evidence.gives_log_ratios else None,
        )
