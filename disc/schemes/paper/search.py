"""The paper's decoder. A mark runs from its text's first word, so to find its span is to find the opening."""

import math
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Floats
from disc.core.prf import Secret
from disc.core.stats import log_any_of
from disc.schemes.finding import Finding, Guess, Workings
from disc.schemes.paper.binary import message_shift
from disc.schemes.paper.evidence import Evidence
from disc.schemes.paper.keyed_numbers import KeyedNumbers, Openings, Scope, Trial
from disc.schemes.paper.optimum import Optimiser, Optimum, margin_over_rivals
from disc.text.reading import Reading

_MOST_CANDIDATES_DRAWN = 64
# A false alarm has a best shift too. This keeps it from being given as a sure message, whatever the fpr.
SURE_LOG_P = math.log(1e-5)
# A span leaves out the tokens at its end only if they cost the evidence so much.
_LEAST_NATS_TO_CUT = 3.0


@dataclass(frozen=True)
class Decoder:
    """One view of a text, under one key and one set of the scheme's settings."""

    secret: Secret
    reading: Reading
    evidence: Evidence
    context_tokens: int
    message_bits: int
    random_opening: bool
    optimise: Optimiser

    def trials(self, scope: Scope) -> list[Trial]:
        tokens = scope.tokens(self.reading, self.context_tokens)
        return Openings(self.reading, tokens, scope, random_opening=self.random_opening).trials(self.secret)

    def decode(self, scope: Scope, sure_log_p: float = SURE_LOG_P) -> Finding:
        """Tokens, keyed numbers, then the opening and the message that the evidence favours, and the verdict."""
        trials = self.trials(scope)
        if not trials:
            return Finding(0.0, 0)
        optimum = self.optimise(trials, self.message_bits, self.evidence)
        numbers, message, messages = trials[optimum.best].numbers(), optimum.message, 1 << self.message_bits
        log_p = log_any_of(optimum.log_ps[optimum.best] + math.log(messages), len(trials))
        margin = sure_log_p - log_p if messages > 1 else math.inf
        if 0 <= margin < math.inf:
            margin = min(margin, margin_over_rivals(numbers, message, self.message_bits, self.evidence))
        guess = Guess(message, margin >= 0, margin=margin)
        workings, scorable = self._workings(trials, optimum, numbers), len(trials[0].table.places)
        return Finding(log_p, scorable, guess, self.span(scope, numbers, message), workings, workings)

    def scores(self, numbers: KeyedNumbers, message: int) -> Floats:
        """Of each token."""
        v, flips = numbers.under(message_shift(message, self.message_bits))
        return self.evidence.token_scores(numbers.places, v ^ flips)

    def running_log_ps(self, scores: Floats) -> Floats:
        """Uncorrected, of the first 1, 2, ... tokens."""
        return self.evidence.log_tail(self.reading.bits_per_token * np.arange(1, len(scores) + 1), scores.cumsum())

    def span(self, scope: Scope, numbers: KeyedNumbers, message: int) -> tuple[int, int]:
        """Without an opening, other text may come before the mark as well as after it."""
        scores = self.scores(numbers, message)
        stop = self._marked_length(scores)
        start = 0 if self.random_opening else stop - self._marked_length(scores[:stop][::-1])
        return int(numbers.places[start]) if start else scope.first, int(numbers.places[stop - 1])

    def _marked_length(self, scores: Floats) -> int:
        log_ps = self.running_log_ps(scores)
        return int(log_ps.argmin()) + 1 if log_ps[-1] - log_ps.min() > _LEAST_NATS_TO_CUT else len(scores)

    def _workings(self, trials: list[Trial], optimum: Optimum, numbers: KeyedNumbers) -> Workings:
        message, messages = optimum.message, 1 << self.message_bits
        v, flips = numbers.under(message_shift(message, self.message_bits))
        log_searched = math.log(messages * len(trials))
        drawn = range(messages if messages <= _MOST_CANDIDATES_DRAWN else 0)
        return Workings(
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
