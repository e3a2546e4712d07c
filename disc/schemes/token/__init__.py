"""DISC on whole tokens."""

import math
from dataclasses import dataclass
from typing import ClassVar

from disc.core.messages import Message, Payload
from disc.core.prf import Secret
from disc.core.range_checks import check_number, check_whole
from disc.schemes.base import OPENING_NATS, Scheme
from disc.schemes.expectation import Expectation
from disc.schemes.finding import Finding
from disc.schemes.token import prior
from disc.schemes.token.evidence import Evidence, PlainScore
from disc.schemes.token.sampler import TokenSampler
from disc.schemes.token.search import search_text, search_with_model
from disc.text.reading import Reading
from disc.text.vocabulary import Vocabulary


@dataclass(frozen=True)
class TokenScheme(Scheme):
    """Settings of the token scheme. Detection needs `context_tokens` as it was for writing.

    context_tokens: the number of tokens that seed the next one.
    opening_nats: the empirical entropy to sample plainly first, so that one prompt gives many texts.
    """

    context_tokens: int = 3
    opening_nats: float = OPENING_NATS

    name: ClassVar[str] = "token"
    title: ClassVar[str] = "Token scheme"
    example_message: ClassVar[Message] = "hello"
    unfitted_note: ClassVar[str] = (
        "With no message to test, the tokens are scored at a stand-in shift of 0, which no search has fitted. "
        "The two curves test the quarter of them that would hold a message's length, at the length that fits best."
    )

    def __post_init__(self) -> None:
        check_whole("context_tokens", self.context_tokens, 1, 16)
        check_number("opening_nats", self.opening_nats, 0, 1000)

    def check_message(self, message: object) -> Message:
        return Payload.of(message).message()

    def sampler(self, root: Secret, vocabulary: Vocabulary, message: Message) -> TokenSampler:
        return TokenSampler(root, vocabulary, message, self.context_tokens, self.opening_nats)

    def find(self, root: Secret, reading: Reading, evidence: Evidence | None = None) -> Finding:
        return search_text(root, reading, self.context_tokens, evidence or PlainScore(reading.freedom()))

    def find_with_model(self, root: Secret, reading: Reading, expectation: Expectation) -> Finding:
        return search_with_model(root, reading, self.context_tokens, expectation)

    def marked_tokens_needed(self, message: Message, scarcity: float) -> float:
        return math.hypot(44, 11.5 * len(Payload.of(message).data)) * math.pow(scarcity, 1.2)

    def nats_needed_with_model(self, message: Message) -> float:
        return 130 + 4.5 * prior.surprise(Payload.of(message))
