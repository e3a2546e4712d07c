"""Detection's first step: a pasted text as tokens, in each of the forms that it may have had when it was written.

The views follow from the text alone, and each has its own share of the false-positive rate.
"""

import copy
import re
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from disc.core.arrays import Indices, Mask, Positions, Weights, Words
from disc.text.cleaning import Cleaned, as_given, clean, code_points
from disc.text.contexts import ContextTable
from disc.text.repairs import repair
from disc.text.sentences import sentence_starts
from disc.text.starts import likely_starts
from disc.text.vocabulary import Vocabulary

StartsTried = Literal["few", "usual", "every"]

_SHORT_WORD = 3
_QUOTES = (b'"', b"'", b"(")
# How far the mean score lies above 1 in a chat model's answers: tails and signs, short or repeated words, new words.
_FREEDOM = (0.3, 0.65, 1.1)

_BREAK_IN_A_SENTENCE = re.compile(r"[\w,] ?\n[a-z]")
_MARGIN_CHARACTERS = 2000
_TABLES_KEPT = 8


@dataclass(frozen=True)
class Scorable:
    """The tokens whose context is fresh: places in the text (n,), ids (n,) and contexts (n, 3)."""

    places: Indices
    tokens: Positions
    contexts: Words


class TokenizedView:
    """One view of a pasted text, tokenised once for all schemes. `undone` names the repairs that made it."""

    def __init__(self, vocabulary: Vocabulary, view: Cleaned, starts: Positions, undone: tuple[str, ...]) -> None:
        self.cleaned, self.undone, self._starts = view, undone, starts
        self._vocabulary = vocabulary
        self.whole = self
        """The view that it is a part of."""
        self.starts_tried: StartsTried = "usual"
        """For a mark that needs its first word: "every" sentence, which takes long; or for other sizes only a "few"."""
        self._start_characters = set(view.starts.searchsorted(starts).tolist())
        self.unexplained: list[range] | None = None
        """Once marks are known, the stretches of tokens between them. A scheme need look nowhere else."""
        self.bits_per_token = vocabulary.bits_per_token
        self.tokens, self.ranges = vocabulary.encode(self.cleaned.text)
        self._scorable: dict[tuple[int, int | None, int], Scorable] = {}
        # Its heads share both of these.
        self._all_tokens = self.tokens
        self._tables: defaultdict[int, deque[ContextTable]] = defaultdict(partial(deque, maxlen=_TABLES_KEPT))
        self._folds = {token: vocabulary.fold(token) for token in np.unique(self.tokens).tolist()}

    def head(self, count: int) -> "TokenizedView":
        """Its first `count` tokens."""
        if count >= len(self.tokens):
            return self
        head = copy.copy(self)
        vars(head).update(tokens=self.tokens[:count], ranges=self.ranges[:count], _scorable={})
        return head

    def part(self, tokens: range, starts_tried: StartsTried) -> "TokenizedView":
        """Some of its tokens, as if they were all."""
        part, kept = copy.copy(self), slice(tokens.start, tokens.stop)
        part.starts_tried = starts_tried
        if len(tokens) < len(self.tokens):
            vars(part).update(tokens=self.tokens[kept], _all_tokens=self.tokens[kept], ranges=self.ranges[kept])
            vars(part).update(_scorable={}, _tables=defaultdict(self._tables.default_factory))
            starts = self.sentence_starts[slice(*self.sentence_starts.searchsorted([tokens.start + 1, tokens.stop]))]
            part.sentence_starts = np.r_[0, starts - tokens.start]
        return part

    def excerpt(self, start: int, stop: int) -> "TokenizedView":
        """Those characters of the text as given, tokenised as if they stood alone."""
        excerpt = TokenizedView(self._vocabulary, self.cleaned.between(start, stop), self._starts[:0], self.undone)
        excerpt.whole = self
        return excerpt

    def share_unlike(self, other: "TokenizedView") -> float:
        """Of its pairs of neighbouring tokens, those that `other` does not have."""
        own, theirs = ((view.tokens[:-1].astype(np.int64) << 32) + view.tokens[1:] for view in (self, other))
        return np.count_nonzero(~np.isin(own, theirs)) / max(1, len(own))

    @property
    def is_wrapped(self) -> bool:
        """Whether many of its lines break off inside a sentence."""
        return 4 * len(_BREAK_IN_A_SENTENCE.findall(self.cleaned.text)) > self.cleaned.text.count("\n")

    @cached_property
    def sentence_starts(self) -> Indices:
        """The first token of each sentence, heading or item of a list, from 0 on."""
        tokens = self.ranges[:, 1].searchsorted(sentence_starts(self.cleaned.text), "right")
        starts = np.unique(np.r_[0, tokens, self.tokens_at(self._starts)]).astype(np.intp)
        return starts[starts < max(1, len(self.tokens))]

    def starts_paragraph(self, tokens: Indices) -> Mask:
        """A letter's greeting and its first paragraph count as one."""
        fronts = (self.cleaned.text[max(0, first - 4) : first + 1] for first in self.ranges[tokens, 0].tolist())
        follows_a_break = np.array(["\n" in front[-3:] and ",\n" not in front for front in fronts], bool)
        return np.asarray(follows_a_break | (tokens == 0))

    def sentences_in(self, span: tuple[int, int]) -> list[tuple[int, int]]:
        """Those that a span touches. Both are in the text as given."""
        starts, (first, stop) = self.sentence_starts, self.tokens_at(np.array(span)).tolist()
        edges = np.r_[starts, len(self.tokens)][
            max(0, starts.searchsorted(first, "right") - 1) : starts.searchsorted(stop) + 1
        ]
        spans = []
        for start, end in zip(self.ranges[edges[:-1], 0].tolist(), self.ranges[edges[1:] - 1, 1].tolist(), strict=True):
            if words := self.cleaned.text[start:end].strip():
                start = self.cleaned.text.index(words[0], start)
                spans.append((int(self.cleaned.starts[start]), int(self.cleaned.ends[start + len(words) - 1])))
        return spans

    def apart_from(self, spans: Sequence[tuple[int, int]], shortest: int) -> "TokenizedView":
        """With marks known at `spans` of the text as given, in order. Fewer than `shortest` tokens hold no other."""
        if not spans:
            return self
        edges = [0, *self.tokens_at(np.ravel(spans)).tolist(), len(self.tokens)]
        rest = copy.copy(self)
        rest.unexplained = [gap for gap in map(range, edges[::2], edges[1::2]) if len(gap) >= shortest]
        return rest

    def likely_starts(self) -> list[int]:
        """The tokens at which a model's words may begin, other than the first. The likeliest come first."""
        tokens = self.tokens_at(self._starts).tolist()
        if self.starts_tried == "every":
            starts = self.sentence_starts.tolist()
            tokens += starts + [start + 1 for start in starts if self._folds[self.tokens.item(start)] in _QUOTES]
        return [token for token in dict.fromkeys(tokens) if 0 < token < len(self.tokens)]

    def first_character(self, token: int) -> int:
        """Where in this view a text begins that starts with `token`, which may also hold a quotation mark in front."""
        start, stop = self.ranges[token].tolist()
        return next((place for place in range(stop - 1, start, -1) if place in self._start_characters), int(start))

    def word_starts(self, tokens: range) -> list[int]:
        text, firsts = self.cleaned.text, self.ranges[tokens.start : tokens.stop, 0].tolist()
        spaced = (text[max(0, first - 1) : first + 1] for first in firsts)
        return [token for token, pair in zip(tokens, spaced, strict=False) if pair != pair.strip()]

    def tokens_at(self, places: Indices) -> Indices:
        """The first token that ends after each place in the text as given."""
        return np.asarray(self.ranges[:, 1].searchsorted(self.cleaned.starts.searchsorted(places), "right"))

    def span_of(self, first: int, last: int) -> tuple[int, int]:
        """From one token to another, in the text as given."""
        (start, _), (_, stop) = self.offsets([first, last]).tolist()
        return start, stop

    def offsets(self, tokens: Any = slice(None)) -> Positions:
        """Each token's (start, end) in the text as given: (tokens, 2)."""
        firsts = np.minimum(self.ranges[tokens, 0], len(self.cleaned.text) - 1)
        lasts = np.maximum(self.ranges[tokens, 1] - 1, firsts)
        return np.stack([self.cleaned.starts[firsts], self.cleaned.ends[lasts]], axis=1)

    def freedom(self) -> Weights:
        """With no model, a guess at how open a choice each token was: least for a word's tail, most for a new word."""
        kinds, firsts, indices = np.unique(self.tokens, return_index=True, return_inverse=True)
        folds = [self._folds[token] or b"" for token in kinds.tolist()]
        wordy = np.array([fold[:1].isalnum() or not fold.isascii() for fold in folds], bool)[indices]
        long = np.array([len(fold) > _SHORT_WORD for fold in folds], bool)[indices]
        spaces = np.char.isspace(np.frombuffer(f"{self.cleaned.text} ".encode("utf-32-le"), "<U1"))
        starts = self.ranges[:, 0]
        tail = ~(spaces[starts] | spaces[starts - 1])
        new = firsts[indices] == np.arange(len(indices))
        return np.select([tail | ~wordy, long & new], _FREEDOM[::2], _FREEDOM[1]).astype(np.float32)

    def scorable(self, context_tokens: int, most: int | None = None, first: int = 0) -> Scorable:
        """As if the text began at token `first`."""
        if (asked := (context_tokens, most, first)) not in self._scorable:
            places, contexts = self._table_at(first, context_tokens).fresh(first, len(self.tokens), most)
            self._scorable[asked] = Scorable(places, self.tokens[places], contexts)
        return self._scorable[asked]

    def _table_at(self, first: int, context_tokens: int) -> ContextTable:
        tables = self._tables[context_tokens]
        if reaching := [table for table in tables if first in table.reached]:
            return max(reaching, key=lambda table: table.reached.stop)
        tables.append(ContextTable(context_tokens, self._all_tokens, self._folds, first))
        return tables[-1]


