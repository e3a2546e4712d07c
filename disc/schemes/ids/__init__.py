"""The token scheme's race with one shift for a whole id, which a reader picks from a list. This file has its settings.

shifts.py       the shift δ of an id in a context. Start here
search.py       the detector, which tests each likely id by likelihood.py
spans.py        where each named id lies
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar
from uuid import UUID

from disc.core.errors import check_number, check_whole
from disc.core.ids import MOST_IDS, IdList, id_bytes, id_digests
from disc.core.messages import Message, is_whole_number
from disc.core.prf import Secret
from disc.schemes.base import OPENING_NATS, Scheme
from disc.schemes.ids.search import NAMING_LOG_P, search_list
from disc.schemes.ids.shifts import IdShifts
from disc.schemes.likelihood import Expectation
from disc.schemes.result import SchemeResult
from disc.schemes.token.encoder import RaceSampler
from disc.schemes.token.evidence import PlainLikelihood, RaceLikelihood
from disc.schemes.token.trust import learnt_trust
from disc.text.views import TokenizedView
from disc.text.vocabulary import Vocabulary

NEEDS_LIST = "An id is found only by its list. Give everyone for whom the text may have been written"


@dataclass(frozen=True)
class IdScheme(Scheme):
    """Settings of the id scheme. `context_tokens` and `opening_nats` are as in `TokenScheme`.

    list_size: how many ids a reader's list will have. It changes no token: only the advice on length, the reading
    back, and where a text ends that is written `until_read`.
    """

    context_tokens: int = 3
    opening_nats: float = OPENING_NATS
    list_size: int = 10_000

    name: ClassVar[str] = "id"
    example_message: ClassVar[Message] = "ada@example.org"
    needs_list: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_whole("context_tokens", self.context_tokens, 1, 16)
        check_number("opening_nats", self.opening_nats, 0, 1000)
        check_whole("list_size", self.list_size, 1, MOST_IDS)

    def check_message(self, message: object) -> Message:
        if not id_bytes(message):
            raise ValueError("The id is empty. Give a name, an address, a number or a UUID.")
        return message if isinstance(message, UUID) else int(message) if is_whole_number(message) else str(message)

    def sampler(self, root: Secret, vocabulary: Vocabulary, message: Message) -> RaceSampler:
        shifts = IdShifts(root, self.context_tokens)
        tag = shifts.tags(id_digests([id_bytes(self.check_message(message))]))[:, 0].tolist()
        return RaceSampler(vocabulary, self.context_tokens, self.opening_nats, shifts, tag)

    def among(self, ids: IdList) -> Scheme:
        return _IdSearch(**vars(self), ids=ids)

    def list_of(self, message: Message) -> IdList:
        return IdList([message], self.list_size)

    def with_list_size(self, list_size: int) -> "IdScheme":
        return IdScheme(self.context_tokens, self.opening_nats, list_size)

    def find(self, root: Secret, view: TokenizedView) -> SchemeResult:
        raise ValueError(f"{NEEDS_LIST}.")

    def marked_tokens_needed(self, message: Message, scarcity: float) -> float:
        return 1.9 * self._nats_to_name(message) * math.pow(scarcity, 1.25)

    def nats_needed_with_model(self, message: Message) -> float:
        return 30 + 4.0 * self._nats_to_name(message)

    def _nats_to_name(self, message: Message) -> float:
        self.check_message(message)
        return 2 - NAMING_LOG_P + math.log(self.list_size)


@dataclass(frozen=True)
class _IdSearch(IdScheme):
    """The settings with one reader's list."""

    ids: IdList = field(kw_only=True)

    @property
    def settings(self) -> IdScheme:
        return self.with_list_size(self.list_size)

    def find(self, root: Secret, view: TokenizedView) -> SchemeResult:
        shifts, tokens = IdShifts(root, self.context_tokens), view.scorable(self.context_tokens)
        return search_list(shifts, tokens, PlainLikelihood(view.freedom()), self.ids, self.context_tokens)

    def find_with_model(self, root: Secret, view: TokenizedView, expectation: Expectation) -> SchemeResult:
        shifts, tokens = IdShifts(root, self.context_tokens), view.scorable(self.context_tokens)
        trust = learnt_trust(expectation, self.context_tokens)
        likelihood = RaceLikelihood(shifts.race, tokens, expectation.forecast, trust)
        return search_list(shifts, tokens, likelihood, self.ids, self.context_tokens)
