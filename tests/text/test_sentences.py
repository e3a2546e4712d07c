import pytest

from disc.text.sentences import ends_sentence

VERSE = "The snow came down upon the town\nAnd hid the road from sight and sound"


@pytest.mark.parametrize(
    ("text", "following"),
    [
        ("It is blue.", " The"),
        ("It is blue.", "\n"),
        ("It sank in 1912.", " Most"),
        ('She said, "Go home."', " Then"),
        ("Is it **true?**", " Yes"),
        ("it is fine.", " and"),
        ("天是蓝的。", "因"),
        (f"{VERSE}\n", "\n"),
        (VERSE, "\n\n"),
    ],
)
def test_an_end(text, following):
    assert ends_sentence(text, following)


@pytest.mark.parametrize(
    ("text", "following"),
    [
        ("", "\n"),
        ("It is blue", " and"),
        ("Pi is 3.", "14"),
        ("Ask Dr.", " Lee"),
        ("It was J.", " K"),
        ("Fruit, nuts etc.", " and"),
        ("Do this:\n\n1.", " Mix"),
        ('She said, "Wait.', " Now"),
        ("(See above.", " It"),
        ("It is blue.\n", "\n"),
        ("Done.\n\nIngredients\n", "\n"),
        (f"{VERSE}, as in these examples:\n", "\n"),
        (VERSE, "\n"),
        ("```python\n# Add them.", "\n"),
    ],
)
def test_no_end(text, following):
    assert not ends_sentence(text, following)
