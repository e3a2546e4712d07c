import math

import mpmath
import numpy as np
import pytest

from disc.core import stats


@pytest.mark.parametrize(
    ("count", "total"), [(1, 0.5), (1, 5000), (10, 700), (200, 900), (200, 1500), (30_000, 38_000)]
)
def test_log_tail_matches_high_precision_arithmetic(count, total):
    exact = float(mpmath.log(mpmath.gammainc(count, total, regularized=True)))
    assert stats.log_tail(count, total) == pytest.approx(exact, rel=1e-9)


def test_log_tail_is_finite_and_falling_at_any_length():
    for count in (1, 100, 10**4, 10**7):
        logs = stats.log_tail(count, count * np.linspace(0, 30, 3000))
        assert np.isfinite(logs).all()
        assert logs[0] == 0
        assert (np.diff(logs) <= 0).all()


@pytest.mark.parametrize("log_p", [-3, -200, -900])
def test_threshold_inverts_the_tail(log_p):
    assert stats.log_tail(150, stats.score_threshold(150, log_p)) == pytest.approx(log_p)


def test_correction_for_many_tries_survives_both_extremes():
    assert stats.log_any_of(math.log(0.1), 3) == pytest.approx(math.log(1 - 0.9**3))
    assert stats.log_any_of(-5000, 200) == pytest.approx(-5000 + math.log(200))
    assert stats.log_any_of(math.log(16), 200) == 0
