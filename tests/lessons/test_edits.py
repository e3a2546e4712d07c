import numpy as np
import pytest

from disc.lessons import edits

WORDS = [f"w{number}" for number in range(100)]


def edited(edit, share):
    return edit(" ".join(WORDS), share, "other " * 1000, np.random.default_rng(0)).split()


def test_each_edit_touches_its_share_of_the_words():
    assert len(edited(edits.delete_words, 0.3)) == 70
    assert edited(edits.replace_words, 0.3).count("other") == 30
    assert edited(edits.cut_start, 0.3) == WORDS[30:]
    assert edited(edits.cut_end, 0.3) == WORDS[:70]
    assert edited(edits.bury, 0.5) == ["other"] * 50 + WORDS + ["other"] * 50
    swapped = edited(edits.swap_words, 0.3)
    assert sorted(swapped) == sorted(WORDS)
    assert sum(new != old for new, old in zip(swapped, WORDS, strict=True)) == 30


@pytest.mark.parametrize(
    "edit", [edits.delete_words, edits.replace_words, edits.swap_words, edits.cut_start, edits.cut_end, edits.bury]
)
def test_no_share_is_no_edit(edit):
    assert edited(edit, 0) == WORDS
