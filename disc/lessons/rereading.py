"""A text read again by the real detector, keeping the workings that the lessons show."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from disc.core.arrays import Positions
from disc.core.prf import Secret
from disc.detection import Search
from disc.lessons import ballots, carriers
from disc.lessons.two_scores import TwoScores
from disc.result import Detection
from disc.schemes import DEFAULTS, Scheme
from disc.schemes.expectation import Expectation
from disc.text.forecast import Forecast
from disc.text.reading import Reading
from disc.text.views import readings, views_for_a_model
from disc.text.vocabulary import Vocabulary
from disc.watermark import DEFAULT_FPR

Forecaster = Callable[[Positions], Forecast | None]


@dataclass(frozen=True)
class Rereading:
    """`helped` is a `Reader`'s verdict, if a model was asked. Where nothing is found, nothing is fitted or shown."""

    plain: Detection
    helped: Detection | None = None
    count: ballots.Count | None = None
    scores: TwoScores | None = None

    @property
    def found(self) -> Detection:
        return self.helped or self.plain


def reread(root: Secret, vocabulary: Vocabulary, text: str, scheme: Scheme, forecast: Forecaster | None) -> Rereading:
    """As a reader who knows neither the prompt, the message nor which of the schemes it is."""
    known: dict[bytes, Expectation | None] = {}

    def expect(view: Reading) -> Expectation | None:
        if (tokens := view.tokens.tobytes()) not in known:
            made = forecast(view.tokens) if forecast else None
            known[tokens] = None if made is None else Expectation(made, prompted=False)
        return known[tokens]

    search = Search(root, vocabulary, text, DEFAULT_FPR, list((DEFAULTS | {scheme.name: scheme}).values()), None)
    helped = search.with_model(expect) if forecast else None
    result = Rereading((helped and helped.without_model) or search.without_model(), helped)
    found = result.found
    if found.scheme != scheme.name:
        return result
    views = readings(vocabulary, text)
    searched = views_for_a_model(views) if found.with_model else views
    view = next((each for each in searched if np.array_equal(each.offsets(), found.tokens.offsets)), views[-1])
    if expectation := expect(view):
        view = view.head(len(expectation.forecast))
        finding = scheme.find_with_model(root, view, expectation)
        if finding and finding.workings:
            result = replace(result, scores=TwoScores.of(view, expectation.forecast, finding.workings))
    if scheme == carriers.SCHEME and (
        count := ballots.count_votes(root, view, expectation if found.with_model else None)
    ):
        result = replace(result, count=replace(count, sure=count.sure and count.payload.message() == found.message))
    return result
