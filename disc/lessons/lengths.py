"""How much text a message needs, in three answers: the paper's bound, our estimate, and what was measured."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from disc import capacity, schemes, theory
from disc.core.arrays import Floats
from disc.core.messages import Message, Payload
from disc.detection.options import DEFAULT_FPR
from disc.models.presets import Preset
from disc.schemes import Scheme
from disc.write_options import WriteOptions

MISSES = 0.05
"""What our estimate aims at, and so what the bound is asked for."""
_MOST_BITS_OF_THE_BOUND = 64


def bits_of(message: Message, scheme: Scheme) -> int:
    return 8 * len(Payload.of(message).data) if scheme.message_bits is None else scheme.message_bits


def paper_bound(
    entropy: float, message_bits: int, vocabulary_size: int, misses: float = MISSES, fpr: float = DEFAULT_FPR
) -> int:
    # Each bit halves the FPR that is left for one message, so those past the formula's limit are paid for there.
    further = max(0, message_bits - _MOST_BITS_OF_THE_BOUND)
    return theory.minimum_length(
        entropy,
        algorithm="disc",
        fpr=fpr / 2**further,
        fnr=misses,
        vocabulary_size=vocabulary_size,
        message_bits=message_bits - further,
    )


@dataclass(frozen=True)
class Case:
    """One model hiding one scheme's example message in many texts, each cut to each of `lengths`.

    The three lists count texts, for each length. The two entropies are in nats a token, for each text.
    """

    model: str
    chat: bool
    temperature: float
    min_p: float
    vocabulary_size: int
    scheme: str
    message_bits: int
    lengths: list[int]
    found_without_model: list[int]
    read_without_model: list[int]
    read_with_model: list[int]
    opening_entropies: list[float]
    whole_entropies: list[float]

    @property
    def texts(self) -> int:
        return len(self.whole_entropies)

    @property
    def entropy(self) -> float:
        """What our estimate assumes, to two places."""
        return round(
            capacity.expected_entropy(chat=self.chat, temperature=self.temperature, top_k=0, top_p=1, min_p=self.min_p),
            2,
        )

    @property
    def need(self) -> "Need":
        """That of the message that was measured."""
        scheme = schemes.resolve(self.scheme)
        return Need(self, scheme.example_message, scheme)

    def bound(self) -> int:
        return self.need.bound()

    def estimate(self, with_model: bool) -> int:
        return self.need.estimate(with_model)

    def read(self, with_model: bool) -> list[int]:
        return self.read_with_model if with_model else self.read_without_model


@dataclass(frozen=True)
class Need:
    """How much text any message needs, from the model and at the settings of `case`."""

    case: Case
    message: Message
    scheme: Scheme

    @property
    def was_measured(self) -> bool:
        return self == self.case.need

    @property
    def bits(self) -> int:
        return bits_of(self.message, self.scheme)

    def bound(self, misses: float = MISSES) -> int:
        return paper_bound(self.case.entropy, self.bits, self.case.vocabulary_size, misses)

    def estimate(self, with_model: bool) -> int:
        options = WriteOptions(temperature=self.case.temperature, min_p=self.case.min_p, with_model=with_model)
        return options.tokens_advised(self.message, self.scheme, Preset(self.case.chat))


def interval(hits: list[int], texts: int) -> tuple[Floats, Floats]:
    """Wilson's 95% interval for each share. scipy.stats has it too, but takes a second to import."""
    z, counts = special.ndtri(0.975), np.array(hits, float)
    middle, half = counts + z**2 / 2, z * np.sqrt(counts * (texts - counts) / texts + z**2 / 4)
    return (middle - half) / (texts + z**2), (middle + half) / (texts + z**2)


@dataclass(frozen=True)
class Accuracy:
    """The opening's estimate over the whole text's entropy: its median, and where eight texts in ten lie."""

    texts: int
    low: float
    median: float
    high: float
    correlation: float

    @classmethod
    def of(cls, cases: list[Case]) -> "Accuracy":
        opening = np.concatenate([case.opening_entropies for case in cases])
        whole = np.concatenate([case.whole_entropies for case in cases])
        low, median, high = np.quantile(opening / whole, [0.1, 0.5, 0.9]).tolist()
        return cls(len(whole), low, median, high, float(np.corrcoef(opening, whole)[0, 1]))
