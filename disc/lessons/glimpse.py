"""The detector's reading of a text that is still being written. It is told the scheme, but no prompt and no message."""

import math
from dataclasses import dataclass, field

from disc.core.prf import root_secret
from disc.detection import Search
from disc.models.engine import Engine
from disc.models.forecasting import GrowingForecast
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.expectation import Expectation
from disc.schemes.finding import Finding, Guess
from disc.text.reading import Reading
from disc.watermark import DEFAULT_FPR

# The last word may yet be spelled in other tokens, and the model would then have to start again.
_TOKENS_UNSETTLED = 2
# A model that has fallen behind catches up in steps, so that the writing never waits long.
_MOST_NEW_TOKENS = 48
_NEARLY = 0.99


@dataclass(frozen=True)
class Glimpse:
    text: str = field(repr=False)
    found: Detection = field(repr=False)
    guess: Guess | None
    """However weak. It is sure only if `found` has read it."""
    evidence: float
    """The best test's -ln p, as a share of what the threshold asks of it. From 1 on, the watermark is found."""


class Follower:
    """Reads one text again and again as it grows. Close it to free the model's memory."""

    def __init__(self, key: str, model: Engine, scheme: Scheme) -> None:
        self._root, self._vocabulary, self._scheme = root_secret(key), model.vocabulary, scheme
        self._forecast = GrowingForecast(model)

    def read(self, text: str, *, with_model: bool) -> Glimpse:
        search, views = Search(self._root, self._vocabulary, text, DEFAULT_FPR, self._scheme, None), list[Reading]()

        def expect(view: Reading) -> Expectation | None:
            """Only for the text as given, the first view without repairs: nobody has copied or edited it yet."""
            if views or view.undone or len(view.tokens) <= _TOKENS_UNSETTLED:
                return None
            views.append(view)
            return Expectation(self._forecast.of(view.tokens[:-_TOKENS_UNSETTLED], _MOST_NEW_TOKENS), prompted=False)

        if not with_model:
            self.close()
        found = search.with_model(expect) if with_model else search.without_model()
        best = max((finding for _, finding in search.findings), key=_share_of_threshold)
        share = _share_of_threshold(best)
        # The verdict has more tests to choose from, and more to pay for, so it says which side the share is on.
        evidence = max(share, 1.0) if found.watermarked else min(share, _NEARLY)
        return Glimpse(text, found, _guess(found, best), evidence)

    def close(self) -> None:
        self._forecast.close()


def _share_of_threshold(finding: Finding) -> float:
    log_fpr = math.log(DEFAULT_FPR)
    tests = (each for each in (finding.workings, finding.unfitted) if each)
    if finding.log_p < log_fpr and finding.workings:
        return (finding.log_p - finding.workings.log_searched) / (log_fpr - finding.workings.log_searched)
    return max((float(each.start_log_p.min()) / (log_fpr - each.log_starts_searched) for each in tests), default=0.0)


def _guess(found: Detection, best: Finding) -> Guess | None:
    if found.best_guess is not None:
        return Guess(found.best_guess, found.message is not None, found.doubtful_bytes)
    guess = best.guess or (best.hunch() if best.hunch else None)
    return guess and Guess(guess.message, False, guess.doubtful_bytes)
