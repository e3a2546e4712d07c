"""Where in a document a model's own words may lie. None of this uses the key.

A model's words surprise it less than it expects, and a person's more. That holds even for a text that it knows by
heart. A passage that is found so is read afresh, since the model forecasts it poorly as the sequel of other words.
A range here counts sentences, and a span counts characters of the text as given.
"""

from itertools import chain, pairwise, zip_longest
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from disc.core.arrays import Floats
from disc.detection.options import USUAL_SHARES
from disc.schemes.token.spans import best_stretch
from disc.text.forecast import Forecast
from disc.text.views import TokenizedView

Span = tuple[int, int]


class Excerpt(NamedTuple):
    """What is read afresh, with its share of the view's false-positive rate. `tries` is as in an `Expectation`."""

    span: Span
    share: float
    tries: int


class _Rule(NamedTuple):
    expected_share: float
    gain_of_any_token: float
    most_surprise: float
    least_gain: float


SECTION_TOKENS = 4096
"""A longer text is tested in sections, which bounds the memory of a test."""
_MOST_STARTS, _HEADING_LINES, _HEADING_TOKENS = 4, 2, 48
# A token's gain is a share of the surprise that the model expected, less its surprise, plus a little. Both count up to
# a most, in nats. The first rule suits a model's words as it wrote them, and the second those that were edited.
_RULES = (_Rule(0.95, 0.01, 5.0, least_gain=8.0), _Rule(0.9, 0.15, 2.5, least_gain=6.0))
# A second copy of a passage surprises nobody, so a long run of repeated contexts gains as a model's words do.
_REPEATED_RUN, _GAIN_OF_A_REPEAT = 32, 0.3
_FEWEST_TOKENS, _MOST_TOKENS = 32, 1024
# What is read afresh with no sign of a mark: so many tokens and a share of the text, up to a larger share.
_TOKENS_FOR_ANY_TEXT, _SHARE_READ_AGAIN, _MOST_SHARE_READ_AGAIN = 400, 0.25, 0.75
# A mark shows only after its unmarked opening. A start loses so much for each token that it lies before or after that.
_OPENING_TOKENS, _LOSS_BEFORE, _LOSS_AFTER = 20, 0.03, 0.08
_PARAGRAPH_GAIN, _TOKENS_TO_A_PARAGRAPH = 5.0, 50
# To stop early loses evidence, and to stop late only adds a little noise.
_GAIN_OF_GOING_ON = 0.05


