import numpy as np
import pytest

import disc
from disc.models.sampling import take_token
from disc.text.vocabulary import load_vocabulary
from disc.watermark import make_sampler
from tests.support import GPT2, HUMAN, toy_distribution, toy_text


@pytest.mark.parametrize("message", range(16))
def test_every_four_bit_message_comes_back(watermark, message):
    assert watermark.detect(toy_text(watermark, message, "paper", 150, seed=message)).message == message


@pytest.mark.parametrize("random_opening", [True, False])
def test_zero_bit(watermark, random_opening):
    scheme = disc.PaperScheme(0, random_opening=random_opening)
    text = toy_text(watermark, None, scheme)
    assert watermark.detect(text, scheme=scheme).message == 0
    assert watermark.detect(text.split(" ", 20)[-1], scheme=scheme).watermarked == (not random_opening)


def test_a_changed_opening_hides_the_mark_and_the_result_says_so(watermark):
    found = watermark.detect("Well " + toy_text(watermark, 11, "paper"), scheme="paper")
    assert not found.watermarked
    assert "first word" in " ".join(found.notes)


def test_other_message_bits_give_nothing_rather_than_a_wrong_message(watermark):
    scheme = disc.PaperScheme(8)
    text = toy_text(watermark, 177, scheme, 800)
    assert watermark.detect(text, scheme=scheme).message == 177
    assert not watermark.detect(text).watermarked


@pytest.mark.parametrize("bits", [10, 13, 16])
def test_too_many_bits_for_the_text_are_never_wrong_and_sure(watermark, bits):
    scheme, wrong_guesses = disc.PaperScheme(bits), 0
    for seed in range(12):
        message = (seed * 7919 + 13) % 2**bits
        found = watermark.detect(toy_text(watermark, message, scheme, 90, seed=seed, choices=200), scheme=scheme)
        assert found.message in (None, message)
        wrong_guesses += found.watermarked and found.best_guess != message
    assert wrong_guesses


def test_coarse_to_fine_finds_the_exhaustive_optimum(watermark):
    for seed in range(5):
        text = toy_text(watermark, 37 * seed, disc.PaperScheme(8), 70, seed=seed, choices=500)
        fast, full = (
            watermark.detect(text, scheme=disc.PaperScheme(8, search=each)) for each in ("coarse-to-fine", "exhaustive")
        )
        assert fast.watermarked
        assert (fast.best_guess, fast.log10_p) == (full.best_guess, full.log10_p)


def test_the_opening_may_split_into_other_tokens_when_pasted(watermark):
    vocabulary, random = load_vocabulary(GPT2), np.random.default_rng(0)
    tokens = vocabulary.encode(" Nevertheless it’s “quite” certain")[0].tolist()
    sampler = make_sampler(watermark, 9, "paper")
    for token in tokens:
        sampler.advance(token, 0.1)
    for _ in range(120):
        tokens.append(take_token(sampler, toy_distribution(random), random))
        sampler.advance(tokens[-1], 0.02)
    assert watermark.detect(vocabulary.decode(tokens).strip()).message == 9


def test_the_search_is_bounded_on_long_text(watermark):
    found = watermark.detect(HUMAN * 2, scheme="paper")
    assert len(found.start_curve.starts) <= 256
