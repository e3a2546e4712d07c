import math
from itertools import product

import pytest
from scipy import stats

from disc.lessons import wheel
from disc.web.how_it_works import rule


@pytest.mark.parametrize("message", range(wheel.MESSAGES))
def test_the_message_fits_every_word_and_widens_no_slice(message):
    spins = wheel.write("a key", message)
    assert all(message in fits for fits in wheel.fitting_messages("a key", [spin.word for spin in spins]))
    first = spins[0]
    counts = wheel.tally(first.wheel, wheel.pointers_of_other_keys(0, first.context), message)
    expected = [chance * wheel.KEYS_TALLIED for chance in first.wheel.chances.values()]
    assert stats.chisquare(counts, expected).pvalue > 1e-4


def test_the_bit_and_the_words_follow_the_formula_at_every_setting_of_the_sliders():
    for chance, message, pointer in product(range(101), range(16), range(100)):
        flat = wheel.FlatWheel(chance / 100, message, pointer / 100)
        v = (4 * pointer - 25 * message) % 400  # In 400ths, and so exact.
        is_one = v < 4 * chance
        assert (flat.bit, "lies inside" in rule.in_words(flat)) == (is_one, is_one), flat
        if chance == 60:
            assert f"so v = {v / 400:g}." in rule.in_numbers(flat)
            rest = v / 400 if is_one else 1 - v / 400
            assert math.exp(-flat.draw().score) == pytest.approx(rest, abs=1e-9)


def test_every_wheel_is_whole():
    assert [each.edges[-1] for each in wheel.WHEELS] == pytest.approx([1] * len(wheel.WHEELS))
