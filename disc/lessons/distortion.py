"""Test for distortion: the next token over many keys, against the model's probabilities."""

from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from disc.core.arrays import Floats, Weights
from disc.core.messages import Message
from disc.models.engine import Engine
from disc.models.sampling import Sampling, take_token
from disc.schemes import Scheme
from disc.text.prompt import Prompt
from disc.text.vocabulary import Vocabulary
from disc.watermark import Watermark, make_sampler

GREEN_SHARE = 0.25
GREEN_BIAS = 2.0
_LEAST_EXPECTED = 5
_WARM_UP_TEXT = "Each key starts from the same few words"
FAVOURITE_CHANCE = (0.4, 0.75)
LEAST_LEAD = 2
"""The favourite's chance over the runner-up's. Over many keys, a bias leaves two equal rivals equal."""
LEAST_LEAD_IN = 4
MOST_LEAD_IN = 40


@dataclass(frozen=True)
class Choice:
    """A place in the model's answer: the words that lead up to it, and the chances of the next token."""

    lead_in: str
    lead_in_tokens: int
    probabilities: Weights = field(repr=False)

    @property
    def favourite_chance(self) -> float:
        return float(self.probabilities.max())

    @property
    def misfit(self) -> float:
        """How far the favourite is from well ahead but not certain."""
        low, high = FAVOURITE_CHANCE
        low = max(low, LEAST_LEAD * float(np.partition(self.probabilities, -2)[-2]))
        return max(low - self.favourite_chance, self.favourite_chance - high, 0.0)

    @property
    def by_the_rule(self) -> bool:
        return not self.misfit and self.lead_in_tokens >= LEAST_LEAD_IN


def find_choice(model: Engine, prompt: Prompt | str, sampling: Sampling) -> Choice:
    """Follows the model's favourites to the first real choice after a few tokens, or else gives the nearest to one.

    No key plays a part, so the place cannot flatter a watermark.
    """
    start, taken, nearest = model.encode_prompt(prompt), list[int](), None
    with closing(model.logits(start)) as source:
        for _ in range(min(MOST_LEAD_IN + 1, model.room_after(start, 1))):
            probabilities = sampling.probabilities(source.send(taken[-1]) if taken else next(source))
            here = Choice(model.vocabulary.decode(taken), len(taken), probabilities)
            if here.by_the_rule:
                return here
            if nearest is None or here.misfit < nearest.misfit:
                nearest = here
            taken.append(int(probabilities.argmax()))
            if taken[-1] in model.end_tokens:
                break
    assert nearest is not None
    return nearest


def disc_token(
    key: bytes,
    vocabulary: Vocabulary,
    scheme: Scheme | str,
    message: Message,
    probabilities: Weights,
    random: np.random.Generator,
) -> int:
    """The token that `key` picks once its opening is over."""
    sampler = make_sampler(Watermark(key, vocabulary), message, scheme)
    for token in vocabulary.encode(_WARM_UP_TEXT)[0].tolist():
        sampler.advance(token, 1e-3)
    return take_token(sampler, probabilities, random)


def green_list_token(probabilities: Weights, random: np.random.Generator) -> int:
    """The green-list watermark under a fresh key: a random share of the vocabulary gets a bonus on its logit."""
    green = random.random(len(probabilities), np.float32) < GREEN_SHARE
    return take_token(None, probabilities * (1 + green * np.float32(np.expm1(GREEN_BIAS))), random)


@dataclass(frozen=True)
class Fit:
    """Shares of the chosen tokens, then of all others, and the chi-square test's p-value."""

    expected: Floats
    observed: Floats
    p_value: float


def fit(drawn: list[int], probabilities: Weights, tokens: list[int]) -> Fit:
    """A chi-squared test of the tokens `drawn` against the model's `probabilities`."""
    counts = np.bincount(drawn, minlength=len(probabilities))[tokens]
    observed = np.append(counts, len(drawn) - counts.sum())
    shares = probabilities[tokens] / probabilities.sum(dtype=np.float64)
    expected = np.append(shares, max(0.0, 1 - shares.sum())) * len(drawn)

    # The chi-square law fails for rare cells, so they are pooled, with the smallest common one if need be.
    order = np.argsort(expected)
    too_few = np.maximum((expected < _LEAST_EXPECTED).sum(), (expected[order].cumsum() < _LEAST_EXPECTED).sum() + 1)
    cells = np.r_[0, np.arange(too_few, len(order))]
    seen, due = np.add.reduceat(observed[order], cells), np.add.reduceat(expected[order], cells)
    p_value = special.chdtrc(len(cells) - 1, ((seen - due) ** 2 / due).sum()) if len(cells) > 1 else 1.0
    return Fit(expected / len(drawn), observed / len(drawn), float(p_value))
