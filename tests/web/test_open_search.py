"""The search for a text whose model and bit count nobody named."""

import math

import pytest

import disc
from disc import schemes
from disc.web import detecting, examples
from disc.web.host import DEMO_KEY, Host
from disc.web.open_search import model_shares, scheme_shares
from tests.support import DISTILGPT2, GPT2, HUMAN, toy_text

HOST, DEMO = Host((GPT2,), engine="torch"), disc.Watermark(DEMO_KEY)


def answer(text, *, key=DEMO_KEY, host=HOST, model=None, bits=None, use="no"):
    return list(detecting.answer(host.open_inquiry(text, key, model, bits, 1e-3, use)))[-1]


def test_the_shares_add_up_to_the_whole_rate():
    for shares in (
        *(model_shares("abc"[:count]) for count in (1, 2, 3)),
        *(scheme_shares(list(schemes.DEFAULTS.values()), any_size) for any_size in (False, True)),
    ):
        assert sum(shares.values()) == pytest.approx(1)
    assert len(shares) == 1 + 17


@pytest.mark.parametrize(("bits", "message", "share"), [(1, 1, 0.4 / 16), (4, 9, 0.6), (8, 200, 0.4 / 16)])
def test_a_bit_count_is_found_and_paid_for(bits, message, share):
    text = toy_text(DEMO, message, disc.PaperScheme(bits), tokens=150, choices=3000)
    found, told = answer(text), answer(text, model=GPT2, bits=bits)
    assert (found.found.message, found.model, found.scheme) == (message, GPT2, disc.PaperScheme(bits))
    assert found.found.log10_p - told.found.log10_p == pytest.approx(-math.log10(0.7 * share), abs=1e-6)


def test_the_second_tokenizer_is_found_and_paid_for():
    text, second = examples.texts()["token"], HOST.tokenizers[1]
    found, told = answer(text), answer(text, model=second, bits=4)
    assert (found.found.message, found.model) == ("hello", second)
    assert found.found.log10_p - told.found.log10_p == pytest.approx(-math.log10(0.3), abs=1e-6)


def test_marks_of_two_tokenizers_in_one_text_are_both_read():
    found = answer(f"{toy_text(DEMO, 'north', tokens=90)}\n\n{examples.texts()['token']}").found
    assert [mark.message for mark in found.marks] == ["north", "hello"]
    assert any("The marks differ" in note for note in found.notes)


def test_unmarked_text_keeps_its_rate():
    p_values = [answer(HUMAN[400 * n : 400 * n + 400], key=f"key {n}").found.p_value for n in range(24)]
    assert sum(p <= 0.25 for p in p_values) <= 6


def test_a_model_that_cannot_load_is_named_and_the_others_still_read(tmp_path):
    host = Host((str(tmp_path), DISTILGPT2), engine="torch")
    assert answer(toy_text(DEMO, "hi", tokens=60), host=host, use="yes").found.message == "hi"
    assert any(tmp_path.name in note for note in answer(HUMAN[:300], host=host, use="yes").found.notes)
