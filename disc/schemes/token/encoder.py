"""The rule of the token and id schemes: a race between all tokens, run on keyed numbers."""

from collections.abc import Sequence
from typing import Any, Protocol, Self

import numpy as np

from disc.core.arrays import Floats, Indices, Weights, Words
from disc.core.prf import CONTEXT_BYTES, WORD_RANGE, Prf, pack_contexts, to_unit
from disc.core.stats import score
from disc.schemes.sampler import REST, Candidates, Draw, Sampler
from disc.text.vocabulary import Vocabulary

_FIRST_DEADLINE = 8.0
_ROUNDING_SLACK = 1.01
# A race lasts longer than this once in 10¹⁴ times, which is far finer than the keyed numbers are.
_LAST_DEADLINE = 32.0


def race(v: Words, probabilities: Weights) -> int | None:
    """The w that minimises -ln(1 - v[w]) / p[w]: an exact draw from p. None if p has no mass.

    The winning time is Exp(1), and -ln(1 - v) >= v, so one float32 pass over v < deadline * p
    leaves a handful of runners for the logarithm.
    """
    rough = v.astype(np.float32)
    deadline = _FIRST_DEADLINE
    while deadline < 1e12:
        runners = np.flatnonzero(rough < probabilities * np.float32(_ROUNDING_SLACK * deadline * WORD_RANGE))
        if len(runners):
            times = -np.log1p(-to_unit(v[runners])) / probabilities[runners]
            winner = times.argmin()
            if times[winner] <= deadline:
                return int(runners[winner])
        deadline *= 8
    return None


def race_together(v: Words, candidates: Candidates, uniforms: Floats) -> Indices:
    """`race` for each text. One more runner, with an unkeyed number from `uniforms`, stands for its rest."""
    probabilities, counts, stops = candidates.probabilities, candidates.counts, candidates.edges[1:]
    may_win = v.astype(np.float32) < probabilities * np.float32(_LAST_DEADLINE * WORD_RANGE)
    may_win[stops[counts > 0] - 1] = True  # So that no race is without a runner.
    runners = np.flatnonzero(may_win)
    texts, times = stops.searchsorted(runners, "right"), -np.log1p(-to_unit(v[runners])) / probabilities[runners]
    with np.errstate(divide="ignore"):
        fastest = -np.log1p(-uniforms) / candidates.rest
    np.minimum.at(fastest, texts, times)
    winners, has_won = np.full(len(counts), REST), times == fastest[texts]
    winners[texts[has_won]] = runners[has_won]
    return winners


class ShiftRule(Protocol):
    """A scheme's keyed functions. `race` gives each token's y. A `plan` is what the rule makes of one message."""

    race: Prf

    def shift(self, context: bytes, plan: Any) -> int:
        """The context's δ, which is what carries the message."""

    def shift_each(self, contexts: Words, plans: Sequence[Any]) -> Words:
        """`shift` for several texts: contexts (texts, 3)."""


class RaceSampler(Sampler):
    """Writes one text: a plainly sampled opening, then each token by a race."""

    def __init__(
        self, vocabulary: Vocabulary, context_tokens: int, opening_nats: float, rule: ShiftRule, plan: Any
    ) -> None:
        super().__init__(vocabulary, context_tokens)
        self._opening_nats, self.rule, self.plan = opening_nats, rule, plan

    @property
    def in_opening(self) -> bool:
        return self.entropy < self._opening_nats or not self._window.full

    def context(self) -> bytes | None:
        return self._window.current if self.entropy >= self._opening_nats else None

    @classmethod
    def draw_together(cls, samplers: Sequence[Self], candidates: Candidates, uniforms: Floats) -> Indices:
        rule, known = samplers[0].rule, [each.context() for each in samplers]
        contexts = pack_contexts(b"".join([context or bytes(CONTEXT_BYTES) for context in known]))
        shifts = rule.shift_each(contexts, [each.plan for each in samplers])
        y = rule.race.chosen_words(contexts, candidates.tokens, candidates.counts)
        winners = race_together(y - np.repeat(shifts, candidates.counts), candidates, uniforms[:, 0])
        for text in [text for text, context in enumerate(known) if context is None]:
            winners[text] = samplers[text].draw_within(candidates, text, uniforms)
        return winners

    def _numbers(self, context: bytes, width: int) -> tuple[Words, np.uint32]:
        """v of every vocabulary entry, and the shift."""
        v = self.rule.race.first_words(context, width)
        shift = np.uint32(self.rule.shift(context, self.plan))
        v -= shift
        return v, shift

    def _pick(self, context: bytes, probabilities: Weights) -> int | None:
        return race(self._numbers(context, len(probabilities))[0], probabilities)

    def _pick_among(self, context: bytes, probabilities: Weights, tokens: Indices) -> int | None:
        y = self.rule.race.chosen_words(pack_contexts(context), tokens, len(tokens))
        winner = race(y - np.uint32(self.rule.shift(context, self.plan)), probabilities)
        return None if winner is None else int(tokens[winner])

    def _draws(self, context: bytes, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        v, shift = self._numbers(context, len(probabilities))
        return [
            Draw(token, float(probabilities[token]), float(y), float(to_unit(shift)), float(points))
            for token, y, points in zip(candidates, to_unit(v[candidates] + shift), score(v[candidates]), strict=True)
        ]
