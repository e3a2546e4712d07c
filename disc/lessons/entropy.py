"""The paper's estimate of a text's entropy from its opening, beside what the whole text had."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from disc import theory
from disc.core.arrays import Weights
from disc.models.engine import Engine
from disc.models.sampling import Sampling
from disc.models.token_loop import Candidate, Step, entropy_of
from disc.text.prompt import Prompt

# A text that is nearly certain never leaves its opening, and each token's distribution is large.
_MOST_OPENING_TOKENS = 200
_ROUNDING = 0.05


@dataclass(frozen=True)
class Estimate:
    """`from_opening` and `whole_text` are in nats a token."""

    opening: str
    opening_tokens: int
    from_opening: float
    tokens: int
    whole_text: float
    vocabulary_size: int


def opening_of(steps: Sequence[Step]) -> list[Candidate]:
    return [step.chosen for step in takewhile(lambda step: step.in_opening, steps[:_MOST_OPENING_TOKENS])]


def estimate(model: Engine, prompt: Prompt | str, sampling: Sampling, steps: Sequence[Step]) -> Estimate:
    """For a marked text. Its steps keep only the likeliest tokens, so the model goes through the opening again."""
    opening = opening_of(steps)
    distributions = list(_replay(model, prompt, sampling, opening))
    if not distributions:
        raise ValueError("The model ended its answer at once, so there is no opening. Try another prompt.")
    tokens = [each.token for each in opening[: len(distributions)]]
    return Estimate(
        model.vocabulary.decode(tokens),
        len(tokens),
        theory.entropy_from_opening(distributions, tokens),
        len(steps),
        entropy_of(steps) / len(steps),
        len(distributions[0]),
    )


def _replay(model: Engine, prompt: Prompt | str, sampling: Sampling, opening: Sequence[Candidate]) -> Iterator[Weights]:
    """The distribution that each token was drawn from, up to a token that was put in or drawn under other rules."""
    with closing(model.logits(model.encode_prompt(prompt))) as source:
        for place, chosen in enumerate(opening):
            logits = source.send(opening[place - 1].token) if place else next(source)
            free = sampling.probabilities(logits)
            logits[model.end_tokens] = -math.inf  # The writer may have held back the end of the text.
            both = free, sampling.probabilities(logits)
            nearest = both[np.argmin([abs(each[chosen.token] - chosen.probability) for each in both])]
            if not math.isclose(nearest[chosen.token], chosen.probability, rel_tol=_ROUNDING):
                return
            yield nearest
