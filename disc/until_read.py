"""When a text that is written `until_read` ends.

It ends where the model ends it, or with the first sentence past its length, but never before its message is in.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from disc.core.arrays import Indices
from disc.core.messages import Message
from disc.core.prf import Secret
from disc.detection.options import DetectOptions
from disc.detection.search import Search
from disc.models.forecasting import GrowingForecast
from disc.models.token_loop import Draft, Ending, Step, entropy_of
from disc.schemes import Scheme, with_defaults
from disc.schemes.likelihood import Expectation
from disc.text.cleaning import Cleaned, as_given, clean
from disc.text.sentences import ends_sentence, is_in_code
from disc.text.views import TokenizedView

_TOKENS_FOR_THE_MESSAGE = 1000

# It then reads at any false-positive rate down to one in a million, with room for a wider search.
_SAFE_LOG10_P = -8.0
_SAFE_NATS = 3.0
_HEADING = "Homework\n\n"
_LONGEST_SENTENCE = 80
_MOST_OF_A_TEXT = 0.8
_LEAST_OF_NATS_NEEDED, _MOST_NATS_UNREAD = 0.45, 200.0
# A model that reads the copy misses its line breaks, and expects other words after them. To allow for that, so many
# tokens after each count for nothing.
_TOKENS_DOUBTED, _MOST_TOKENS_DOUBTED = 20, 40
_STALL_TOKENS, _STALL_NATS = 100, 5.0
_LOOP_TOKENS, _LOOP_PHRASE, _LOOP_NEW_SHARE = 64, 4, 0.1
# An answer may mean to repeat itself, as a song does its chorus.
_LOOP_TOKENS_OF_OWN_ANSWER = 200


def most_tokens(length: int) -> int:
    """How long a text may become, for its last sentence or for its message, if `length` was asked for."""
    return max(length + _LONGEST_SENTENCE, _TOKENS_FOR_THE_MESSAGE)


class _Reading(NamedTuple):
    """What a copy says of the writer's message. `margin` is in nats."""

    reads: bool
    log10_p: float
    margin: float


