"""The paper decoder's search for the opening n* and the message M*."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Floats
from disc.schemes.paper.binary import every_shift, message_shift
from disc.schemes.paper.evidence import Evidence
from disc.schemes.paper.keyed_numbers import KeyedNumbers, Trial

_COARSE_BITS = 6
_OPENINGS_REFINED = 3
_PEAKS_FOLLOWED = 4
_SURE_LOG_ODDS = 10.0


@dataclass(frozen=True)
class Optimum:
    """Each opening's least ln p over all messages, the index of the best opening, and its message."""

    log_ps: Floats
    best: int
    message: int


def exhaustive(trials: list[Trial], message_bits: int, evidence: Evidence) -> Optimum:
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
