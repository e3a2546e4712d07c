"""From the p-value of one plotted test to the verdict's, which pays for everything that was searched."""

import math
from dataclasses import dataclass

import numpy as np

from disc.core.arrays import Floats
from disc.result import Detection, StartCurve

# In powers of ten: less than the rounding of a p-value that is shown with two digits.
_SAME = 0.005


@dataclass(frozen=True)
class Correction:
    """The test from token `start`. The rest are log10, and verdict = min(0, alone + price - rebate)."""

    start: int
    alone: float
    price: float
    rebate: float = 0.0
    """How much better the verdict is than this test with its price, as when it rests on one that is not plotted."""

    @property
    def paid(self) -> float:
        return self.alone + self.price


def corrected_curve(found: Detection, curve: StartCurve) -> Floats:
    """log10 of each start's p times its price, which is the scale of the verdict and of `fpr`. It can exceed 0.

    None lies below the verdict's: the detector proposes only some starts, and one that it passed over does not count.
    """
    thresholds = np.full(len(curve.starts), curve.log10_threshold)
    if curve.log10_tested_threshold is not None:
        thresholds[curve.starts == curve.tested_start] = curve.log10_tested_threshold
    return np.asarray(np.maximum(curve.log10_p + math.log10(found.fpr) - thresholds, found.log10_p))


def correction_of(found: Detection, curve: StartCurve) -> Correction:
    """For the verdict's own test if that is on the curve, and else for the best that is."""
    tests, verdict = [_at(found, curve, curve.best_start, curve.log10_threshold)], found.log10_p
    if curve.tested_start is not None and curve.log10_tested_threshold is not None:
        tests.append(_at(found, curve, curve.tested_start, curve.log10_tested_threshold))
    tests.sort(key=lambda test: test.paid)
    for test in tests:
        if abs(min(0.0, test.paid) - verdict) < _SAME:
            return test
    best = tests[0]
    # A verdict that is worse has paid for more than the curve knows of.
    return Correction(best.start, best.alone, max(best.price, verdict - best.alone), max(0.0, best.paid - verdict))


def _at(found: Detection, curve: StartCurve, start: int, log10_threshold: float) -> Correction:
    """A threshold is the false-positive rate over the price, so it holds whatever any search has charged."""
    return Correction(start, float(curve.log10_p[curve.starts == start][0]), math.log10(found.fpr) - log10_threshold)
