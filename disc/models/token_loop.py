"""The one token loop: every text that the package writes itself, marked or plain, comes from here."""

import math
import re
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Literal, Protocol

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
# Once its end has been held back, a model would otherwise end again at once.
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


Ending = Literal["model", "limit", "stall"]
"""What ended a text: the model itself, a limit on its length, or that it repeated itself or made no more choices."""


class StopRule(Protocol):
    """Decides where a text ends, in place of the model and of `max_new_tokens`."""

    def ending_before(self, token: int) -> Ending | None:
        """Why the text ends here, without `token`, which was just drawn and may be the model's own end."""


class Written(Protocol):
    """A text that another `Draft` can go on with."""

    @property
    def steps(self) -> Sequence[Step]: ...
    @property
    def turns(self) -> int: ...
    @property
    def first_stop(self) -> int | None: ...


class Draft:
    """One text, with its `steps` so far. With `explain`, each step keeps its rivals and its keyed numbers.

    With `begun`, it goes on with that text, and the lengths in `sampling` count from there.
    A reasoning model's thinking is sampled plainly, so that the answer reads without it.
    """

    def __init__(
        self,
        model: Engine,
        prompt: Prompt | str,
        sampling: Sampling,
        *,
        explain: bool = False,
        begun: Written | None = None,
    ) -> None:
        self.model, self.sampling, self._explain = model, sampling, explain
        prompt = Prompt.of(prompt)
        self.is_chat = model.uses_template(prompt)
        self._prompt, self._begun = model.encode_prompt(prompt), begun.steps if begun else ()
        before = len(self._begun)
        self.room = model.room_after(self._prompt, before + (sampling.max_new_tokens or sampling.min_new_tokens or 1))
        self.least_length = before + sampling.min_new_tokens
        self.length = min(before + sampling.length(chat=self.is_chat), self.room)
        self.limit = self.length
        """The most tokens that the text may have. A `StopRule` may raise it."""
        self.steps: list[Step] = []
        self.detokenizer = Detokenizer(model.vocabulary)
        self.entropy = 0.0
        self.turns = begun.turns if begun else 1
        """How many parts the text has."""
        self.first_stop = begun.first_stop if begun else None
        """The place in the text at which the model first wanted to stop, and was made to go on."""
        self.ended_by: Ending = "limit"
        self.answer_start = 0
        """Where in the text the thinking ends."""
        self.first_answer_step = 0
        self._reasoning = Reasoning(model.tokenizer.decode(self._prompt[-_PROMPT_END_TOKENS:]))
        self._steps_followed, self._part_start = 0, -_FEWEST_TOKENS_OF_A_PART

    @property
    def text(self) -> str:
        return self.detokenizer.text

    @property
    def is_thinking(self) -> bool:
        return self._reasoning.closing_tag is not None and not self._reasoning.is_over

    def write(self, sampler: Sampler | None = None, stop_rule: StopRule | None = None) -> Generator[str, None, None]:
        """The text piece by piece; plain without a sampler. The model runs only while you iterate.

        Nothing is barred or put in until the model draws its end too soon, so up to there the text is its own.
        """
        model, sampling, steps = self.model, self.sampling, self.steps
        if piece := "".join(self._append(step, sampler) for step in self._begun):
            yield piece
        # A text that goes on must not use its seed's first numbers again.
        random = np.random.Generator(np.random.PCG64(sampling.seed).jumped(len(steps)))
        with closing(model.logits([*self._prompt, *(step.chosen.token for step in steps)])) as source:
            logits, fed = next(source), len(steps)
            while len(steps) < self.limit:
                for step in steps[fed:]:
                    logits, fed = source.send(step.chosen.token), fed + 1
                logits[[token for token in self._barred(logits) if token < len(logits)]] = -math.inf
                probabilities, keyed = sampling.probabilities(logits), sampler if self._reasoning.is_over else None
                token = take_token(keyed, probabilities, random)
                if ending := (stop_rule or self).ending_before(token):
                    self.ended_by = ending
                    break
                if token in model.end_tokens:
                    piece = self._hold_back_the_end(sampler, len(logits))
                else:
                    piece = self._append(self._describe(token, probabilities, sampler), sampler)
                if piece:
                    yield piece
        if piece := self.detokenizer.finish():
            yield piece

    def ending_before(self, token: int) -> Ending | None:
        """The rule for a text that has no other: the model may end it, once it has its least length."""
        return "model" if token in self.model.end_tokens and len(self.steps) >= self.least_length else None

    def _barred(self, logits: Weights) -> list[int]:
        """The tokens that may not come next."""
        if self.first_stop is None:
            return []
        ends, part_length = self.model.end_tokens, len(self.steps) - self._part_start
        # Past its own end, a model is apt to open a new turn of the chat.
        others = () if self.is_thinking else self.model.vocabulary.special_tokens.difference(ends)
        openers = self._poor_openers(logits) if self.is_chat and part_length == 0 else ()
        return [*others, *openers, *(ends if part_length < _FEWEST_TOKENS_OF_A_PART else ())]

    def _poor_openers(self, logits: Weights) -> list[int]:
        """Signs, and words that began a sentence before. With those a model lists placeholders, or starts again."""
        used = {word.casefold() for word in _FIRST_WORD.findall(self.text)}
        likely = likeliest(np.exp(logits - logits.max()), _FIRST_WORDS_CHECKED)
        words = {token: self.model.vocabulary.decode([token]).strip().casefold() for token in likely}
        poor = [token for token, word in words.items() if word in used or (word.isascii() and not word.isalpha())]
        return poor if len(poor) < len(likely) else []

    def _hold_back_the_end(self, sampler: Sampler | None, width: int) -> str:
        """Drops the end token. A chat's answer gets a paragraph break in its place, which is returned."""
        if sampler:
            sampler.discard_draw()
        words, piece = self.text.rstrip(), ""
        self.first_stop = len(words) if self.first_stop is None else self.first_stop
        if words and self.is_chat:
            self.turns += 1
            missing = max(0, 2 - self.text[len(words) :].count("\n"))
            for blank in self.model.vocabulary.line_breaks(missing)[: self.limit - len(self.steps)]:
                certain = np.eye(1, width, blank, np.float32)[0]
                piece += self._append(self._describe(blank, certain, sampler, forced=True), sampler)
        self._part_start = len(self.steps)
        return piece

    def _append(self, step: Step, sampler: Sampler | None) -> str:
        """Returns the piece of text that is settled now, which may be empty."""
        self.steps.append(step)
        self.entropy += entropy_of([step])
        token = step.chosen.token
        piece = self.detokenizer.add(token)
        if not self._reasoning.is_over:
            self._reasoning.add(self.model.tokenizer.decode([token]))
            if self._reasoning.closing_tag:
                self.answer_start = len(self.text)
                self.first_answer_step = self._steps_followed = len(self.steps)
        if sampler and self._reasoning.is_over:
            for unseen in self.steps[self._steps_followed :]:
                sampler.advance(unseen.chosen.token, unseen.chosen.probability)
            self._steps_followed = len(self.steps)
        return piece

    def _describe(self, token: int, probabilities: Weights, sampler: Sampler | None, *, forced: bool = False) -> Step:
        def candidate(token: int) -> Candidate:
            return Candidate(token, self.model.vocabulary.decode([token]), float(probabilities[token]))

        in_opening = bool(sampler and sampler.in_opening)
        if not self._explain:
            return Step(candidate(token), in_opening, forced=forced)
        shown = list(dict.fromkeys([*likeliest(probabilities, _CANDIDATES_EXPLAINED), token]))
        draws = sampler.explain(probabilities, shown) if sampler and not forced else []
        return Step(candidate(token), in_opening, tuple(map(candidate, shown)), tuple(draws), forced)
