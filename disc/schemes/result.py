"""What a scheme's search of a text gives back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from disc.core.arrays import Floats, Indices, Words
from disc.core.messages import Message
from disc.core.stats import score

LONGEST_EDIT = 128
"""A mark goes on past so many tokens that do not carry it. After more, the same message is another mark."""
_MOST_UNSHIFTED_SUMMED = 2048


@dataclass(frozen=True)
class PlotData:
    """The numbers behind one test, from which the plots are made."""

    places: Indices
    """Where the scored tokens stand in the text: (n,)."""
    v: Words
    """Their numbers at the decoded shift, before flips: (n, draws a token)."""
    flips: Words | None
    counted: slice
    """Which of the n the test summed."""
    log_searched: float
    """ln of the number of hypotheses that the test was chosen from."""
    starts: Indices
    """The values of m, in tokens, for which `start_log_p` holds the uncorrected ln p."""
    start_log_p: Floats
    best_start: int
    log_starts_searched: float
    candidate_offsets: tuple[float, ...] = ()
    """Δ of each possible message, where messages are single shifts and few enough to draw."""
    log_ratios: Callable[[Indices, Words], Floats] | None = None
    """Where the test is a likelihood ratio: from places (n,) and v after flips (..., n, draws), each token's ln L."""
    tested_start: int | None = None
    """The m of the test that `log_searched` prices, if that need not be `best_start`."""
    unshifted: tuple[Indices, Words, Words | None] | None = None
    """For a miss: the places of all tokens, with their v and flips at a shift that no search has chosen."""
    log_sharpened: float = 0.0
    """By how many nats the test's p-value lies below 1 / L, where it is a likelihood ratio."""

    @property
    def null_mean(self) -> float:
        return 0.0 if self.log_ratios else float(self.v.shape[1])

    def scores(self) -> Floats:
        """Of each token."""
        v = self.v if self.flips is None else self.v ^ self.flips
        return self.log_ratios(self.places, v) if self.log_ratios else np.asarray(score(v).sum(axis=1))

    def without_fit(self) -> "PlotData":
        """With the `unshifted` numbers in place of its own. The best of a search peaks at Δ = 0 in any text."""
        assert self.unshifted is not None
        places, v, flips = self.unshifted
        return replace(self, places=places, v=v, flips=flips, counted=slice(_MOST_UNSHIFTED_SUMMED), log_sharpened=0.0)

    def corrected_by(self, log_searches: float) -> "PlotData":
        searched, starts_searched = self.log_searched + log_searches, self.log_starts_searched + log_searches
        return replace(self, log_searched=searched, log_starts_searched=starts_searched)


@dataclass(frozen=True)
class Guess:
    """The likeliest message, and whether it is sure."""

    message: Message
    sure: bool
    doubtful_bytes: tuple[int, ...] = ()
    margin: float = field(default=0.0, compare=False)
    """The nats of evidence that a sure message could lose, and still be sure."""


@dataclass(frozen=True)
class SchemeResult:
    """A scheme's answer. `log_p` counts everything that this scheme searched."""

    log_p: float
    scorable_tokens: int
    guess: Guess | None = None
    span: tuple[int, int] | None = None
    """First and last marked token."""
    plot_data: PlotData | None = None
    unfitted: PlotData | None = None
    """Plot data that no message search has shaped: what is shown when nothing is found."""
    every_mark: "Callable[[float], list[SchemeResult]] | None" = None
    """From the ln p that a mark must reach, all that do. It is costly, so it is put off until this one has."""
    weak_guess: Callable[[], Guess] | None = None
    """Where the evidence was too weak to be worth a `guess`, the best that can be made of it all the same."""
    sure_log_p: float = math.inf
    """The guess stays sure only while `log_p`, with all its corrections, is at most this."""
    ids: Mapping[Message, float] = field(default_factory=dict, repr=False)
    """In a search of a list, ln p of each id that was tested. It is not capped at 0."""
    stronger_test: PlotData | None = None
    """The test that gave `log_p`, if that is not the one in `plot_data`."""
    is_sum: bool = False
    """Whether it stands for all the pieces of one message together."""

    @property
    def sure(self) -> bool:
        return self.guess is not None and self.guess.sure

    def marks(self, log_fpr: float) -> list["SchemeResult"]:
        """Each with its guess and its own span. The chance that any of them is false is at most e**log_fpr."""
        if self.log_p > log_fpr:
            return []
        return self.every_mark(log_fpr) if self.every_mark else [self]

    def corrected_for(self, searches: float) -> "SchemeResult":
        """As the best of so many searches, or as one whose share of the false-positive rate is 1 / `searches`."""
        log_searches = math.log(searches)
        tests = {"plot_data": self.plot_data, "unfitted": self.unfitted, "stronger_test": self.stronger_test}
        paid: dict[str, Any] = {name: each.corrected_by(log_searches) for name, each in tests.items() if each}
        log_p, guess = min(0.0, self.log_p + log_searches), self.guess
        if guess and (room := self.sure_log_p - log_p) < guess.margin:
            guess = replace(guess, sure=guess.sure and room >= 0, margin=room)

        def every_mark(log_fpr: float) -> list[SchemeResult]:
            return [each.corrected_for(searches) for each in self.marks(log_fpr - log_searches)]

        ids = {name: own + log_searches for name, own in self.ids.items()}
        return replace(self, log_p=log_p, guess=guess, every_mark=every_mark, ids=ids, **paid)
