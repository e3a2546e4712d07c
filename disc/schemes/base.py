"""Everything that the rest of the package may ask of a scheme."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Self

from disc.core import messages
from disc.core.ids import IdList
from disc.core.messages import Message
from disc.core.prf import Secret
from disc.schemes.likelihood import Expectation
from disc.schemes.result import SchemeResult
from disc.schemes.sampler import Sampler
from disc.text.views import TokenizedView
from disc.text.vocabulary import Vocabulary

OPENING_NATS = 14.0
"""No opening is then likelier than e**-14, so two texts share theirs less than once in a million."""


class Scheme(ABC):
    """A way to hide a message. A subclass is a frozen dataclass of its settings, each with a default.

    The settings and `name` are public. The rest is for the package, and may change.
    """

    context_tokens: int
    """How many tokens seed the next one's keyed numbers."""
    message_bits: int | None = None
    """The message's size, in a scheme that carries only a number. None where the mark records the size itself."""

    name: ClassVar[str]
    example_message: ClassVar[Message]
    picks_bits: ClassVar[bool] = False
    """Whether a sampler's draws are the bits of the chosen token, rather than one for each candidate."""
    needs_list: ClassVar[bool] = False
    """Whether a reader picks the message from a list, without which the scheme is not searched."""

    @property
    def settings(self) -> "Scheme":
        """What a result may show of it: all but a reader's list."""
        return self

    @abstractmethod
    def check_message(self, message: object) -> Message:
        """The message as detection returns it, in a built-in type. One that the scheme cannot carry is an error."""

    @abstractmethod
    def sampler(self, root: Secret, vocabulary: Vocabulary, message: Message) -> Sampler:
        """A new sampler, for one text. It checks the message."""

    @abstractmethod
    def find(self, root: Secret, view: TokenizedView) -> SchemeResult:
        """Search a text for this scheme's mark."""

    @abstractmethod
    def marked_tokens_needed(self, message: Message, scarcity: float) -> float:
        """The length after the opening at which 19 texts in 20 read, with `scarcity` times less entropy than GPT-2."""

    def find_with_model(self, root: Secret, view: TokenizedView, expectation: Expectation) -> SchemeResult | None:
        """`find`, helped by what a model expected of each token. None if the scheme has no use for that."""
        return None

    def nats_needed_with_model(self, message: Message) -> float:
        """The entropy after the opening at which 19 texts in 20 read with the model's help."""
        return math.inf

    def parse_message(self, typed: str, kind: str | None = None) -> Message:
        """What a person means by `typed`, as text unless `kind` says otherwise."""
        return messages.parse(typed, kind)

    def with_message_bits(self, message_bits: int) -> Self:
        """These settings at the message size that a person chose. Most schemes have no such setting."""
        return self

    def with_list_size(self, list_size: int) -> "Scheme":
        """These settings for a reader's list of so many ids."""
        return self

    def among(self, ids: IdList) -> "Scheme":
        """These settings, ready to search a reader's list."""
        return self

    def list_of(self, message: Message) -> IdList | None:
        """The list with which a writer reads its own text back, if the scheme needs one."""
        return None

    def other_sizes(self) -> list[Self]:
        """These settings at every other message size that a person can choose."""
        return []

    def promising_sizes(self, root: Secret, view: TokenizedView, expectation: Expectation | None) -> Iterator[Self]:
        """Of this size and the others, those that a quick look finds worth a search. One may come twice."""
        return iter(self.other_sizes())

    def is_seeded_by_opening(self) -> bool:
        """Whether a change in the opening loses the whole mark."""
        return False
