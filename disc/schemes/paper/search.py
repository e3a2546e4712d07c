"""The paper's decoder."""

import math
from itertools import pairwise

import numpy as np

from disc.core.prf import Secret
from disc.core.stats import log_any_of
from disc.schemes.finding import Finding, Guess, Workings
from disc.schemes.paper import binary, optimum
from disc.schemes.paper.keys import opening_prf
from disc.text.cleaning import fold
from disc.text.reading import Reading

# Longer than any written, since pasted text can split into more tokens.
_LONGEST_OPENING_SEARCHED = 256
_MOST_CANDIDATES_DRAWN = 64
# A false alarm has a best shift too. This keeps it from being given as a sure message, whatever the fpr.
_SURE_LOG_P = math.log(1e-5)


def _openings(reading: Reading, last_scored: int) -> dict[str, int]:
    """Each possible R with its length m in tokens. R is text, so it does not depend on where tokens split."""
    openings: dict[str, int] = {}
    folded, done = "", 0
    ends = reading.ranges[: min(last_scored, _LONGEST_OPENING_SEARCHED) + 1, 1].tolist()
    for m, (end, next_end) in enumerate(pairwise(ends), start=1):
        if end < next_end:  # Else the token stops inside a character.
            folded, done = folded + fold(reading.cleaned.text[done:end]), end
            openings.setdefault(folded, m)
    return openings


def search_text(
    secret: Secret, reading: Reading, *, context_tokens: int, message_bits: int, random_opening: bool, exhaustive: bool
) -> Finding:
    scorable = reading.scorable(context_tokens, most=_LONGEST_OPENING_SEARCHED + optimum.SCORED_TOKENS)
    in_reach = scorable.tokens < 1 << reading.bits_per_token
    places = scorable.places[in_reach]
    if not len(places):
        return Finding(0.0, 0)
    openings = _openings(reading, int(places[-1])) if random_opening else {"": 0}
    if not openings:
        return Finding(0.0, 0)

    starts = np.array(list(openings.values()))
    bits = optimum.BitTable(scorable.contexts[in_reach], scorable.tokens[in_reach], reading.bits_per_token)
    trials = [
        optimum.Trial(bits, opening_prf(secret, opening), first)
        for opening, first in zip(openings, np.searchsorted(places, starts).tolist(), strict=True)
    ]
    search = optimum.exhaustive if exhaustive else optimum.coarse_to_fine
    log_ps, best, message = search(trials, message_bits)

    y, flips = trials[best].numbers()
    v = y - binary.message_shift(message, message_bits)
    places = places[trials[best].tokens]
    messages = 1 << message_bits
    log_searched = math.log(messages * len(trials))
    offsets = [((rival - message) / messages + 0.5) % 1 - 0.5 for rival in range(min(messages, _MOST_CANDIDATES_DRAWN))]
    workings = Workings(
        places=places,
        v=v.reshape(len(places), -1),
        flips=flips.reshape(len(places), -1),
        counted=slice(0, len(places)),
        log_searched=log_searched,
        starts=starts,
        start_log_p=log_ps,
        best_start=int(starts[best]),
        log_starts_searched=log_searched,
        candidate_offsets=tuple(offsets) if messages <= _MOST_CANDIDATES_DRAWN else (),
    )
    log_p = log_any_of(log_ps[best] + math.log(messages), len(trials))
    sure = messages == 1 or (log_p <= _SURE_LOG_P and optimum.beats_rivals(v, flips, message_bits))
    return Finding(
        log_p=log_p,
        scorable_tokens=len(scorable.places),
        guess=Guess(message, sure),
        span=(0, int(places[-1])),
        workings=workings,
        unfitted=workings,
    )
