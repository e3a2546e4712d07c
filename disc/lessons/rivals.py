"""The contest behind one token of a checked text: as the writer recorded it, or replayed under the message read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import chain

import numpy as np

from disc.core.arrays import Indices, Positions, Weights
from disc.core.prf import Secret
from disc.models.token_loop import Candidate, Step
from disc.result import Detection, Mark, TokenScores
from disc.schemes import Scheme
from disc.schemes.sampler import Draw, Sampler
from disc.text.forecast import Forecast
from disc.text.views import TokenizedView, views_of
from disc.text.vocabulary import Vocabulary

_RIVALS_SHOWN = 7
# One token alone may be a common word that an edit brought back by chance.
_SHORTEST_MATCH = 2
_ENDS_ANY_OPENING = 1e-300


@dataclass(frozen=True)
class TokenPlace:
    """A token of a result, at `place` in the view of the text that has it."""

    view: TokenizedView
    place: int

    @classmethod
    def of(cls, vocabulary: Vocabulary, text: str, tokens: TokenScores, index: int) -> "TokenPlace | None":
        """None if no view of the whole text splits it so, as may happen in a table's cell."""
        views = [(view, view.offsets()) for view in views_of(vocabulary, text)]
        views.sort(key=lambda each: not np.array_equal(each[1], tokens.offsets))
        for view, offsets in views:
            if (place := same_token(tokens.offsets, index, offsets)) is not None:
                return cls(view, place)
        return None

    @property
    def token(self) -> int:
        return int(self.view.tokens[self.place])


def same_token(offsets: Positions, index: int, others: Positions) -> int | None:
    """Its index among `others`. The parts of one character share their offsets, and are told apart by their order."""
    rank = int((offsets[:index] == offsets[index]).all(axis=1).sum())
    alike = np.flatnonzero((others == offsets[index]).all(axis=1))
    return int(alike[rank]) if rank < len(alike) else None


def mark_at(found: Detection, index: int) -> Mark | None:
    """A token belongs to the mark in which it ends, since a span may leave out its leading space.

    A span's ends are estimates, so failing that it belongs to the mark that has its sentence.
    """
    end = found.tokens.offsets[index, 1]
    in_spans = (mark for mark in found.marks if mark.span[0] < end <= mark.span[1])
    in_sentences = (mark for mark in found.marks for each in mark.sentences if each.span[0] < end <= each.span[1])
    return next(chain(in_spans, in_sentences), None)


def recorded(steps: Sequence[Step], token_place: TokenPlace, context_tokens: int) -> tuple[Step, bool] | None:
    """The step that wrote the token, and whether the tokens of its context are the writer's too."""
    written = [step.chosen.token for step in steps]
    for theirs, ours, size in SequenceMatcher(
        None, written, token_place.view.tokens.tolist(), False
    ).get_matching_blocks():
        if size >= _SHORTEST_MATCH and 0 <= (depth := token_place.place - ours) < size:
            return steps[theirs + depth], depth >= context_tokens or theirs == 0
    return None


def keyed_number(draw: Draw) -> float:
    """v."""
    return (draw.y - draw.shift) % 1


def finishing_time(draw: Draw) -> float:
    return -math.log1p(-keyed_number(draw)) / draw.probability


def bit_given(draw: Draw) -> int:
    """What the rule picks at these odds. In a replay it may not be the bit that came."""
    return int(keyed_number(draw) < draw.probability)


@dataclass(frozen=True)
class Replay:
    """The writer's sampler, brought up to one token of a marked text."""

    sampler: Sampler
    picks_bits: bool
    vocabulary: Vocabulary
    token: int

    @classmethod
    def of(
        cls, root: Secret, vocabulary: Vocabulary, scheme: Scheme, token_place: TokenPlace, found: Detection, index: int
    ) -> "Replay | None":
        """None unless the token is in a mark that was read, and its keyed numbers come out as the detector's did."""
        mark = mark_at(found, index)
        if mark is None or mark.message is None or mark.scheme != scheme.name:
            return None
        ends, tokens = token_place.view.offsets()[:, 1], found.tokens
        scored = tokens.offsets[~np.isnan(tokens.scores), 1]
        if not len(scored := scored[scored > mark.span[0]]):
            return None
        opening_end, expected = int(ends.searchsorted(scored[0])), _plain_deviation(found, index, mark)
        # A span starts with the mark's opening, or else may cut into the first token's context.
        for first in dict.fromkeys([int(ends.searchsorted(mark.span[0], "right")), 0]):
            sampler = scheme.sampler(root, vocabulary, mark.message)
            for place, token in enumerate(token_place.view.tokens[first : token_place.place].tolist(), first + 1):
                sampler.advance(token, 1.0 if place < opening_end else _ENDS_ANY_OPENING)
            replay = cls(sampler, scheme.picks_bits, vocabulary, token_place.token)
            if draws := replay._own_draws():
                deviation = (sum(draw.score for draw in draws) - len(draws)) / math.sqrt(len(draws))
                if expected is None or math.isclose(deviation, expected, abs_tol=1e-3):
                    return replay
        return None

    def step(self, forecast: Forecast, place: int) -> Step:
        """At the odds that the model gives it. `place` is the token's in the forecast."""
        ids, chances = np.r_[self.token, forecast.rivals[place]], forecast.chances[place]
        probabilities = self._spread(ids, chances)
        shown = ids[: _RIVALS_SHOWN + 1].tolist()
        if self.picks_bits:
            draws = _at_odds(self._own_draws(), probabilities)
        else:
            runners = self.sampler.explain(probabilities, ids.tolist())
            shown = list(dict.fromkeys([*shown, min(runners, key=finishing_time).outcome]))
            draws = [draw for draw in runners if draw.outcome in shown]
        candidates = [Candidate(each, self.vocabulary.decode([each]), float(probabilities[each])) for each in shown]
        return Step(candidates[0], False, tuple(candidates), tuple(draws))

    def _own_draws(self) -> list[Draw]:
        """Where no other token has a chance, the rule must follow this one."""
        certain = np.zeros(self.token + 1, np.float32)
        certain[self.token] = 1
        return self.sampler.explain(certain, [self.token])

    def _spread(self, ids: Indices, chances: Weights) -> Weights:
        """A forecast lumps the unlikely tokens together. As in the detector, they lie evenly over the ids."""
        width = max(1 << self.vocabulary.bits_per_token, int(ids.max()) + 1)
        probabilities = np.full(width, chances[-1] / width, np.float32)
        probabilities[ids] = chances[:-1]
        return probabilities


def _plain_deviation(found: Detection, index: int, mark: Mark) -> float | None:
    """The token's score under the mark's message, in standard deviations. None if only a model read the message."""
    plain = found if found.without_model is None else found.without_model
    place = same_token(found.tokens.offsets, index, plain.tokens.offsets)
    if place is None or not (mean := plain.tokens.null_mean):
        return None
    own, score = mark_at(plain, place), float(plain.tokens.scores[place])
    agrees = own is not None and own.message == mark.message and not math.isnan(score)
    return (score - mean) / math.sqrt(mean) if agrees else None


def _at_odds(bits: list[Draw], probabilities: Weights) -> list[Draw]:
    """Each bit with its chance of a 1, given the bits before it."""
    draws, remaining = [], probabilities[: 1 << len(bits)].astype(float)
    for bit in bits:
        halves = remaining.reshape(2, -1)
        draws.append(replace(bit, probability=float(halves[1].sum() / remaining.sum())))
        remaining = halves[bit.outcome]
    return draws
