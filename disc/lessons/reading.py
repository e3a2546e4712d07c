"""A text read again for the lessons: its verdicts, its votes, its tokens under both kinds of score, and their sums."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from disc.core.arrays import Floats, Positions
from disc.core.messages import Message
from disc.core.prf import Secret
from disc.core.stats import log_tail
from disc.detection.curves import token_scores
from disc.detection.options import DetectOptions
from disc.detection.search import Search
from disc.lessons import message_path
from disc.models.detokenizer import Detokenizer
from disc.models.token_loop import Step
from disc.result import Detection, TokenScores
from disc.schemes import Scheme, with_defaults
from disc.schemes.likelihood import Expectation
from disc.schemes.result import SchemeResult
from disc.schemes.sampler import Draw
from disc.text.forecast import Forecast
from disc.text.views import TokenizedView
from disc.text.vocabulary import Vocabulary

NEARLY_CERTAIN = 0.8
LUCK = 3.0
"""The evidence, as -log10 p, that one test of unmarked text reaches once in 1,000 times."""

Forecaster = Callable[[Positions], Forecast | None]


@dataclass(frozen=True)
class TwoScores:
    """Both are at the shifts of `message`. `chances` holds what the model gave each token, before the key was used."""

    plain: TokenScores
    helped: TokenScores
    chances: Floats
    message: Message | None

    @classmethod
    def of(cls, view: TokenizedView, forecast: Forecast, result: SchemeResult) -> "TwoScores":
        plot_data = result.plot_data
        assert plot_data is not None
        plain, helped = (
            token_scores(view.offsets(), each) for each in (replace(plot_data, log_ratios=None), plot_data)
        )
        message = result.guess.message if result.guess else None
        return cls(plain, helped, forecast.chances[:, 0].astype(float), message)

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
        return self.plain if self.helped is None else self.helped


def reread(
    root: Secret, vocabulary: Vocabulary, text: str, scheme: Scheme, forecast: Forecaster | None
) -> LessonReading:
    """As a reader who knows neither the prompt, the message nor which of the schemes it is."""

    def expect(view: TokenizedView) -> Expectation | None:
        made = forecast(view.tokens) if forecast else None
        return None if made is None else Expectation(made, prompted=False)

    options = DetectOptions.of([root], [vocabulary], with_defaults(scheme), bool(forecast))
    search = Search(text, options, (lambda *_: expect) if forecast else None)
    reading = LessonReading(search.conclude_without_models(), search.conclude() if forecast else None)
    if reading.found.settings != scheme or not search.marks:
        return reading
    shown = min(search.marks, key=lambda mark: mark.weakness)
    by_model = [
        (tried, result)
        for finding in search.findings
        if (tried := finding.hypothesis).expectation and tried.scheme == scheme
        for result in (*(mark.result for mark in finding.marks), finding.result)
        if result.plot_data
    ]
    if by_model:
        tried, result = min(by_model, key=lambda each: (each[0].view is not shown.view, each[1].log_p))
        assert tried.expectation is not None
        forecast_read = tried.expectation.forecast
        reading = replace(reading, scores=TwoScores.of(tried.view.head(len(forecast_read)), forecast_read, result))
    return replace(reading, count=message_path.count_votes(shown) if scheme == message_path.SCHEME else None)


def pieces_of(vocabulary: Vocabulary, steps: Sequence[Step]) -> list[str]:
    """The characters that each token adds to the text. A part of a letter adds none."""
    detokenizer = Detokenizer(vocabulary)
    return [detokenizer.add(step.chosen.token) for step in steps]


def scored_draws(step: Step, scheme: Scheme) -> list[Draw]:
    """Those that the paper's score counts: every bit, or the winner of the race."""
    return [draw for draw in step.draws if scheme.picks_bits or draw.outcome == step.chosen.token]


def plain_evidence(steps: Sequence[Step], scheme: Scheme) -> Floats:
    """-log10 p of the paper's score after each token, in one test at the writer's own shifts."""
    scored = [scored_draws(step, scheme) for step in steps]
    totals = np.cumsum([sum(draw.score for draw in draws) for draws in scored])
    return np.asarray(-log_tail(np.cumsum([*map(len, scored)]), totals) / math.log(10))


def model_evidence(pieces: Sequence[str], helped: TokenScores) -> Floats:
    """The same for the model's score, whose p is at most 1 / L. A reader's tokens need not be the writer's."""
    totals = np.r_[0, np.nancumsum(helped.scores)]
    complete = np.maximum.accumulate(helped.offsets[:, 1]).searchsorted(np.cumsum([*map(len, pieces)]), "right")
    return np.asarray(np.maximum(totals[complete], 0) / math.log(10))


def outgrows_luck_at(evidence: Floats) -> int | None:
    """The token, counted from 1, from which the evidence stays above `LUCK`. None if it ends below."""
    return int(np.flatnonzero(np.r_[0, evidence] <= LUCK)[-1]) + 1 if evidence[-1] > LUCK else None
