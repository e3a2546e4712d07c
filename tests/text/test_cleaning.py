import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from disc.text.cleaning import as_given, clean, fold
from disc.text.views import views_of
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, seeded


@pytest.mark.parametrize(
    ("pasted", "cleaned"),
    [
        ("\ufeff  one\r\ntwo\rthree \n  four\n", "one two three four"),
        ("one\r\n\r\ntwo\n \n\n\nthree\u2029four", "one\n\ntwo\n\nthree\n\nfour"),
        ("“it’s”\u00a0ﬁne\tso\u200b far", '"it\'s" fine so far'),
        (unicodedata.normalize("NFD", "café 한글"), "café 한글"),
        ("lone \ud800", "lone \ufffd"),
        (" \n\t", ""),
    ],
)
def test_cleaning(pasted, cleaned):
    assert clean(pasted).text == cleaned


def test_each_character_maps_back_to_its_source():
    pasted = " \u200bﬁ e\u0301\r\nx"
    cleaned = clean(pasted)
    sources = [pasted[start:end] for start, end in zip(cleaned.starts, cleaned.ends, strict=True)]
    assert sources == ["ﬁ", "ﬁ", " ", "e\u0301", "\n", "x"]


@seeded
@given(st.text(st.sampled_from(" \r\n\tAß’e\u0301\u200b\u00a0¨") | st.characters()))
def test_a_token_folds_as_its_cleaned_text_does(text):
    assert fold(text) == "".join(clean(text).text.casefold().split())


def test_as_given_keeps_line_breaks_and_quotes_and_maps_back():
    pasted = "\ufeff \r\n“a”\r\n  b\ud800 \n"
    given = as_given(pasted)
    assert given.text == "“a”\n  b\ufffd"
    assert "".join(pasted[start:end] for start, end in zip(given.starts, given.ends, strict=True)) == "“a”\n  b\ud800"


@pytest.mark.parametrize(
    ("text", "prompt", "views"),
    [
        (" one\r\n\r\ntwo\n", None, ["one\n\ntwo"]),
        ("one\ntwo", None, ["one two", "one\ntwo"]),
        ("List:\nwords\n\none\ntwo", "List: words", ["one two", "one\ntwo"]),
        ("List:\nwords", "List: words", [""]),
    ],
)
def test_views(text, prompt, views):
    assert [view.cleaned.text for view in views_of(load_vocabulary(GPT2), text, prompt)] == views
