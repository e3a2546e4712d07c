"""From the p-value of one plotted test to the verdict's, which pays for everything that was searched."""

import math
from dataclasses import dataclass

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


def lowest_point(found: Detection, curve: StartCurve) -> Correction:
    return _at(found, curve, curve.best_start, curve.log10_threshold)


def correction_of(found: Detection, curve: StartCurve) -> Correction:
    """For the verdict's own test if that is on the curve, and else for the curve's lowest point."""
    lowest, verdict = lowest_point(found, curve), found.log10_p
    tests = [lowest]
    if curve.tested_start is not None and curve.log10_tested_threshold is not None:
        tests.append(_at(found, curve, curve.tested_start, curve.log10_tested_threshold))
    for test in tests:
        if abs(min(0.0, test.paid) - verdict) < _SAME:
            return test
    # A verdict that is worse has paid for more than the curve knows of.
    price = max(lowest.price, verdict - lowest.alone)
    return Correction(lowest.start, lowest.alone, price, max(0.0, lowest.paid - verdict))


def _at(found: Detection, curve: StartCurve, start: int, log10_threshold: float) -> Correction:
    """A threshold is the false-positive rate over the price, so it holds whatever any search has charged."""
    return Correction(start, float(curve.log10_p[curve.starts == start][0]), math.log10(found.fpr) - log10_threshold)