def views_of(vocabulary: Vocabulary, text: str, prompt: str | None = None) -> list[TokenizedView]:
    """The views that tokenise differently: cleaned and as given, and then both again for each repaired version.

    Cleaning rescues wrapped mail, but takes the line breaks out of an unedited list, poem or program.
    No view keeps a leading `prompt`.
    """
    given = as_given(text)
    sources = [(given, clean(text), tuple[str, ...]())]
    for repaired, undone in repair(vocabulary, given):
        repaired = _near_changes(repaired, text)
        sources.append((as_given(repaired.text).within(repaired), clean(repaired.text).within(repaired), undone))
    views: list[TokenizedView] = []
    for given, cleaned, undone in sources:
        both = _without_prompt(cleaned, given, prompt)
        starts = likely_starts(both[1])
        # Each start takes time, and a mark that reads as given shows in the cleaned text too.
        for form, its_starts in zip(both, (starts, starts[:1]), strict=True):
            if all(form.text != each.cleaned.text for each in views):
                view = TokenizedView(vocabulary, form, its_starts, undone)
                if not any(np.array_equal(view.tokens, each.tokens) for each in views):
                    views.append(view)
    return views


def _near_changes(repaired: Cleaned, text: str) -> Cleaned:
    """Without what lies far from any change: the other views read that, and a book has capitals somewhere."""
    given = code_points(text)
    changed = code_points(repaired.text) != given[repaired.starts]
    gaps = np.flatnonzero(repaired.starts[1:] != repaired.ends[:-1])
    changed[gaps] |= given[repaired.ends[gaps] % len(text)] != ord("\r")
    places = np.r_[-_MARGIN_CHARACTERS, np.flatnonzero(changed), len(changed) + _MARGIN_CHARACTERS]
    if len(places) == 2:  # Only its ends were cut.
        return repaired
    starts, stops = places[:-1] + _MARGIN_CHARACTERS, places[1:] - _MARGIN_CHARACTERS
    far = starts < stops
    return repaired.edited([(start, stop, "\n") for start, stop in zip(starts[far], stops[far], strict=True)])


def _without_prompt(cleaned: Cleaned, given: Cleaned, prompt: str | None) -> tuple[Cleaned, Cleaned]:
    rest = cleaned.after(clean(prompt).text) if prompt else cleaned
    if len(rest.text) == len(cleaned.text):
        return cleaned, given
    return rest, given.between(int(rest.starts[0]), int(given.ends[-1])) if rest.text else rest
