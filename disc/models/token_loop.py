"""The one token loop: every text that the package writes itself, marked or plain, comes from here."""

import math
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from disc.core.arrays import Weights
from disc.core.stats import empirical_entropy
from disc.models.detokenizer import Detokenizer
from disc.models.engine import Engine
from disc.models.reasoning import Reasoning
from disc.models.sampling import Sampling, likeliest, take_token
from disc.schemes.sampler import Draw, Sampler
from disc.text.prompt import Prompt

_CANDIDATES_EXPLAINED = 8
# After a paragraph break in place of its end, a model would otherwise end again at once.
_FEWEST_TOKENS_OF_A_PART = 12
_PROMPT_END_TOKENS = 8
_FIRST_WORDS_CHECKED = 100
_FIRST_WORD = re.compile(r"(?:^|[.!?] )\W*(\w+)", re.MULTILINE)


@dataclass(frozen=True)
class Candidate:
    """A token that could come next, with its chance."""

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
    forced: bool = False
    """Whether it is a line break that was put in place of the model's end."""


def entropy_of(steps: Iterable[Step]) -> float:
    return empirical_entropy(step.chosen.probability for step in steps)


class StopRule(Protocol):
    """Decides where a text ends, in place of the model and of `max_new_tokens`."""

    limit: int
    """The most tokens that the text may have."""
    is_met: bool
    """Until it is, a model that does not chat cannot draw the end of its text."""

    def ends_before(self, token: int) -> bool:
        """Whether to end the text and drop `token`, which was just drawn. It may be the model's own end."""


