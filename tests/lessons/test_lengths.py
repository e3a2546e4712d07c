from dataclasses import replace

import pytest
from scipy import stats

from disc import schemes
from disc.lessons.lengths import Accuracy, interval
from disc.web import presets
from disc.web.length import measured


def test_the_interval_is_wilsons():
    hits = [0, 1, 17, 32]
    theirs = [stats.binomtest(each, 32).proportion_ci(method="wilson") for each in hits]
    low, high = interval(hits, 32)
    assert low == pytest.approx([each.low for each in theirs])
    assert high == pytest.approx([each.high for each in theirs])


@pytest.mark.parametrize("case", measured.cases(), ids=lambda case: f"{case.model}, {case.scheme}")
def test_the_measurements_are_those_of_todays_defaults_and_advice(case):
    """If this fails, run benchmarks.lengths again."""
    preset = presets.for_model(case.model)
    assert (case.chat, case.temperature, case.min_p) == (
        preset.chat,
        preset.sampling.temperature,
        preset.sampling.min_p,
    )
    assert case.read_with_model[case.lengths.index(case.estimate(with_model=True))] >= 0.85 * case.texts
    assert {each.scheme for each in measured.cases_of(case.model)} == {
        name for name, each in schemes.DEFAULTS.items() if not each.needs_list
    }


def test_accuracy_is_the_opening_over_the_whole_text():
    case = replace(measured.cases()[0], opening_entropies=[2.0, 4.0, 6.0], whole_entropies=[1.0, 2.0, 3.0])
    assert vars(Accuracy.of([case, case])) == pytest.approx(vars(Accuracy(6, 2, 2, 2, 1)))
