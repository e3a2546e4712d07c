import pytest
from scipy import stats

from disc.lessons import wheel


@pytest.mark.parametrize("message", range(wheel.MESSAGES))
def test_the_message_fits_every_word_and_widens_no_slice(message):
    spins = wheel.write("a key", message)
    assert all(message in fits for fits in wheel.fitting_messages("a key", [spin.word for spin in spins]))
    first = spins[0]
    counts = wheel.tally(first.wheel, wheel.pointers_of_other_keys(0, first.context), message)
    expected = [chance * wheel.KEYS_TALLIED for chance in first.wheel.chances.values()]
    assert stats.chisquare(counts, expected).pvalue > 1e-4


def test_every_wheel_is_whole():
    assert [each.edges[-1] for each in wheel.WHEELS] == pytest.approx([1] * len(wheel.WHEELS))
