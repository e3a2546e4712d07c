"""The search for a text whose tokenizer and bit count nobody named, and when the paper scheme is sure."""

import json
import math
import re

import numpy as np
import pytest
from scipy.stats import binom

import disc
from disc.core.ids import IdList
from disc.core.keys import root_secret
from disc.detection.options import USUAL_SHARES, DetectOptions
from disc.models.presets import CHAT_MODEL
from disc.text.vocabulary import load_vocabulary
from disc.web import examples
from disc.web.host import DEMO_KEY
from tests.support import DISTILGPT2, GPT2, HUMAN, ROOT, chain_model, toy_text

GPT2_ALONE = disc.Watermark(DEMO_KEY, GPT2)
BOTH = disc.Watermark(DEMO_KEY, GPT2, other_tokenizers=[CHAT_MODEL])
WEAKEST = json.loads((ROOT / "tests/frozen/format-1-until-read.json").read_text(encoding="utf-8"))[0]


@pytest.mark.parametrize("names", [[GPT2], [GPT2, CHAT_MODEL], [GPT2, DISTILGPT2, CHAT_MODEL]])
@pytest.mark.parametrize("models", [0, 1, 2])
@pytest.mark.parametrize(
    ("any_size", "keys", "ids"), [(False, "a", None), (True, "a", None), (True, "abc", IdList(["Ada"]))]
)
def test_the_shares_of_all_hypotheses_add_up_to_the_whole_rate(names, models, any_size, keys, ids):
    text = f"Homework\n\nBy Sam\n\n{HUMAN[:300].upper().replace(' ', chr(10), 1)}"
    schemes = (disc.TokenScheme(), disc.PaperScheme(), disc.PaperScheme(8))
    options = DetectOptions(
        tuple(map(root_secret, keys)),
        {name: load_vocabulary(name) for name in names},
        schemes,
        tuple(names[:models]),
        any_size,
        ids=ids,
    )
    detectors = options.detectors(text)
    assert sum(each.kind_share * each.own_share for each in detectors) == pytest.approx(1)
    for shares in (options.scheme_shares, options.key_shares, *(each.text.views for each in detectors)):
        assert sum(shares.values()) == pytest.approx(1)
    assert any(view.undone for view in detectors[0].text.views)
    assert len(options.scheme_shares) == (1 + 17 if any_size else 3) + bool(ids)


def test_the_manual_has_the_same_table_of_shares():
    rows = re.findall(r"^\| `(\w+)` \|.*\| (\d+)% \|", (ROOT / "docs/method.md").read_text(encoding="utf-8"), re.M)
    assert {choice: int(percent) / 100 for choice, percent in rows} == USUAL_SHARES


@pytest.mark.parametrize(("bits", "message", "share"), [(1, 1, 0.4 / 16), (4, 9, 0.6), (8, 200, 0.4 / 16)])
def test_a_bit_count_is_found_and_paid_for(bits, message, share):
    text = toy_text(GPT2_ALONE, message, disc.PaperScheme(bits), tokens=150, choices=3000)
    found = BOTH.detect(text, any_message_bits=True)
    told = GPT2_ALONE.detect(text, scheme=["token", disc.PaperScheme(bits)])
    assert (found.message, found.tokenizer, found.settings) == (message, GPT2, disc.PaperScheme(bits))
    assert found.log10_p - told.log10_p == pytest.approx(-math.log10(0.7 * share), abs=1e-6)
    assert GPT2_ALONE.detect(text).watermarked == (bits == 4)


def test_the_second_tokenizer_is_found_and_paid_for():
    text = examples.texts()["token"]
    found, told = BOTH.detect(text), disc.Watermark(DEMO_KEY, CHAT_MODEL).detect(text)
    assert (found.message, found.tokenizer) == ("hello", CHAT_MODEL)
    assert found.log10_p - told.log10_p == pytest.approx(-math.log10(0.3), abs=1e-6)
    assert not GPT2_ALONE.detect(text).watermarked


