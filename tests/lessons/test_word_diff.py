from functools import cache

import pytest
from hypothesis import given, strategies

from disc.lessons.word_diff import MOST_WORDS, compare, count
from tests.support import seeded

words = strategies.lists(strategies.sampled_from("abc"), max_size=7).map(tuple)


@cache
def distance(old, new):
    if not old or not new:
        return len(old + new)
    return min(distance(old[1:], new) + 1, distance(old, new[1:]) + 1, distance(old[1:], new[1:]) + (old[0] != new[0]))


@seeded
@given(words, words)
def test_the_changes_are_the_fewest_and_spell_both_texts(old, new):
    changes = compare(" ".join(old), " ".join(new))
    assert count(changes).total() == distance(old, new)
    assert "".join(change.old for change in changes) == " ".join(old)
    assert "".join(change.new for change in changes) == " ".join(new)


def test_other_spacing_is_an_edit_and_a_huge_text_is_refused():
    assert count(compare("a b c", "a b\nc")) == {"respaced": 1}
    with pytest.raises(ValueError, match="Shorten it"):
        compare("a", "a " * (MOST_WORDS + 1))
