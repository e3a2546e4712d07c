"""The detector's reading of a text that is still being written. It is told the scheme, but no prompt and no message."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter, thread_time

from disc.core.keys import root_secret
from disc.detection.options import DEFAULT_FPR, DetectOptions
from disc.detection.search import Search
from disc.models.forecasting import GrowingForecast
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.likelihood import Expectation
from disc.schemes.result import Guess, SchemeResult
from disc.text.forecast import Forecast
from disc.text.views import TokenizedView
from disc.text.vocabulary import Vocabulary

# The last word may yet be spelled in other tokens, and the model would then have to start again.
_TOKENS_UNSETTLED = 2
# A model that has fallen behind catches up in steps, so that the writing never waits long.
_MOST_NEW_TOKENS = 48
_NEARLY = 0.99

SHARE_OF_TIME = 0.2
"""All visitors who write at once divide this among them. Sending and drawing the readings costs time too."""
# The model reads a few tokens at several times the cost for each, which a crowd would feel.
_MOST_WRITERS_WITH_MODEL = 2
_FEWEST_TOKENS, _FEWEST_NEW_TOKENS = 10, 4


@dataclass(frozen=True)
class PartialDetection:
    """One reading of the text so far."""

    text: str = field(repr=False)
    found: Detection = field(repr=False)
    guess: Guess | None
    """However weak. It is sure only if `found` has read it."""
    evidence: float
    """The best test's -ln p, as a share of what the threshold asks of it. From 1 on, the watermark is found."""
    model_is_busy: bool = False
    """Whether the model was to help, and has read none of the text yet."""


class LiveDetector:
    """Reads one text again and again as it grows. With a `forecast`, the model helps."""

    def __init__(self, key: str, vocabulary: Vocabulary, scheme: Scheme, forecast: GrowingForecast | None) -> None:
        self._root, self._vocabulary, self._scheme, self._forecast = root_secret(key), vocabulary, scheme, forecast

    def read(self, text: str, *, runs_model: bool, answer_start: int = 0) -> PartialDetection:
        """Unless it `runs_model`, it makes do with what the model has read for the stopping rule.

        answer_start: where a reasoning model's thinking ends.
        """
        forecasts: list[Forecast | None] = []

        def expect(view: TokenizedView) -> Expectation | None:
            assert self._forecast is not None
            if not len(tokens := view.tokens[:-_TOKENS_UNSETTLED]):
                return None
            forecast = self._forecast.of(tokens, _MOST_NEW_TOKENS) if runs_model else self._forecast.so_far(tokens)
            forecasts.append(forecast)
            return Expectation(forecast, prompted=False) if forecast else None

        has_answer = bool(text[answer_start:].strip())
        prompt, models = text[:answer_start] if has_answer else None, bool(self._forecast and has_answer)
        options = DetectOptions.of(
            [self._root], [self._vocabulary], self._scheme, models, prompt=prompt, as_written=True
        )
        search = Search(text, options, lambda *_: expect)
        found, best = search.conclude(), max((each.result for each in search.findings), key=_share_of_threshold)
        share = _share_of_threshold(best)
        # The verdict has more tests to choose from, so it says which side the share is on.
        evidence = max(share, 1.0) if found.watermarked else min(share, _NEARLY)
        return PartialDetection(text, found, _guess(found, best), evidence, forecasts == [None])


def _share_of_threshold(result: SchemeResult) -> float:
    log_fpr = math.log(DEFAULT_FPR)
    tests = (each for each in (result.plot_data, result.unfitted) if each)
    if result.log_p < log_fpr and result.plot_data:
        return (result.log_p - result.plot_data.log_searched) / (log_fpr - result.plot_data.log_searched)
    return max((float(each.start_log_p.min()) / (log_fpr - each.log_starts_searched) for each in tests), default=0.0)


def _guess(found: Detection, best: SchemeResult) -> Guess | None:
    if found.best_guess is not None:
        return Guess(found.best_guess, found.message is not None, found.doubtful_bytes)
    guess = best.guess or (best.weak_guess() if best.weak_guess else None)
    return guess and Guess(guess.message, False, guess.doubtful_bytes)


@dataclass(frozen=True)
class LiveSnapshot:
    """The latest reading. `climb` has the tokens written and the evidence at each reading so far."""

    so_far: PartialDetection
    previous: Guess | None
    climb: tuple[tuple[int, float], ...]


class LiveSchedule:
    """Runs a `LiveDetector` as often as its share of the time for writing allows."""

    def __init__(self, detector: LiveDetector, writers: Callable[[], int]) -> None:
        self._detector, self._writers = detector, writers
        self._snapshot: LiveSnapshot | None = None
        self._credit, self._since = 0.0, perf_counter()

    def of(self, text: str, tokens: int, answer_start: int = 0) -> LiveSnapshot | None:
        """Called after each token. The text is read anew if the writing has earned the time."""
        writers, last = max(1, self._writers()), self._snapshot
        self._credit += (perf_counter() - self._since) * SHARE_OF_TIME / writers
        if self._credit > 0 and tokens >= (last.climb[-1][0] + _FEWEST_NEW_TOKENS if last else _FEWEST_TOKENS):
            runs_model = writers <= _MOST_WRITERS_WITH_MODEL
            # The model works in another thread. Without it, the wall clock would count others' work too.
            clock = perf_counter if runs_model else thread_time
            began = clock()
            so_far = self._detector.read(text, runs_model=runs_model, answer_start=answer_start)
            self._credit -= clock() - began
            climb = (*(last.climb if last else ()), (tokens, so_far.evidence))
            self._snapshot = LiveSnapshot(so_far, last.so_far.guess if last else None, climb)
        self._since = perf_counter()
        return self._snapshot
