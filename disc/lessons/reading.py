"""A text read again for the lessons: its verdicts, its votes, and its tokens under both kinds of score."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from disc.core.arrays import Floats, Positions
from disc.core.prf import Secret
from disc.detection.curves import token_scores
from disc.detection.search import search_text
from disc.lessons import message_path
from disc.result import Detection, TokenScores
from disc.schemes import Scheme, with_defaults
from disc.schemes.likelihood import Expectation
from disc.schemes.result import PlotData
from disc.text.forecast import Forecast
from disc.text.views import TokenizedView
from disc.text.vocabulary import Vocabulary

NEARLY_CERTAIN = 0.8

Forecaster = Callable[[Positions], Forecast | None]


@dataclass(frozen=True)
class TwoScores:
    """`chances` holds what the model gave each token, before the key was used."""

    plain: TokenScores
    helped: TokenScores
    chances: Floats

    @classmethod
    def of(cls, view: TokenizedView, forecast: Forecast, plot_data: PlotData) -> "TwoScores":
        plain, helped = (
            token_scores(view.offsets(), each) for each in (replace(plot_data, log_ratios=None), plot_data)
        )
        return cls(plain, helped, forecast.chances[:, 0].astype(float))

    @property
    def choices(self) -> NDArray[np.bool_]:
        return self.chances < NEARLY_CERTAIN

    def groups(self, scores: TokenScores) -> tuple[Floats, Floats]:
        """The scores of the real choices, and those of the nearly certain tokens."""
        scored = ~np.isnan(scores.scores)
        return scores.scores[scored & self.choices], scores.scores[scored & ~self.choices]


@dataclass(frozen=True)
class LessonReading:
    """`helped` is a `Reader`'s verdict, if a model was asked. Where nothing is found, nothing is fitted or shown."""

    plain: Detection
    helped: Detection | None = None
    count: message_path.VoteCount | None = None
    scores: TwoScores | None = None

    @property
    def found(self) -> Detection:
        return self.helped or self.plain


def reread(
    root: Secret, vocabulary: Vocabulary, text: str, scheme: Scheme, forecast: Forecaster | None
) -> LessonReading:
    """As a reader who knows neither the prompt, the message nor which of the schemes it is."""
    known: dict[bytes, Expectation | None] = {}

    def expect(view: TokenizedView) -> Expectation | None:
        if (tokens := view.tokens.tobytes()) not in known:
            made = forecast(view.tokens) if forecast else None
            known[tokens] = None if made is None else Expectation(made, prompted=False)
        return known[tokens]

    search = search_text([root], [vocabulary], text, with_defaults(scheme), expect=expect if forecast else None)
    reading = LessonReading(search.conclude_without_models(), search.conclude() if forecast else None)
    if reading.found.settings != scheme or not search.marks:
        return reading
    shown = min(search.marks, key=lambda mark: mark.weakness)
    by_model = [
        (each.hypothesis.view, result)
        for each in search.results
        if each.hypothesis.detector.uses_model and each.hypothesis.scheme == scheme
        for result in (*(mark.result for mark in each.marks), each.result)
        if result.plot_data
    ]
    if by_model:
        view, result = min(by_model, key=lambda each: (each[0] is not shown.view, each[1].log_p))
        expectation = known[view.tokens.tobytes()]
        assert expectation and result.plot_data
        scores = TwoScores.of(view.head(len(expectation.forecast)), expectation.forecast, result.plot_data)
        reading = replace(reading, scores=scores)
    return replace(reading, count=message_path.count_votes(shown) if scheme == message_path.SCHEME else None)
