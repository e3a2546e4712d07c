"""DISC as published: its settings, its encoder and its decoder."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from disc.core.arrays import Weights
from disc.core.messages import Message, is_whole_number
from disc.core.prf import Prf, Secret, to_unit
from disc.core.range_checks import check_number, check_whole
from disc.core.stats import log_any_of
from disc.schemes.base import Draw, Evidence, Finding, Guess, Sampler
from disc.schemes.paper import binary, optimum
from disc.text.cleaning import fold
from disc.text.reading import Reading
from disc.text.vocabulary import Vocabulary

MAX_MESSAGE_BITS = 16
_LONGEST_OPENING_WRITTEN = 200
# Longer than any written, since pasted text can split into more tokens.
_LONGEST_OPENING_SEARCHED = 256
_MOST_CANDIDATES_DRAWN = 64
# A false alarm has a best shift too. This keeps it from being given as a sure message, whatever the fpr.
_SURE_LOG_P = math.log(1e-5)


@dataclass(frozen=True)
class PaperScheme:
    """Settings of the paper's scheme. Detection needs the first three as they were for writing.

    message_bits: 0 to 16; 0 is the zero-bit watermark.
    context_tokens: h, the number of tokens that seed the next one.
    random_opening: whether a plainly sampled opening R seeds the text as well.
    opening_nats: λ, the empirical entropy that the opening must have.
    search: "coarse-to-fine", the paper's efficient decoder, or "exhaustive".
    """

    message_bits: int = 4
    context_tokens: int = 5
    random_opening: bool = True
    opening_nats: float = 12.0
    search: Literal["coarse-to-fine", "exhaustive"] = "coarse-to-fine"

    name: ClassVar[str] = "paper"

    def __post_init__(self) -> None:
        check_whole("message_bits", self.message_bits, 0, MAX_MESSAGE_BITS)
        check_whole("context_tokens", self.context_tokens, 1, 16)
        check_number("opening_nats", self.opening_nats, 0, 1000)
        if self.search not in ("coarse-to-fine", "exhaustive"):
            raise ValueError(f"search must be 'coarse-to-fine' or 'exhaustive', not {self.search!r}.")


def check_message(scheme: PaperScheme, message: Message | None) -> int:
    if message is None and scheme.message_bits == 0:
        return 0
    largest = (1 << scheme.message_bits) - 1
    if is_whole_number(message) and 0 <= (number := int(message or 0)) <= largest:
        return number
    raise ValueError(
        f"With {scheme.message_bits} message bits, the paper scheme carries a whole number from 0 to {largest}. "
        f"Give such a number, raise the bits (at most {MAX_MESSAGE_BITS}), or use the token scheme."
    )


def _scheme_secret(root: Secret, scheme: PaperScheme) -> Secret:
    # Were the settings not in the key, an 8-bit text read as 4 bits would give a wrong message as sure.
    return root.derive(b"paper/%d/%d" % (scheme.context_tokens, scheme.message_bits))


def _opening_prf(secret: Secret, folded_opening: str) -> Prf:
    return Prf(secret.derive(b"opening/" + folded_opening.encode()))


class PaperSampler(Sampler):
    def __init__(self, root: Secret, vocabulary: Vocabulary, scheme: PaperScheme, message: Message | None) -> None:
        super().__init__(vocabulary, scheme.context_tokens)
        self.reach = 1 << vocabulary.bits_per_token
        self._opening_nats = scheme.opening_nats
        self._secret = _scheme_secret(root, scheme)
        self._shift = int(binary.message_shift(check_message(scheme, message), scheme.message_bits))
        self._opening: list[int] | None = [] if scheme.random_opening else None
        self._prf = _opening_prf(self._secret, "")

    @property
    def in_opening(self) -> bool:
        return self._opening is not None or not self._window.full

    def advance(self, token: int, probability: float) -> None:
        super().advance(token, probability)
        if self._opening is None:
            return
        self._opening.append(token)
        overdue = len(self._opening) >= _LONGEST_OPENING_WRITTEN
        if overdue or (self._window.full and self.entropy >= self._opening_nats):
            text = self._vocabulary.decode(self._opening)
            # After punctuation or half a character, the pasted text may have no token boundary.
            if overdue or text[-1:].isalnum():
                self._prf, self._opening = _opening_prf(self._secret, fold(text)), None

    def _pick(self, context: bytes, probabilities: Weights) -> int | None:
        word, shift = self._prf.word, self._shift
        return binary.descend(
            probabilities,
            self._vocabulary.bits_per_token,
            lambda node, p_one: binary.choose_bit(p_one, word(context, node), shift),
        )

    def _draws(self, context: bytes, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        draws = []

        def record(node: int, p_one: float) -> bool:
            y = self._prf.word(context, node)
            bit = bool(binary.choose_bit(p_one, y, self._shift))
            score = binary.bit_score(bit, np.array(y, np.uint32), np.array(self._shift, np.uint32))
            draws.append(Draw(int(bit), p_one, to_unit(y), to_unit(self._shift), float(score)))
            return bit

        binary.descend(probabilities, self._vocabulary.bits_per_token, record)
        return draws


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


def detect(root: Secret, reading: Reading, scheme: PaperScheme) -> Finding:
    scorable = reading.scorable(scheme.context_tokens, most=_LONGEST_OPENING_SEARCHED + optimum.SCORED_TOKENS)
    in_reach = scorable.tokens < 1 << reading.bits_per_token
    places = scorable.places[in_reach]
    if not len(places):
        return Finding(0.0, 0)
    openings = _openings(reading, int(places[-1])) if scheme.random_opening else {"": 0}
    if not openings:
        return Finding(0.0, 0)

    secret = _scheme_secret(root, scheme)
    starts = np.array(list(openings.values()))
    bits = optimum.BitTable(scorable.contexts[in_reach], scorable.tokens[in_reach], reading.bits_per_token)
    trials = [
        optimum.Trial(bits, _opening_prf(secret, opening), first)
        for opening, first in zip(openings, np.searchsorted(places, starts).tolist(), strict=True)
    ]
    search = optimum.exhaustive if scheme.search == "exhaustive" else optimum.coarse_to_fine
    log_ps, best, message = search(trials, scheme.message_bits)

    y, flips = trials[best].numbers()
    v = y - binary.message_shift(message, scheme.message_bits)
    places = places[trials[best].tokens]
    messages = 1 << scheme.message_bits
    log_searched = math.log(messages * len(trials))
    offsets = [((rival - message) / messages + 0.5) % 1 - 0.5 for rival in range(min(messages, _MOST_CANDIDATES_DRAWN))]
    evidence = Evidence(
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
    sure = messages == 1 or (log_p <= _SURE_LOG_P and optimum.beats_rivals(v, flips, scheme.message_bits))
    return Finding(
        log_p=log_p,
        scorable_tokens=len(scorable.places),
        guess=Guess(message, sure),
        span=(0, int(places[-1])),
        evidence=evidence,
        unfitted=evidence,
    )
