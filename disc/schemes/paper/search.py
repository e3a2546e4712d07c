"""The paper's decoder. A mark runs from the text's first word, so to find its span is to find the opening."""

import math

import numpy as np

from disc.core.prf import Secret
from disc.core.stats import log_any_of
from disc.schemes.finding import Finding, Guess, Workings
from disc.schemes.paper.binary import message_shift
from disc.schemes.paper.evidence import Evidence
from disc.schemes.paper.keyed_numbers import MOST_TOKENS_READ, Trial, trials_for
from disc.schemes.paper.optimum import Optimiser, Optimum, beats_rivals
from disc.text.reading import Reading

_MOST_CANDIDATES_DRAWN = 64
# A false alarm has a best shift too. This keeps it from being given as a sure message, whatever the fpr.
_SURE_LOG_P = math.log(1e-5)


def search_text(
    secret: Secret,
    reading: Reading,
    evidence: Evidence,
    *,
    context_tokens: int,
    message_bits: int,
    random_opening: bool,
    optimise: Optimiser,
) -> Finding:
    """Tokens, keyed numbers, then the opening and the message that the evidence favours, and the verdict."""
    tokens = reading.scorable(context_tokens, most=MOST_TOKENS_READ)
    trials = trials_for(secret, reading, tokens, random_opening=random_opening)
    if not trials:
        return Finding(0.0, 0)
    optimum = optimise(trials, message_bits, evidence)
    return _verdict(trials, optimum, message_bits, evidence, len(tokens.places))


def _verdict(trials: list[Trial], optimum: Optimum, message_bits: int, evidence: Evidence, scorable: int) -> Finding:
    trial, message, messages = trials[optimum.best], optimum.message, 1 << message_bits
    numbers = trial.numbers()
    log_p = log_any_of(optimum.log_ps[optimum.best] + math.log(messages), len(trials))
    sure = messages == 1 or (log_p <= _SURE_LOG_P and beats_rivals(numbers, message, message_bits, evidence))

    places, log_searched = numbers.places, math.log(messages * len(trials))
    drawn = range(messages if messages <= _MOST_CANDIDATES_DRAWN else 0)
    workings = Workings(
        places=places,
        v=(numbers.y - message_shift(message, message_bits)).reshape(len(places), -1),
        flips=numbers.flips.reshape(len(places), -1),
        counted=slice(0, len(places)),
        log_searched=log_searched,
        starts=np.array([each.start for each in trials]),
        start_log_p=optimum.log_ps,
        best_start=trial.start,
        log_starts_searched=log_searched,
        candidate_offsets=tuple(((rival - message) / messages + 0.5) % 1 - 0.5 for rival in drawn),
        log_ratios=evidence.token_scores if evidence.gives_log_ratios else None,
    )
    return Finding(log_p, scorable, Guess(message, sure), (0, int(places[-1])), workings, unfitted=workings)
