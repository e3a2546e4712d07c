import pytest

import disc
from disc.lessons.spoiling import spoiled_tokens
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, HUMAN, toy_text


@pytest.mark.parametrize(("scheme", "message"), [(disc.TokenScheme(), "hi"), (disc.PaperScheme(), 11)])
def test_an_edit_spoils_itself_and_the_tokens_that_it_seeds(watermark, scheme, message):
    original = toy_text(watermark, message, scheme, 140)
    words, found, reach = original.split(), watermark.detect(original), scheme.context_tokens

    def spoiled(*edited):
        text = " ".join(edited)
        spans = spoiled_tokens(load_vocabulary(GPT2), scheme, original, found, text)
        return None if spans is None else [text[start:stop].strip() for start, stop in spans]

    assert spoiled(*words) == spoiled(*words, "and", "more") == []
    assert spoiled(*words[:50], *words[51:]) == words[51 : 51 + reach]
    assert spoiled(*words[:50], "really", "very", *words[50:]) == ["really", "very", *words[50 : 50 + reach]]
    assert (len(spoiled(words[0], "green", *words[2:])) > 100) == scheme.is_seeded_by_opening()
    assert spoiled(HUMAN[:600]) is None
