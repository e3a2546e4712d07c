import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import disc
from disc.core.prf import to_unit
from disc.lessons import edits
from disc.schemes.token.chain import Chain
from disc.schemes.token.encoder import race
from disc.schemes.token.evidence import Tilted
from disc.schemes.token.keyed_numbers import PairNumbers
from tests.support import GPT2, HUMAN, overlap, seeded, toy_text

MESSAGES = [
    "a",
    "hello",
    "Привет 🌍",
    "你好",
    " spaced ",
    "007",
    bytes(8),
    b"\xff" * 8,
    bytes(32),
    b"\xff" * 32,
    0,
    2**256 - 1,
]


def same(first, second):
    return (type(first), first) == (type(second), second)


@pytest.mark.parametrize("message", MESSAGES)
def test_a_message_comes_back_with_its_type(watermark, message):
    text = toy_text(watermark, message, tokens=2 * disc.tokens_needed(message))
    assert same(watermark.detect(text).message, message)


@settings(seeded, max_examples=15)
@given(st.text(min_size=1, max_size=8) | st.binary(min_size=1, max_size=32) | st.integers(0, 2**256 - 1))
def test_random_messages_come_back(message):
    watermark = disc.Watermark(repr(message), GPT2)
    assert same(watermark.detect(toy_text(watermark, message, tokens=2 * disc.tokens_needed(message))).message, message)


@pytest.mark.parametrize(
    ("edit", "share"),
    [
        (edits.delete_words, 0.1),
        (edits.replace_words, 0.1),
        (edits.swap_words, 0.1),
        (edits.cut_start, 0.4),
        (edits.cut_end, 0.4),
    ],
)
def test_a_message_survives_edits(watermark, edit, share):
    text = toy_text(watermark, "survivor", tokens=240)
    edited = edit(text, share, HUMAN, np.random.default_rng(0))
    assert edited != text
    assert watermark.detect(edited).message == "survivor"


@pytest.mark.parametrize("before", [0, 60, 5000, len(HUMAN)])
def test_the_span_is_found_inside_human_text(watermark, before):
    text = toy_text(watermark, "buried")
    found = watermark.detect(f"{HUMAN[:before]} {text} {HUMAN[before:]}")
    assert found.message == "buried"
    assert overlap(found.span, (before, before + len(text))) > 0.9


def test_too_little_text_gives_a_guess_with_doubtful_bytes(watermark):
    message = bytes(range(100, 124))
    found = watermark.detect(toy_text(watermark, message, tokens=120))
    assert (found.outcome, found.message, len(found.best_guess)) == ("unsure", None, 24)
    wrong = {place for place in range(24) if found.best_guess[place] != message[place]}
    assert wrong
    assert wrong <= set(found.doubtful_bytes) < set(range(24))
    assert "too little" in found.notes[0]


@pytest.mark.parametrize("tokens", [70, 200])
def test_joined_texts_give_either_message_and_never_a_blend(tokens):
    read = []
    for seed in range(10):
        watermark = disc.Watermark(f"key {seed}", GPT2)
        texts = [
            toy_text(watermark, message, tokens=tokens, seed=seed + 50 * len(set(message)))
            for message in ("aaaaaaaa", "bcbcbcbc")
        ]
        read.append(watermark.detect(" ".join(texts)).message)
    assert set(read) <= {"aaaaaaaa", "bcbcbcbc", None}
    assert tokens < 200 or None not in read


def test_weak_evidence_is_never_wrong_and_sure():
    wrong_guesses = 0
    for seed in range(60):
        watermark, random = disc.Watermark(f"key {seed}", GPT2), np.random.default_rng(seed)
        message = random.bytes(6)
        text = edits.replace_words(toy_text(watermark, message, tokens=110, seed=seed), 0.2, HUMAN, random)
        found = watermark.detect(text, scheme="token")
        assert found.message in (None, message)
        wrong_guesses += found.watermarked and found.best_guess != message
    assert wrong_guesses >= 10


@pytest.mark.parametrize("spread", [0.5, 3, 20])
def test_the_race_is_the_plain_argmin(spread):
    random = np.random.default_rng(0)
    for _ in range(300):
        weights = np.exp(spread * random.normal(size=2000) - 4 * spread) * (random.random(2000) < 0.7)
        probabilities = (weights / weights.sum()).astype(np.float32)
        v = random.integers(2**32, size=2000, dtype=np.uint32)
        with np.errstate(divide="ignore"):
            assert race(v, probabilities) == np.argmin(-np.log1p(-to_unit(v)) / probabilities)


@pytest.mark.parametrize("tokens", [0, 1, 7, 23])
def test_pair_tables_sum_the_scores(tokens):
    left, right = np.random.default_rng(0).integers(2**32, size=(2, tokens, 256), dtype=np.uint32)
    expected = np.log(0.5 * to_unit(left[:, :, None] - right[:, None, :]) ** -0.5).sum(axis=0)
    assert Tilted(np.full(tokens, 0.5, np.float32)).pair_table(
        PairNumbers(np.arange(tokens), left, right)
    ) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("length", "alphabet"), [(1, 256), (2, 256), (3, 40), (5, 7)])
def test_the_chain_decoder_agrees_with_brute_force(length, alphabet):
    random, sizes = np.random.default_rng(length), [1, *[alphabet] * length, 1]
    tables = [random.exponential(size=shape).astype(np.float32) for shape in itertools.pairwise(sizes)]
    messages = np.array(list(itertools.product(range(alphabet), repeat=length)))
    padded = np.pad(messages, ((0, 0), (1, 1)))
    totals = sum(table[padded[:, pair], padded[:, pair + 1]] for pair, table in enumerate(tables))

    chain = Chain(tables)
    for count in (1, 30, 300):
        best, scores = chain.best(count)
        assert scores == pytest.approx(np.sort(totals)[::-1][:count], abs=1e-4)
        assert best[:30].tolist() == messages[np.argsort(-totals)[: min(count, 30)]].tolist()
    assert chain.log_mass() == pytest.approx(np.logaddexp.reduce(totals, dtype=float), abs=1e-3)
    by_byte = [[totals[messages[:, place] == value].max() for value in range(alphabet)] for place in range(length)]
    assert chain.byte_scores() == pytest.approx(np.array(by_byte), abs=1e-4)
