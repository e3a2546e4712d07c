"""DISC as published: each bit of a token's id carries the mark. This file has the scheme's settings.

binary.py    the rule and the score for one bit. Start here
encoder.py   Algorithm 3, which writes
decoder.py   Algorithm 4, which reads, with y from keyed_numbers.py and scores from evidence.py
starts.py    not in the paper: the decoder at other starts and lengths, for a mark inside other text
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

from disc.core.errors import check_number, check_whole
from disc.core.messages import Message, is_digits, is_whole_number
from disc.core.prf import Secret
from disc.schemes.base import OPENING_NATS, Scheme
from disc.schemes.likelihood import Expectation
from disc.schemes.paper.binary import message_shift
from disc.schemes.paper.decoder import SURE_LOG_P as SURE_LOG_P
from disc.schemes.paper.decoder import Decoder, coarse_to_fine, exhaustive
from disc.schemes.paper.encoder import PaperSampler
from disc.schemes.paper.evidence import PLAIN_SCORE, BitLikelihood, Evidence
from disc.schemes.paper.keyed_numbers import scheme_secret
from disc.schemes.paper.starts import promising_sizes, search_text
from disc.schemes.result import SchemeResult
from disc.text.views import TokenizedView
from disc.text.vocabulary import Vocabulary

MAX_MESSAGE_BITS = 16
_SIZES = range(MAX_MESSAGE_BITS + 1)


@dataclass(frozen=True)
class PaperScheme(Scheme):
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
    opening_nats: float = OPENING_NATS
    search: Literal["coarse-to-fine", "exhaustive"] = "coarse-to-fine"

    name: ClassVar[str] = "paper"
    example_message: ClassVar[Message] = 11
    picks_bits: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_whole("message_bits", self.message_bits, 0, MAX_MESSAGE_BITS)
        check_whole("context_tokens", self.context_tokens, 1, 16)
        check_number("opening_nats", self.opening_nats, 0, 1000)
        if self.search not in ("coarse-to-fine", "exhaustive"):
            raise ValueError(f"search must be 'coarse-to-fine' or 'exhaustive', not {self.search!r}.")

    @property
    def _largest_message(self) -> int:
        return (1 << self.message_bits) - 1

    def check_message(self, message: object) -> int:
        if message is None and self.message_bits == 0:
            return 0
        if is_whole_number(message) and 0 <= int(message) <= self._largest_message:
            return int(message)
        raise ValueError(
            f"With {self.message_bits} message bits, the paper scheme carries a whole number from 0 to "
            f"{self._largest_message}. Give such a number, raise the bits (at most {MAX_MESSAGE_BITS}), "
            "or use the token scheme."
        )

    def sampler(self, root: Secret, vocabulary: Vocabulary, message: Message) -> PaperSampler:
        return PaperSampler(
            scheme_secret(root, self.context_tokens, self.message_bits),
            vocabulary,
            int(message_shift(self.check_message(message), self.message_bits)),
            context_tokens=self.context_tokens,
            random_opening=self.random_opening,
            opening_nats=self.opening_nats,
        )

    def find(self, root: Secret, view: TokenizedView, evidence: Evidence = PLAIN_SCORE) -> SchemeResult:
        decoder = Decoder(
            scheme_secret(root, self.context_tokens, self.message_bits),
            view,
            evidence,
            context_tokens=self.context_tokens,
            message_bits=self.message_bits,
            random_opening=self.random_opening,
            optimise=exhaustive if self.search == "exhaustive" else coarse_to_fine,
        )
        return search_text(decoder)

    def find_with_model(self, root: Secret, view: TokenizedView, expectation: Expectation) -> SchemeResult:
        return self.find(root, view, self._likelihood(view, expectation))

    def _likelihood(self, view: TokenizedView, expectation: Expectation) -> BitLikelihood:
        marked = expectation.marked_chances(self.context_tokens)
        return BitLikelihood(view.tokens, view.bits_per_token, expectation, marked)

    def marked_tokens_needed(self, message: Message, scarcity: float) -> float:
        self.check_message(message)
        # One need is to be found at all, the other to tell a shift from its neighbours.
        return math.hypot(95 * scarcity**2, 1.6 * 2**self.message_bits * scarcity)

    def nats_needed_with_model(self, message: Message) -> float:
        return math.hypot(150, 3 * 2**self.message_bits)

    def parse_message(self, typed: str, kind: str | None = None) -> Message:
        """Digits are a number, since this scheme carries no text."""
        return super().parse_message(typed, "integer" if kind in (None, "text") and is_digits(typed) else kind)

    def with_message_bits(self, message_bits: int) -> Self:
        return replace(self, message_bits=message_bits)

    def other_sizes(self) -> list[Self]:
        return [self.with_message_bits(bits) for bits in _SIZES if bits != self.message_bits]

    def promising_sizes(self, root: Secret, view: TokenizedView, expectation: Expectation | None) -> Iterator[Self]:
        secrets = {bits: scheme_secret(root, self.context_tokens, bits) for bits in _SIZES}
        evidence = self._likelihood(view, expectation) if expectation else PLAIN_SCORE
        sizes = promising_sizes(secrets, view, evidence, self.context_tokens, random_opening=self.random_opening)
        return map(self.with_message_bits, sizes)

    def is_seeded_by_opening(self) -> bool:
        return self.random_opening