class Passages:
    """The parts of one view that are worth a test, given a model's `forecast` of it or of its beginning."""

    def __init__(self, view: TokenizedView, forecast: Forecast) -> None:
        self._view, self._tokens_read, starts = view, len(forecast), view.sentence_starts
        self._edges = np.r_[starts[starts < len(forecast)], len(forecast)]
        self._is_paragraph = view.starts_paragraph(self._edges[:-1])
        is_new = maximum_filter1d(np.isin(np.arange(len(forecast)), view.scorable(3).places), _REPEATED_RUN)

        def gains(rule: _Rule) -> Floats:
            lead = rule.expected_share * forecast.entropy(rule.most_surprise) + rule.gain_of_any_token
            lead -= np.minimum(forecast.surprise, rule.most_surprise)
            return np.add.reduceat(np.where(is_new, lead, _GAIN_OF_A_REPEAT), self._edges[:-1])

        self._gains = gains(_RULES[0])
        self._by_rule = [self._stretches(gains(rule), rule.least_gain) for rule in _RULES]
        ranked = list(filter(None, chain.from_iterable(zip_longest(*self._by_rule))))
        # The best gets other starts too, since one sentence of a person's in front can hide a mark.
        others = [self._on_from(start, best.stop) for best in ranked[:1] for start in self._starts_beside(best)]
        self._likeliest = self._within_budget([*ranked[:2], *others, *ranked[2:]])
        lines = np.flatnonzero(self._is_paragraph & (self._edges[:-1] <= _HEADING_TOKENS))[1 : 1 + _HEADING_LINES]
        self._headless = [range(start, len(self._gains)) for start in lines.tolist() if len(forecast) <= _MOST_TOKENS]

    def likeliest(self) -> list[Excerpt]:
        """Those that read most like the model's own words, as many as a check can afford."""
        return list(map(self._excerpt, self._likeliest))

    def others(self) -> list[Excerpt]:
        """Those of the first rule that it could not afford."""
        return [self._excerpt(stretch) for stretch in self._by_rule[0] if stretch not in self._likeliest]

    def around(self, span: Span, *, is_start_known: bool) -> list[Excerpt]:
        """For a mark that seems to lie at `span`, the likeliest first. If that is most of a short text, they are the
        text without its first line or two, which may be a heading.
        """
        first, stop = self._view.tokens_at(np.array(span)).tolist()
        if first >= self._tokens_read:
            return []
        start = int(self._edges.searchsorted(first, "right")) - 1
        end = int(np.clip(self._edges.searchsorted(stop), start + 1, len(self._gains)))
        earliest = min(start, int(self._edges.searchsorted(stop - _MOST_TOKENS)))
        starts = (
            np.array([start])
            if is_start_known
            else np.arange(earliest, min(end, max(start + 2, (start + end + 1) // 2)))
        )
        # A passage's first sentence changes the subject, so a loss there does not count against it.
        gains, lead = self._gains[starts], first - _OPENING_TOKENS - self._edges[starts]
        scores = _PARAGRAPH_GAIN * self._is_paragraph[starts] + np.maximum(gains, 0) - gains.cumsum()
        scores -= np.maximum(_LOSS_BEFORE * lead, -_LOSS_AFTER * lead)
        ranked, nearest = starts[np.argsort(-scores)].tolist(), [each for each in (start, start + 1) if each in starts]
        chosen = list(dict.fromkeys([*ranked[:2], *nearest, *ranked]))[:_MOST_STARTS]
        headless = self._headless if 2 * (stop - first) > self._tokens_read else []
        return list(map(self._excerpt, [*headless, *(self._on_from(each, end) for each in chosen)]))

    def _stretches(self, gains: Floats, least: float) -> list[range]:
        """The runs of sentences that gain enough, the best first. It looks at a section at a time."""
        rooms, found = [range(len(gains))], {}
        while rooms:
            room = rooms.pop()
            near = room[: int(self._edges.searchsorted(self._edges[room.start] + SECTION_TOKENS)) - room.start]
            best, gain = best_stretch(gains[near.start : near.stop])
            stretch = near[best.start : best.stop]
            if gain >= least:
                earliest = int(self._edges.searchsorted(self._edges[stretch.start] - _TOKENS_TO_A_PARAGRAPH))
                before = range(max(room.start, earliest), stretch.start + 1)
                start = max((each for each in before if self._is_paragraph[each]), default=stretch.start)
                found[self._on_from(start, stretch.stop)] = -gain
                rooms += filter(None, [range(stretch.stop, room.stop), range(room.start, start)])
            elif near != room:
                rooms.append(room[max(1, len(near) // 2) :])
        return sorted(found, key=found.__getitem__)

    def _starts_beside(self, stretch: range) -> list[int]:
        """Its second sentence, and the start of the paragraph before."""
        return [*stretch[1:2], *np.flatnonzero(self._is_paragraph[: stretch.start])[-1:].tolist()]

    def _within_budget(self, stretches: list[range]) -> dict[range, None]:
        read, kept = self._tokens_read, dict[range, None]()
        room = min(_TOKENS_FOR_ANY_TEXT + _SHARE_READ_AGAIN * read, _MOST_SHARE_READ_AGAIN * read)
        for stretch in stretches:
            tokens = self._edges[stretch.stop] - self._edges[stretch.start]
            is_new = not any(each.start == stretch.start and 4 * len(each) > 3 * len(stretch) for each in kept)
            if is_new and _FEWEST_TOKENS <= tokens <= room:
                kept[stretch], room = None, room - tokens
        return kept

    def _stops(self, start: int) -> range:
        return range(start + 1, max(start + 2, self._edges.searchsorted(self._edges[start] + _MOST_TOKENS, "right")))

    def _on_from(self, start: int, least_stop: int) -> range:
        """To where the gain ends."""
        stops = self._stops(start)
        totals = self._gains[start : stops[-1]].cumsum() + _GAIN_OF_GOING_ON * self._edges[stops]
        skipped = min(max(0, least_stop - stops[0]), len(stops) - 1)
        return range(start, stops[skipped + int(totals[skipped:].argmax())])

    def _excerpt(self, sentences: range) -> Excerpt:
        """The likeliest and the headless have half of the passages' share, and the starts of paragraphs and of
        sentences a quarter each. Of a start's share, the stop that the text alone decides has half.
        """
        start, paragraphs = sentences.start, self._is_paragraph
        stop_share = 0.5 * (sentences == self._on_from(start, start)) + 0.5 / len(self._stops(start))
        share = (paragraphs[start] / paragraphs.sum() + 1 / len(paragraphs)) * stop_share / 4
        favoured = {*self._likeliest, *self._headless}
        share += 0.5 / len(favoured) if sentences in favoured else 0
        span = self._view.span_of(self._edges[start], self._edges[sentences.stop] - 1)
        tries = 1 if sentences in self._headless else _MOST_STARTS
        return Excerpt(span, float((1 - USUAL_SHARES["part"]) * share), tries)


def sections(tokens: int) -> list[range]:
    """The tokens of each. They divide the whole text's share equally."""
    edges = np.linspace(0, tokens, 1 - (-tokens // SECTION_TOKENS)).astype(int).tolist()
    return [range(*pair) for pair in pairwise(edges)]
