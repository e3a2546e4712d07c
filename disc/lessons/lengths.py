"""How much text a message needs, in three answers: the paper's bound, our estimate, and what was measured."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from disc import capacity, schemes, theory
from disc.core.arrays import Floats
from disc.detection.search import DEFAULT_FPR
from disc.generation import tokens_advised
from disc.models.sampling import Sampling

MISSES = 0.05
"""What our estimate aims at, and so what the bound is asked for."""


def paper_bound(entropy: float, message_bits: int, vocabulary_size: int, misses: float = MISSES) -> int:
    return theory.minimum_length(
        entropy,
        algorithm="disc",
        fpr=DEFAULT_FPR,
        fnr=misses,
        vocabulary_size=vocabulary_size,
        message_bits=message_bits,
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

    def bound(self, misses: float = MISSES) -> int:
        return paper_bound(self.entropy, self.message_bits, self.vocabulary_size, misses)

    def estimate(self, with_model: bool) -> int:
        scheme = schemes.resolve(self.scheme)
        sampling = Sampling(temperature=self.temperature, min_p=self.min_p, with_model=with_model)
        return tokens_advised(scheme.example_message, scheme, sampling, chat=self.chat)

    def read(self, with_model: bool) -> list[int]:
        return self.read_with_model if with_model else self.read_without_model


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
