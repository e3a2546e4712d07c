"""A quick look for marks whose bit count is not known. It only says where the decoder is worth its time.

Each bit count has its own key, so all that they can share is the tokens, their contexts and the openings.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from disc.core.prf import Secret
from disc.schemes.paper.evidence import Evidence
from disc.schemes.paper.keyed_numbers import Openings, Scope
from disc.schemes.paper.starts import likeliest_starts
from disc.text.reading import Reading

_FROM_THE_TOP = Scope(longest_opening=56, scored=256, whole_words=True)
_FURTHER_DOWN = Scope(longest_opening=32, scored=160, whole_words=True)
# A text with little entropy shows its mark only over many tokens.
_PATIENT = replace(_FROM_THE_TOP, scored=1024)
_MOST_STARTS = 6
_ROUGH_BITS = 5
_PROMISING_LOG_P = math.log(0.005)


def promising_sizes(
    secrets: Mapping[int, Secret], reading: Reading, evidence: Evidence, context_tokens: int, *, random_opening: bool
) -> Iterator[int]:
    """Of the bit counts that `secrets` has, those that may have marked the text. The work is bounded."""
    starts = likeliest_starts(reading)[:_MOST_STARTS]
    scopes = [replace(_FURTHER_DOWN, first=start) if start else _FROM_THE_TOP for start in starts]
    if reading.unexplained is None and len(reading.tokens) > _FROM_THE_TOP.scored:
        scopes.append(_PATIENT)
    for scope in scopes:
        openings = Openings(reading, scope.tokens(reading, context_tokens), scope, random_opening=random_opening)
        for bits, secret in secrets.items():
            if trials := openings.trials(secret):
                totals = evidence.rough_totals(trials, min(bits, _ROUGH_BITS))
                log_ps = evidence.log_tail([trial.count for trial in trials], totals.max(axis=1))
                if log_ps.min() + math.log(totals.size) <= _PROMISING_LOG_P:
                    yield bits
