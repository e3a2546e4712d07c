import pytest

from disc.batch.results import Tally


def test_the_counts():
    assert Tally(1e-3, texts=30, watermarked=4, marks=5, unsure_marks=1, failures=1).counts() == (
        "30 texts checked: 4 watermarked (5 marks, 1 message unsure), 26 with none found. 1 input could not be checked."
    )
    nothing = Tally(1e-3, failures=2)
    assert (nothing.counts(), nothing.false_alarms()) == ("2 inputs could not be checked.", "")


@pytest.mark.parametrize(
    ("fpr", "texts", "words"),
    [
        (1e-3, 30, "up to 0.03 false alarms on average: the chance of any is at most 1 in 33."),
        (1e-2, 100, "up to 1 false alarm on average, so"),
        (1e-2, 25_000, "up to 250 false alarms"),
        (1e-320, 2, "at most 1 in 1,000,000,000."),
    ],
)
def test_false_alarms_grow_with_the_number_of_texts(fpr, texts, words):
    assert words in Tally(fpr, texts).false_alarms()
