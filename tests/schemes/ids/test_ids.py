"""Naming one id from a list."""

import json
import math
import pickle
import uuid

import numpy as np
import pytest
import torch
from scipy import stats

import disc
from disc.core import ids
from disc.core.ids import IdList
from disc.core.keys import root_secret
from disc.core.prf import to_unit
from disc.schemes.ids.likelihood import ChainLikelihood
from disc.schemes.ids.shifts import IdShifts, v_under
from disc.schemes.token.evidence import PlainLikelihood
from disc.text.views import views_of
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, HUMAN, chain_model, overlap, tiny_model, toy_text

KEY = "the test key"
CUSTOMERS = [f"cust-{number:05}" for number in range(10_000)]
CLASS = CUSTOMERS[4400:4430]
UUID = uuid.UUID("0f8fad5b-d9cb-469f-a165-70867728950e")


@pytest.mark.parametrize(
    ("written", "listed"),
    [
        ("ada@example.org", "ada@example.org"),
        (UUID, UUID),
        (str(UUID), UUID),
        (4417, "4417"),
        ("4417", np.int64(4417)),
        ("Chlo\u00e9", " Chloe\u0301 "),
        ("é" * 512, "é" * 512),
    ],
    ids=lambda each: repr(each)[:12],
)
def test_any_id_comes_back_as_the_list_gave_it(watermark, written, listed):
    found = watermark.detect(toy_text(watermark, written, "id", 40), among=iter(["Ben", listed, "", None, "Ben"]))
    assert found.message is listed
    assert (found.outcome, found.scheme, found.checked.list_size) == ("read", "id", 2)
    record = json.loads(json.dumps(found.to_dict()))
    assert str(record["message"]) == str(listed)
    assert "Ben" not in repr(found) + str(record)
    assert pickle.loads(pickle.dumps(found)).settings == disc.IdScheme()


def test_a_short_piece_names_one_of_ten_thousand_and_pays_for_them(watermark):
    piece = " ".join(toy_text(watermark, "cust-04417", "id").split()[80:110])
    many, few = (watermark.detect(piece, among=each) for each in (CUSTOMERS, CLASS))
    assert many.message == few.message == "cust-04417"
    assert many.log10_p - few.log10_p == pytest.approx(math.log10(10_000 / 30))


def test_an_id_that_is_not_listed_names_nobody_and_the_notes_say_why(watermark):
    text = toy_text(watermark, "cust-04417", "id")
    without, unlisted = watermark.detect(text), watermark.detect(text, among=set(CUSTOMERS) - {"cust-04417"})
    assert without.outcome == unlisted.outcome == "none"
    assert any("needs its list" in note for note in without.notes)
    assert any("9,999 ids" in note for note in unlisted.notes)
    with pytest.raises(ValueError, match=r"found only by its list.*among="):
        watermark.detect(text, scheme="id")


def test_neighbouring_ids_have_independent_uniform_shifts():
    shifts, contexts = IdShifts(root_secret(KEY), 3), np.arange(3 * 6400, dtype=np.uint32).reshape(-1, 3)
    tags = shifts.tags(IdList(["cust-04417", "cust-04418"]).digests)
    for pair in (tags, np.uint64([[0, 0], [0, 1]]), np.uint64([[0, 1 << 31], [5, 5]])):
        cells = (to_unit(v_under(np.zeros(len(contexts), np.uint32), shifts.coefficients(contexts), pair)) * 8).astype(
            int
        ) @ [8, 1]
        assert stats.chisquare(np.bincount(cells, minlength=64)).pvalue > 1e-3


@pytest.mark.parametrize("tokens", [3, 40])
def test_the_p_value_is_uniform_under_a_wrong_id_and_never_above_markovs(tokens):
    random, places = np.random.default_rng(0), np.arange(tokens)
    chain = ChainLikelihood(PlainLikelihood(random.choice(np.float32([0.3, 0.65, 1.1]), tokens)), tokens)
    totals = chain.scores(places, random.integers(2**32, size=(tokens, 100_000), dtype=np.uint32)).sum(axis=0)
    draws = random.integers(2**32, size=(200, tokens, 2, 256), dtype=np.uint32)
    log_p = np.concatenate(
        [chain.log_tail(places, words)(some) for some, words in zip(totals.reshape(200, -1), draws, strict=True)]
    )
    assert (log_p <= -totals + 1e-9).all()
    for rate, slack in ((0.1, 0.04), (0.01, 0.12), (0.001, 0.35)):
        assert (log_p <= math.log(rate)).mean() == pytest.approx(rate, rel=slack)


def test_the_rate_bounds_wrong_names_in_the_text_of_an_unlisted_neighbour(watermark):
    view = views_of(load_vocabulary(GPT2), toy_text(watermark, "cust-04417", "id", 30))[0]
    lists = (IdList(CUSTOMERS[first : first + 10]) for first in range(4418, 9418, 10))
    log_ps = np.array([disc.IdScheme().among(each).find(root_secret(KEY), view).log_p for each in lists])
    assert 0.05 < (log_ps <= math.log(0.1)).mean() < 0.135


@pytest.mark.parametrize("among", [CLASS, CUSTOMERS], ids=["a class", "customers"])
def test_a_text_pieced_together_names_each_person_on_their_own_span(watermark, among):
    names = ["cust-04417", "cust-04418", "cust-04417", "cust-04418", None, "cust-04401"]
    parts = [
        toy_text(watermark, name, "id", 60, seed=seed) if name else HUMAN[:2000] for seed, name in enumerate(names)
    ]
    text = " ".join(parts)
    found = watermark.detect(text, among=among)
    assert [mark.message for mark in found.marks] == list(filter(None, names))
    for mark, part in zip(found.marks, parts[:4] + parts[5:], strict=True):
        assert overlap(mark.span, (text.index(part), text.index(part) + len(part))) > 0.7


