"""One text under the paper's score and under a model's likelihood ratio, at the same keyed numbers."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from disc.core.arrays import Floats
from disc.result import TokenScores, token_scores
from disc.schemes.finding import Workings
from disc.text.forecast import Forecast
from disc.text.reading import Reading

NEARLY_CERTAIN = 0.8


@dataclass(frozen=True)
class TwoScores:
    """`chances` holds what the model gave each token, before the key was used."""

    plain: TokenScores
    helped: TokenScores
    chances: Floats

    @classmethod
    def of(cls, view: Reading, forecast: Forecast, workings: Workings) -> "TwoScores":
        plain, helped = (token_scores(view.offsets(), each) for each in (replace(workings, log_ratios=None), workings))
        return cls(plain, helped, forecast.chances[:, 0].astype(float))

    @property
    def choices(self) -> NDArray[np.bool_]:
        return self.chances < NEARLY_CERTAIN

    def groups(self, scores: TokenScores) -> tuple[Floats, Floats]:
        """The scores of the real choices, and those of the nearly certain tokens."""
        scored = ~np.isnan(scores.scores)
        return scores.scores[scored & self.choices], scores.scores[scored & ~self.choices]
