"""The one token loop: every text that the package writes itself, marked or plain, comes from here."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from itertools import chain, cycle, pairwise

import numpy as np

from disc.core.arrays import Weights
from disc.models.engine import Engine
from disc.models.sampling import Sampling, likeliest, take_token
from disc.models.spelling import Spelling
from disc.schemes.sampler import Draw, Sampler

_CANDIDATES_EXPLAINED = 8
# What a chat model is asked when its answer ends too soon. The answers must make sense without them.
# Asked merely for more, a small model starts the same answer again about two times in five.
_FOLLOW_UPS = (
    "Thanks. Now give me some surprising facts and examples on a related topic.",
    "How would you explain that to a child, with an analogy?",
    "Can you give me a real-life example?",
)
# A small model that has begun to copy its own answers goes on so, for as long as it sees them.
_FRESH_START = 'Write a short story that is inspired by these words: "{}"'
_LEAST_NATS_OF_A_NEW_ANSWER = 20.0
MOST_TURNS = 10
_LEAST_ROOM_FOR_A_TURN = 16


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

    def __init__(self, model: Engine, prompt: str, sampling: Sampling, *, explain: bool = False) -> None:
        self.model, self._explain = model, explain
        self._question = prompt
        self._prompt = model.encode_prompt(prompt)
        self.sampling = sampling
        self.room = model.room_after(self._prompt, sampling.max_new_tokens)
        self.steps: list[Step] = []
        self.spelling = Spelling(model.vocabulary)
        self.entropy = 0.0
        self._turn_starts, self._entropy_before_turn = [0], 0.0

    @property
    def text(self) -> str:
        return self.spelling.text

    @property
    def turns(self) -> int:
        """How many of the model's answers the text joins."""
        return len(self._turn_starts)

    def write(
        self,
        sampler: Sampler | None = None,
        needs_more: Callable[[], bool] = lambda: False,
        another_turn: Callable[[], bool] | None = None,
    ) -> Generator[str, None, None]:
        """The text piece by piece; plain without a sampler. The model runs only while you iterate.

        `needs_more` is asked before each token. While it says yes, the length does not end the text.
        Nor does the model, unless there is `another_turn`: that is asked whenever an answer ends.
        """
        model, sampling, steps = self.model, self.sampling, self.steps
        random = np.random.default_rng(sampling.seed)
        source, token, room = model.logits(self._prompt), None, self.room
        try:
            while ((needed := needs_more()) or len(steps) < sampling.max_new_tokens) and len(steps) < room:
                logits = next(source) if token is None else source.send(token)
                if (needed and not another_turn) or len(steps) < sampling.min_new_tokens:
                    logits[model.end_tokens] = -math.inf
                probabilities = sampling.probabilities(logits)
                token = take_token(sampler, probabilities, random)
                if token not in model.end_tokens:
                    yield from self._append(token, probabilities, sampler)
                elif needed and another_turn and another_turn() and (prompt := self._next_prompt()):
                    # The sampler goes on through the break, so no context serves twice.
                    for blank in model.vocabulary.paragraph_break() if self.text[-1:].strip() else []:
                        yield from self._append(blank, np.eye(1, len(probabilities), blank, np.float32)[0], sampler)
                    self._turn_starts.append(len(self.text))
                    self._entropy_before_turn = self.entropy
                    source.close()
                    source, token, room = model.logits(prompt), None, len(steps) + model.window - len(prompt)
                else:
                    break
        finally:
            source.close()
        if piece := self.spelling.finish():
            yield piece

    def _next_prompt(self) -> list[int] | None:
        """The chat so far, with a request for more. None if there may be no more."""
        answers = [self.text[start:stop].strip() for start, stop in pairwise([*self._turn_starts, len(self.text)])]
        prompt = self.model.encode_prompt(self._question, [*chain(*zip(answers, cycle(_FOLLOW_UPS)))])
        if self.turns > 1 and self.entropy - self._entropy_before_turn < _LEAST_NATS_OF_A_NEW_ANSWER:
            prompt = self.model.encode_prompt(_FRESH_START.format(self._question))
        fits = len(prompt) + _LEAST_ROOM_FOR_A_TURN <= self.model.window
        return prompt if fits and self.turns < MOST_TURNS else None

    def _append(self, token: int, probabilities: Weights, sampler: Sampler | None) -> Iterator[str]:
        self.steps.append(self._describe(token, probabilities, sampler))
        self.entropy -= math.log(probabilities[token])
        if sampler:
            sampler.advance(token, float(probabilities[token]))
        if piece := self.spelling.add(token):
            yield piece

    def _describe(self, token: int, probabilities: Weights, sampler: Sampler | None) -> Step:
        def candidate(token: int) -> Candidate:
            return Candidate(token, self.model.vocabulary.decode([token]), float(probabilities[token]))

        in_opening = bool(sampler and sampler.in_opening)
        if not self._explain:
            return Step(candidate(token), in_opening)
        shown = list(dict.fromkeys([*likeliest(probabilities, _CANDIDATES_EXPLAINED), token]))
        draws = sampler.explain(probabilities, shown) if sampler else []
        return Step(candidate(token), in_opening, tuple(map(candidate, shown)), tuple(draws))