def test_a_piece_is_found_in_a_long_text_and_twice_far_apart_is_two_marks(watermark):
    one, other = (toy_text(watermark, "cust-04417", "id", 50, seed=seed) for seed in (0, 1))
    text = f"{HUMAN[:9000]} {one} {HUMAN[9000:15000]} {other} {HUMAN[15000:16000]}"
    marks = watermark.detect(text, among=CUSTOMERS).marks
    assert [mark.message for mark in marks] == ["cust-04417"] * 2
    for mark, part in zip(marks, (one, other), strict=True):
        assert overlap(mark.span, (text.index(part), text.index(part) + len(part))) > 0.7


def test_the_short_answers_of_a_conversation_add_up(watermark):
    answers = [toy_text(watermark, "cust-04417", "id", 26, seed=seed, choices=5) for seed in range(8)]
    assert sum(watermark.detect(each, among=CUSTOMERS).watermarked for each in answers) == 0
    questions = (" ".join(HUMAN.split()[12 * turn :][:10]) for turn in range(8))
    text = "\n\n".join(f"User: {asked}\n\nAssistant: {said}" for asked, said in zip(questions, answers, strict=True))
    found = watermark.detect(text, among=CUSTOMERS)
    assert [mark.message for mark in found.marks] == ["cust-04417"]
    assert overlap(found.span, (0, len(text))) > 0.6


def test_the_other_schemes_are_still_found(watermark):
    parts = [
        toy_text(watermark, 11, "paper", 100),
        toy_text(watermark, "hi"),
        toy_text(watermark, CLASS[3], "id", 60, seed=1),
    ]
    found = watermark.detect("\n\n".join(parts), among=CLASS)
    assert [(mark.scheme, mark.message) for mark in found.marks] == [("paper", 11), ("token", "hi"), ("id", CLASS[3])]
    alone = watermark.detect(parts[1])
    assert watermark.detect(parts[1], among=CLASS).log10_p == pytest.approx(alone.log10_p + math.log10(4))


def test_the_model_names_from_a_piece_that_is_too_short_without_it(tokenizer):
    model, sampling = chain_model(), {"max_new_tokens": 70, "min_new_tokens": 70}
    writer, reader = disc.Writer(KEY, model, tokenizer=tokenizer), disc.Reader(KEY, model, tokenizer=tokenizer)
    texts = [writer.generate("Go", CLASS[seed], scheme="id", seed=seed, **sampling).text for seed in range(6)]
    found = [reader.detect(text, among=CUSTOMERS) for text in texts]
    plain = [writer.watermark.detect(text, among=CUSTOMERS) for text in texts]
    assert all(each.message in (None, name) for each, name in zip(found, CLASS, strict=False))
    assert sum(each.watermarked for each in found) > sum(each.watermarked for each in plain)


def test_a_longer_list_needs_a_longer_text(tokenizer):
    writer, schemes = (
        disc.Writer(KEY, chain_model(), tokenizer=tokenizer),
        map(disc.IdScheme, (3, 3), (14, 14), (2, 10**6)),
    )
    short, long = (
        (
            writer.generate("Go", "Ada", scheme=each, max_new_tokens=10, until_read=True, seed=0),
            disc.tokens_needed("Ada", each),
        )
        for each in schemes
    )
    assert (short[0].readable, long[0].readable, long[0].found.checked.list_size) == (True, True, 10**6)
    assert long[0].text.startswith(short[0].text)
    assert (short[0].tokens < long[0].tokens, short[1] < long[1]) == (True, True)


def test_embed_gives_each_prompt_its_id(watermark, tokenizer):
    torch.manual_seed(0)
    config, inputs = watermark.embed([UUID, "Ada"], "id"), tokenizer(["One", "Two"], return_tensors="pt")
    output = tiny_model().generate(**inputs, do_sample=True, top_k=0, max_new_tokens=30, watermarking_config=config)
    assert [watermark.detect(text, among=["Ada", UUID]).message for text in tokenizer.batch_decode(output)] == [
        UUID,
        "Ada",
    ]


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (" ", "empty"),
        ("x" * 1025, "1,025 bytes"),
        (b"ab", "not bytes"),
        (None, "NoneType"),
        ("\ud800", "surrogate"),
        (10**5000, "digits"),
    ],
    ids=range(6),
)
def test_a_bad_id_is_refused(watermark, message, words):
    with pytest.raises((TypeError, ValueError), match=words):
        watermark.embed(message, "id")


@pytest.mark.parametrize(
    ("among", "words"),
    [
        ([], "empty"),
        (["", " "], "empty"),
        ("Ada", "in a list"),
        (7, "in a list"),
        (["Ada", 1.5], "Entry 2.*float"),
        (range(10**9), "more than 100 "),
    ],
)
def test_a_bad_list_is_refused(watermark, monkeypatch, among, words):
    monkeypatch.setattr(ids, "MOST_IDS", 100)
    with pytest.raises((TypeError, ValueError), match=words):
        watermark.detect("Some text.", among=among)


@pytest.mark.parametrize("text", ["Hi", "One two three four"])
def test_too_little_text_names_nobody(watermark, text):
    assert "too short" in watermark.detect(text, among=CUSTOMERS).notes[0]