def test_each_mark_has_its_own_tokenizer_and_settings():
    eight_bits = toy_text(GPT2_ALONE, 200, disc.PaperScheme(8), tokens=320, choices=3000, seed=1)
    text = f"{toy_text(GPT2_ALONE, 'north', tokens=90)}\n\n{eight_bits}\n\n{examples.texts()['token']}"
    found = BOTH.detect(text, any_message_bits=True)
    assert [(mark.message, mark.tokenizer, mark.settings) for mark in found.marks] == [
        ("north", GPT2, disc.TokenScheme()),
        (200, GPT2, disc.PaperScheme(8)),
        ("hello", CHAT_MODEL, disc.TokenScheme()),
    ]
    assert any("gpt2, paper scheme, 8 message bits; Smol" in note for note in found.notes)
    assert json.loads(json.dumps(found.to_dict()))["marks"][1]["settings"]["message_bits"] == 8


def test_a_reader_reads_its_own_tokenizer_with_the_model_and_the_others_without(tokenizer):
    parts = {"model": chain_model(), "tokenizer": tokenizer}
    own = disc.Writer(DEMO_KEY, **parts).generate("Go", "Ada", seed=0).text
    reader = disc.Reader(DEMO_KEY, **parts, other_tokenizers=[CHAT_MODEL])
    found, other = reader.detect(own, any_message_bits=True), reader.detect(examples.texts()["token"])
    assert (found.message, found.with_model) == ("Ada", True)
    assert (other.message, other.tokenizer, other.with_model) == ("hello", CHAT_MODEL, False)
    assert other.log10_p - BOTH.detect(examples.texts()["token"]).log10_p == pytest.approx(math.log10(2))


@pytest.mark.parametrize(
    ("options", "causes"),
    [
        ({}, ["context width, or for an id, which needs its list. Reading with the model"]),
        ({"among": ["Ada", "Bo"]}, ["The list has 2 ids", "another key"]),
        ({"scheme": disc.TokenScheme(5)}, ["a context width of 5", "another key"]),
        ({"scheme": [disc.IdScheme(2), disc.PaperScheme(8)], "among": ["Ada"]}, ["has 1 id", "of 2 or 8 message bits"]),
    ],
)
def test_a_miss_gives_the_one_or_two_causes_that_fit(options, causes):
    found = BOTH.detect(HUMAN[:400], **options)
    assert [cause in note for cause, note in zip(causes, found.notes, strict=True)] == [True] * len(causes)
    assert found.general_notes == found.notes


@pytest.mark.parametrize("text", ["", " \n\ufeff"])
def test_an_empty_text_is_called_empty(text):
    assert BOTH.detect(text).notes == ("The text is empty, so there was nothing to check.",)


def test_one_name_is_no_list_of_tokenizers():
    with pytest.raises(TypeError, match="must be a list"):
        disc.Watermark(DEMO_KEY, GPT2, other_tokenizers=CHAT_MODEL)


def test_unmarked_text_keeps_its_rate_to_within_a_factor_of_two():
    """With no message and no opening to search for, a test's p is exact, and so a lost factor has nowhere to hide."""
    exact, alpha, count = disc.PaperScheme(0, random_opening=False), 0.2, 600
    text = " ".join(HUMAN[:200].encode("ascii", "ignore").decode().split()[:18])
    keys = (disc.Watermark(f"key {number}", GPT2, other_tokenizers=[CHAT_MODEL]) for number in range(count))
    p_values = np.array([each.detect(text, scheme=exact).p_value for each in keys])

    def is_too_many(p_values):
        return binom.sf((p_values <= alpha).sum() - 1, count, alpha) < 1e-3

    assert (is_too_many(p_values), is_too_many(p_values / 2)) == (False, True)


def test_the_paper_scheme_is_sure_only_once_all_is_paid_for():
    watermark, own = disc.Watermark(WEAKEST["key"], GPT2), disc.PaperScheme(**WEAKEST["settings"])
    # A line break brings a second view, which is all that the default search can add.
    wrapped = watermark.detect(f"{WEAKEST['text']}\nso", scheme=["token", own])
    assert (wrapped.message, 2e-5 < wrapped.p_value <= 5e-5) == (WEAKEST["message"], True)
    wide = watermark.detect(WEAKEST["text"], scheme=["token", *map(disc.PaperScheme, range(17))])
    assert (wide.outcome, wide.best_guess, wide.p_value > 5e-5) == ("unsure", WEAKEST["message"], True)
