from dataclasses import replace

import pytest
from scipy import stats

from disc import schemes
from disc.lessons.lengths import Accuracy, interval, paper_bound
from disc.models.presets import preset_for
from disc.web.length import measured
from disc.web.length.answers import need_of


def test_the_interval_is_wilsons():
    hits = [0, 1, 17, 32]
    theirs = [stats.binomtest(each, 32).proportion_ci(method="wilson") for each in hits]
    low, high = interval(hits, 32)
    assert low == pytest.approx([each.low for each in theirs])
    assert high == pytest.approx([each.high for each in theirs])


@pytest.mark.parametrize("case", measured.cases(), ids=lambda case: f"{case.model}, {case.scheme}")
def test_the_measurements_are_those_of_todays_defaults_and_advice(case):
    """If this fails, run benchmarks.lengths again."""
    preset = preset_for(case.model)
    assert (case.chat, case.temperature, case.min_p) == (
        preset.chat,
        preset.temperature,
        preset.min_p,
    )
    assert case.read_with_model[case.lengths.index(case.estimate(with_model=True))] >= 0.85 * case.texts
    assert {each.scheme for each in measured.cases_of(case.model)} == {
        name for name, each in schemes.DEFAULTS.items() if not each.needs_list
    }


def test_the_bound_grows_evenly_up_to_the_longest_message():
    at_56, at_64, at_72, at_256 = (paper_bound(1, bits, 50_257) for bits in (56, 64, 72, 256))
    assert at_72 - at_64 == pytest.approx(at_64 - at_56, rel=0.03)
    assert at_256 > 2 * at_72


@pytest.mark.parametrize(
    ("scheme", "typed", "taken"),
    [
        ("token", "", ("token", 40, True)),
        ("token", "Zoë", ("token", 32, False)),
        ("paper", "11", ("paper", 4, True)),
        ("paper", "2024", ("paper", 11, False)),
        ("paper", "Ada Lovelace", ("token", 96, False)),
    ],
)
def test_a_visitors_message_has_its_own_bits_and_is_not_passed_off_as_measured(scheme, typed, taken):
    need, notes = need_of(measured.cases()[0].model, scheme, typed)
    assert (need.scheme.name, need.bits, need.was_measured) == taken
    assert (need.case.scheme, bool(notes)) == (taken[0], taken[0] != scheme)


def test_accuracy_is_the_opening_over_the_whole_text():
    case = replace(measured.cases()[0], opening_entropies=[2.0, 4.0, 6.0], whole_entropies=[1.0, 2.0, 3.0])
    assert vars(Accuracy.of([case, case])) == pytest.approx(vars(Accuracy(6, 2, 2, 2, 1)))
