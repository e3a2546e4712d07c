"""DISC on whole tokens, which carries up to 32 bytes. This file has the scheme's settings.

encoder.py    the race that picks a token, shifted as lanes.py says. Start here
search.py     the detector, with y from keyed_numbers.py and scores from evidence.py and trust.py
spans.py      finds where a mark lies, and candidates.py reads the message there
decoding.py   the likeliest message of one span, by chain.py and prior.py
extents.py    divides a text among several marks
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from disc.core.errors import check_number, check_whole
from disc.core.messages import Message, Payload
from disc.core.prf import Secret
from disc.schemes.base import OPENING_NATS, Scheme
from disc.schemes.likelihood import Expectation
from disc.schemes.result import SchemeResult
from disc.schemes.token import prior
from disc.schemes.token.encoder import RaceSampler
from disc.schemes.token.evidence import Evidence, PlainScore
from disc.schemes.token.lanes import Lanes
from disc.schemes.token.search import search_text, search_with_model
from disc.text.views import TokenizedView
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
    example_message: ClassVar[Message] = "hello"

    def __post_init__(self) -> None:
        check_whole("context_tokens", self.context_tokens, 1, 16)
        check_number("opening_nats", self.opening_nats, 0, 1000)

    def check_message(self, message: object) -> Message:
        return Payload.of(message).message()

    def sampler(self, root: Secret, vocabulary: Vocabulary, message: Message) -> RaceSampler:
        lanes = Lanes(root, self.context_tokens)
        return RaceSampler(vocabulary, self.context_tokens, self.opening_nats, lanes, lanes.plan(Payload.of(message)))

    def find(self, root: Secret, view: TokenizedView, evidence: Evidence | None = None) -> SchemeResult:
        return search_text(root, view, self.context_tokens, evidence or PlainScore(view.freedom()))

    def find_with_model(self, root: Secret, view: TokenizedView, expectation: Expectation) -> SchemeResult:
        return search_with_model(root, view, self.context_tokens, expectation)

    def marked_tokens_needed(self, message: Message, scarcity: float) -> float:
        return math.hypot(44, 11.5 * len(Payload.of(message).data)) * math.pow(scarcity, 1.2)

    def nats_needed_with_model(self, message: Message) -> float:
        return 130 + 4.5 * prior.surprise(Payload.of(message))
