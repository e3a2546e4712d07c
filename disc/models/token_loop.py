"""The one token loop: every text that the package writes itself, marked or plain, comes from here."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from disc.core.arrays import Weights
from disc.models.sampling import Sampling, likeliest, take_token
from disc.schemes.sampler import Draw, Sampler

if TYPE_CHECKING:
    from disc.models.torch_engine import LanguageModel

_CANDIDATES_EXPLAINED = 8


@dataclass(frozen=True)
class Candidate:
    token: int
    text: str
    probability: float


@dataclass(frozen=True)
class Step:
    """One token as it was chosen. `candidates` and `draws` are filled only on request."""

    chosen: Candidate
    in_opening: bool
    candidates: tuple[Candidate, ...] = ()
    draws: tuple[Draw, ...] = ()


class Draft:
    """One text, with its `steps` so far. With `explain`, each step keeps its rivals and its keyed numbers."""

    def __init__(self, model: "LanguageModel", prompt: str, sampling: Sampling, *, explain: bool = False) -> None:
        self._model, self._explain = model, explain
        self._prompt = model.encode_prompt(prompt)
        self.sampling = sampling
        self.room = model.room_after(self._prompt, sampling.max_new_tokens)
        self.steps: list[Step] = []
        self.text = ""

    def write(
        self, sampler: Sampler | None = None, needs_more: Callable[[], bool] = lambda: False
    ) -> Generator[str, None, None]:
        """The text piece by piece; plain without a sampler. The model runs only while you iterate.

        `needs_more` is asked before each token. While it says yes, neither the model nor the length ends the text.
        """
        model, sampling, steps = self._model, self.sampling, self.steps
        random = np.random.default_rng(sampling.seed)
        source, decoded = model.logits(self._prompt), ""
        while (needed := needs_more()) or len(steps) < sampling.max_new_tokens:
            logits = source.send(steps[-1].chosen.token) if steps else next(source)
            if needed or len(steps) < sampling.min_new_tokens:
                logits[:, model.end_tokens] = -math.inf
            probabilities = sampling.probabilities(logits)
            token = take_token(sampler, probabilities, random)
            if token in model.end_tokens:
                break
            steps.append(self._describe(token, probabilities, sampler))
            if sampler:
                sampler.advance(token, steps[-1].chosen.probability)
            decoded = model.vocabulary.decode([step.chosen.token for step in steps])
            yield from self._extend(decoded.rstrip("\ufffd"))  # The next token may complete a character.
        yield from self._extend(decoded)

    def _describe(self, token: int, probabilities: Weights, sampler: Sampler | None) -> Step:
        def candidate(token: int) -> Candidate:
            return Candidate(token, self._model.vocabulary.decode([token]), float(probabilities[token]))

        in_opening = bool(sampler and sampler.in_opening)
        if not self._explain:
            return Step(candidate(token), in_opening)
        shown = list(dict.fromkeys([*likeliest(probabilities, _CANDIDATES_EXPLAINED), token]))
        draws = sampler.explain(probabilities, shown) if sampler else []
        return Step(candidate(token), in_opening, tuple(map(candidate, shown)), tuple(draws))

    def _extend(self, text: str) -> Iterator[str]:
        piece, self.text = text[len(self.text) :], text
        if piece:
            yield piece