class UntilRead:
    """A `StopRule` for the token loop. With a `forecast`, the model helps to read.

    The message is safely in when the answer, run into one paragraph and under a heading, reads with a margin, and also
    reads without its last sentence.
    """

    def __init__(
        self, draft: Draft, root: Secret, message: Message, scheme: Scheme, forecast: GrowingForecast | None
    ) -> None:
        self._draft, self._root, self._message, self._scheme = draft, root, message, scheme
        self._ids = scheme.list_of(message)
        draft.limit = min(most_tokens(draft.length), draft.room)
        self.stop_reason: str | None = None
        """Why the text was ended, if it stalled."""
        self._forecast = forecast
        # Far below what the message needs, a reading would be wasted.
        self._least_nats = min(_LEAST_OF_NATS_NEEDED * scheme.nats_needed_with_model(message), _MOST_NATS_UNREAD)
        self._sentence_ends: list[int] = []
        self._last_chance = 0
        self._readings: dict[int, _Reading] = {}

    def ending_before(self, token: int) -> Ending | None:
        draft = self._draft
        count, is_end = len(draft.steps), token in draft.model.end_tokens
        if draft.is_thinking:
            self._last_chance = count
        elif self._may_end_before(token, is_end):
            is_due = count >= (draft.least_length if is_end else draft.length)
            if is_due and self.is_safe():
                return "model" if is_end else "limit"
        self.stop_reason = self._why_stalled() if count >= draft.least_length else None
        return "stall" if self.stop_reason else None

    def _may_end_before(self, token: int, is_end: bool) -> bool:
        draft = self._draft
        count, following = len(draft.steps), "" if is_end else draft.model.vocabulary.decode([token])
        if is_end or ends_sentence(draft.text, following):
            self._sentence_ends.append(len(draft.text.rstrip()))
        else:
            # Some texts have no sentences. They end with a line, or failing that with a word.
            waited, in_code = count - self._last_chance, is_in_code(draft.text)
            longest_wait = _LONGEST_SENTENCE * (3 if in_code else 1) // (2 if "\n" in following else 1)
            if waited < longest_wait or not following[:1].isspace():
                return False
        self._last_chance = count
        return True

    def is_safe(self) -> bool:
        """Whether the message is safely in the text so far."""
        draft = self._draft
        if entropy_of(draft.steps[draft.first_answer_step :]) < self._least_nats:
            return False
        start, stop = draft.answer_start, len(draft.text.rstrip())
        earlier = [end for end in self._sentence_ends if (start + stop) / 2 < end < stop]
        most = start + round(_MOST_OF_A_TEXT * (stop - start))
        cut = earlier[-1] if earlier else most
        if cut in self._readings and not self._readings[cut].reads:
            return False
        whole = self._reading_to(stop)
        if not whole.reads or whole.log10_p > _SAFE_LOG10_P:
            return False
        # A search stops at its first sure reading, which may be of a part. So a small margin need not be the text's.
        return self._reading_to(cut).reads and (whole.margin >= _SAFE_NATS or self._reading_to(most).reads)

    def _reading_to(self, stop: int) -> _Reading:
        if stop not in self._readings:
            self._readings[stop] = self._read(self._draft.text[self._draft.answer_start : stop])
        return self._readings[stop]

    def _read(self, answer: str) -> _Reading:
        cleaned = clean(answer)
        # Wrapping at its worst takes the paragraphs too.
        copy = cleaned.edited([(*match.span(), " ") for match in re.finditer("\n\n", cleaned.text)])
        # A reader with the model leaves a heading out if it has to.
        text = copy.text if self._forecast else _HEADING + copy.text
        options = DetectOptions.of(
            [self._root], [self._draft.model.vocabulary], with_defaults(self._scheme), bool(self._forecast)
        )
        options = replace(options, ids=self._ids, only=self._scheme, as_written=True)
        search = Search(text, options, lambda *_: partial(self._expect, copy))
        found, guesses = search.conclude(), (each.result.guess for each in search.findings if each.result.guess)
        margin = max((guess.margin for guess in guesses if guess.message == self._message), default=0.0)
        return _Reading(found.message == self._message, found.log10_p, margin)

    def _expect(self, copy: Cleaned, view: TokenizedView) -> Expectation:
        """The model reads the answer as written, as for the verdict. Each token of the copy borrows from its place."""
        assert self._forecast is not None
        written = as_given(self._draft.text[self._draft.answer_start :])
        tokens, ranges = self._draft.model.vocabulary.encode(written.text)
        forecast = self._forecast.of(tokens)
        ends = written.starts.searchsorted(copy.ends[view.offsets()[:, 1] - 1])
        places = _same_places(ranges[:, 1], ends)
        places = places[places < len(forecast)]
        differs = tokens[places] != view.tokens[: len(places)]
        follows_a_change = np.convolve(differs, np.ones(_TOKENS_DOUBTED))[: len(places)] > 0
        doubted = follows_a_change & (follows_a_change.cumsum() <= _MOST_TOKENS_DOUBTED)
        return Expectation(forecast[places].certain_at(doubted), prompted=False)

    def _why_stalled(self) -> str | None:
        draft = self._draft
        steps = draft.steps if draft.is_thinking else draft.steps[draft.first_answer_step :]
        is_overdue = draft.first_stop is not None or len(draft.steps) >= draft.length
        if _is_looping(steps, _LOOP_TOKENS if is_overdue else _LOOP_TOKENS_OF_OWN_ANSWER):
            return f"The model began to repeat itself, so the text was ended after {len(steps):,} tokens."
        if is_overdue and not draft.is_thinking and _has_stalled(steps):
            return (
                f"The text stopped gaining entropy: its last {_STALL_TOKENS} tokens were all but certain, "
                f"so it was ended after {len(steps):,}."
            )
        return None


def _same_places(written_ends: Indices, ends: Indices) -> Indices:
    """For tokens that end at `ends`, the written ones that end there. Those of one character keep their order."""
    first, stop = written_ends.searchsorted(ends), written_ends.searchsorted(ends, "right")
    return np.clip(first + np.arange(len(ends)) - ends.searchsorted(ends), first, np.maximum(first, stop - 1))


def _has_stalled(steps: Sequence[Step]) -> bool:
    return len(steps) >= _STALL_TOKENS and entropy_of(steps[-_STALL_TOKENS:]) < _STALL_NATS


def _is_looping(steps: Sequence[Step], latest: int) -> bool:
    """Whether the `latest` tokens hold hardly a phrase that did not come before. A repeat carries no evidence."""
    if len(steps) <= latest + _LOOP_PHRASE or len(steps) % _LOOP_PHRASE:  # A look at every token would slow a crowd.
        return False
    tokens = [step.chosen.token for step in steps]
    phrases = list(zip(*(tokens[offset:] for offset in range(_LOOP_PHRASE)), strict=False))
    return len(set(phrases[-latest:]).difference(phrases[:-latest])) < _LOOP_NEW_SHARE * latest
