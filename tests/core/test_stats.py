import math

import mpmath
import numpy as np
import pytest
from scipy import stats as distributions

from disc.core import stats
from disc.core.prf import Prf, pack_contexts, root_secret, to_unit

CONTEXT = bytes(range(12))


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


def test_prf_is_uniform_and_strictly_inside_the_unit_interval():
    words = Prf(root_secret("key")).first_words(CONTEXT, 100_000)
    assert distributions.kstest(to_unit(words), "uniform").pvalue > 1e-3
    assert 0 < to_unit(0) < to_unit(2**32 - 1) < 1


def test_prf_gives_the_same_words_by_every_route():
    prf, contexts = Prf(root_secret("key")), pack_contexts(CONTEXT)
    words, indices = prf.first_words(CONTEXT, 70_001), [0, 1, 1023, 70_000]
    assert [prf.word(CONTEXT, index) for index in indices] == words[indices].tolist()
    assert prf.words(contexts, np.array([indices]))[0].tolist() == words[indices].tolist()
    assert prf.word_runs(contexts, 256, 96)[0].tolist() == words[256:352].tolist()