class Draft:
    """One text, with its `steps` so far. With `explain`, each step keeps its rivals and its keyed numbers.

    A reasoning model's thinking is sampled plainly, so that the answer reads without it.
    """

    def __init__(self, model: Engine, prompt: Prompt | str, sampling: Sampling, *, explain: bool = False) -> None:
        self.model, self.sampling, self._explain = model, sampling, explain
        prompt = Prompt.of(prompt)
        self.is_chat = model.uses_template(prompt)
        self._prompt = model.encode_prompt(prompt)
        self.room = model.room_after(self._prompt, sampling.max_new_tokens)
        self.steps: list[Step] = []
        self.detokenizer = Detokenizer(model.vocabulary)
        self.entropy = 0.0
        self.stops: list[int] = []
        """The places in the text at which the model wanted to stop, and was made to go on."""
        self.answer_start = 0
        """Where in the text the thinking ends."""
        self.first_answer_step = 0
        self._reasoning = Reasoning(model.tokenizer.decode(self._prompt[-_PROMPT_END_TOKENS:]))
        self._steps_followed, self._part_start = 0, -_FEWEST_TOKENS_OF_A_PART

    @property
    def text(self) -> str:
        return self.detokenizer.text

    @property
    def turns(self) -> int:
        """How many parts the text has."""
        return len(self.stops) + 1

    @property
    def first_stop(self) -> int | None:
        return next(iter(self.stops), None)

    @property
    def is_thinking(self) -> bool:
        return self._reasoning.closing_tag is not None and not self._reasoning.is_over

    def write(self, sampler: Sampler | None = None, stop_rule: StopRule | None = None) -> Generator[str, None, None]:
        """The text piece by piece; plain without a sampler. The model runs only while you iterate.

        Where a chat's answer ends and the `stop_rule` does not agree, the same answer goes on in a new paragraph.
        """
        model, sampling, steps = self.model, self.sampling, self.steps
        random, limit = np.random.default_rng(sampling.seed), stop_rule.limit if stop_rule else sampling.max_new_tokens
        with closing(model.logits(self._prompt)) as source:
            logits, fed = next(source), 0
            while len(steps) < limit:
                for step in steps[fed:]:
                    logits, fed = source.send(step.chosen.token), fed + 1
                logits[[token for token in self._barred(logits, stop_rule) if token < len(logits)]] = -math.inf
                probabilities, keyed = sampling.probabilities(logits), sampler if self._reasoning.is_over else None
                token = take_token(keyed, probabilities, random)
                if stop_rule.ends_before(token) if stop_rule else token in model.end_tokens:
                    break
                if token in model.end_tokens:
                    yield from self._start_new_part(sampler, len(logits), limit)
                else:
                    yield from self._append(token, probabilities, sampler)
        if piece := self.detokenizer.finish():
            yield piece

    def _barred(self, logits: Weights, stop_rule: StopRule | None) -> list[int]:
        """The tokens that may not come next."""
        count, ends = len(self.steps), self.model.end_tokens
        if stop_rule and self.is_chat:
            held_back = count < self._part_start + _FEWEST_TOKENS_OF_A_PART
        else:
            held_back = count < self.sampling.min_new_tokens or bool(stop_rule and not stop_rule.is_met)
        # Past its own end, a model is apt to open a new turn of the chat.
        others = self.model.vocabulary.special_tokens.difference(ends) if self.stops and not self.is_thinking else ()
        openers = self._poor_openers(logits) if self.stops and count == self._part_start else ()
        return [*others, *openers, *(ends if held_back else ())]

    def _poor_openers(self, logits: Weights) -> list[int]:
        """Signs, and words that began a sentence before. With those a model lists placeholders, or starts again."""
        used = {word.casefold() for word in _FIRST_WORD.findall(self.text)}
        likely = likeliest(np.exp(logits - logits.max()), _FIRST_WORDS_CHECKED)
        words = {token: self.model.vocabulary.decode([token]).strip().casefold() for token in likely}
        poor = [token for token, word in words.items() if word in used or (word.isascii() and not word.isalpha())]
        return poor if len(poor) < len(likely) else []

    def _start_new_part(self, sampler: Sampler | None, width: int, limit: int) -> Iterator[str]:
        """Puts a paragraph break in place of the end token."""
        if sampler:
            sampler.discard_draw()
        if words := self.text.rstrip():
            self.stops.append(len(words))
            missing = max(0, 2 - self.text[len(words) :].count("\n"))
            for blank in self.model.vocabulary.line_breaks(missing)[: limit - len(self.steps)]:
                yield from self._append(blank, np.eye(1, width, blank, np.float32)[0], sampler, forced=True)
        self._part_start = len(self.steps)

    def _append(
        self, token: int, probabilities: Weights, sampler: Sampler | None, *, forced: bool = False
    ) -> Iterator[str]:
        self.steps.append(self._describe(token, probabilities, sampler, forced))
        self.entropy += entropy_of(self.steps[-1:])
        piece = self.detokenizer.add(token)
        if not self._reasoning.is_over:
            self._reasoning.add(self.model.tokenizer.decode([token]))
            if self._reasoning.closing_tag:
                self.answer_start = len(self.text)
                self.first_answer_step = self._steps_followed = len(self.steps)
        if sampler and self._reasoning.is_over:
            for step in self.steps[self._steps_followed :]:
                sampler.advance(step.chosen.token, step.chosen.probability)
            self._steps_followed = len(self.steps)
        if piece:
            yield piece

    def _describe(self, token: int, probabilities: Weights, sampler: Sampler | None, forced: bool) -> Step:
        def candidate(token: int) -> Candidate:
            return Candidate(token, self.model.vocabulary.decode([token]), float(probabilities[token]))

        in_opening = bool(sampler and sampler.in_opening)
        if not self._explain:
            return Step(candidate(token), in_opening, forced=forced)
        shown = list(dict.fromkeys([*likeliest(probabilities, _CANDIDATES_EXPLAINED), token]))
        draws = sampler.explain(probabilities, shown) if sampler and not forced else []
        return Step(candidate(token), in_opening, tuple(map(candidate, shown)), tuple(draws), forced)


@dataclass
class _FullLength:
    limit: int
    is_met: bool = False

    def ends_before(self, token: int) -> bool:
        return False


def write_in_full(draft: Draft, sampler: Sampler | None = None) -> Generator[str, None, None]:
    """As the page lengthens a text: a chat's answer goes on in a new paragraph, and any other text may not end."""
    return draft.write(sampler, _FullLength(draft.sampling.max_new_tokens))
