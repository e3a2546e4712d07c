"""Over many keys, tokens must come as often as the model says, after temperature, top-k and top-p."""

from functools import partial

import numpy as np
import pytest
import torch
from scipy import stats
from transformers import TopKLogitsWarper, TopPLogitsWarper

import disc
from disc.integrations.transformers import EmbedConfig
from disc.lessons import distortion
from disc.models.sampling import likeliest, take_token
from disc.text.vocabulary import load_vocabulary
from disc.watermark import make_sampler
from tests.support import GPT2, tiny_model, word_tokens

REJECT_BELOW = 1e-4
CASES = [("paper", message) for message in range(16)]
CASES += [(disc.PaperScheme(0), 0), (disc.PaperScheme(0, random_opening=False), 0)]
CASES += [("token", message) for message in ("hello", bytes(8), b"\xff" * 32, 0)]
CASES += [("id", message) for message in ("cust-04417", 0)]


@pytest.fixture(scope="module")
def probabilities(distilgpt2, tokenizer):
    with torch.no_grad():
        logits = distilgpt2(**tokenizer("She opened the", return_tensors="pt")).logits[:, -1]
    return TopKLogitsWarper(20)(None, logits / 1.2)[0].softmax(0).numpy()


def p_value(drawn, probabilities):
    assert (probabilities[drawn] > 0).all()
    return distortion.fit(drawn, probabilities, likeliest(probabilities, 20)).p_value


@pytest.mark.parametrize(("scheme", "message"), CASES)
def test_every_message_keeps_the_distribution(probabilities, scheme, message):
    random, vocabulary = np.random.default_rng(0), load_vocabulary(GPT2)
    draw = partial(distortion.disc_token, vocabulary=vocabulary, scheme=scheme, message=message, random=random)
    assert (
        p_value([draw(b"%d" % key, probabilities=probabilities) for key in range(1500)], probabilities) > REJECT_BELOW
    )


def test_the_same_test_rejects_the_green_list(probabilities):
    random = np.random.default_rng(0)
    drawn = [distortion.green_list_token(probabilities, random) for _ in range(1500)]
    assert p_value(drawn, probabilities) < REJECT_BELOW


def test_the_fit_is_scipys_chi_square():
    shares = np.array([0.5, 0.3, 0.198, 0.001, 0.001], np.float32)
    drawn = [0] * 480 + [1] * 330 + [2] * 187 + [3] * 3
    expected = stats.chisquare([480, 330, 190], [500, 300, 200]).pvalue
    assert distortion.fit(drawn, shares, [0, 1, 2, 3]).p_value == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("scheme", ["token", "paper"])
def test_a_repeated_context_draws_independently(scheme):
    random, pairs = np.random.default_rng(0), []
    shares = np.array([0.5, 0.3, 0.2], np.float32)
    for key in range(1500):
        sampler, drawn = make_sampler(disc.Watermark(f"key {key}", GPT2), 3, scheme), []
        for _ in range(2):
            for token in word_tokens()[:8].tolist():
                sampler.advance(token, 1e-3)
            assert (sampler.choose(shares) is None) == bool(drawn)
            drawn.append(take_token(sampler, shares, random))
            sampler.advance(drawn[-1], 0.5)
        pairs.append(3 * drawn[0] + drawn[1])
    assert p_value(pairs, np.outer(shares, shares).ravel()) > REJECT_BELOW


def many_keys(model, scheme, rows, **options):
    """One row for each key, through `generate`."""
    config = EmbedConfig([partial(make_sampler, disc.Watermark(f"key {key}", GPT2), 3, scheme) for key in range(rows)])
    torch.manual_seed(0)
    prompts = torch.zeros(rows, 1, dtype=torch.long)
    return model.generate(prompts, do_sample=True, watermarking_config=config if scheme else None, **options)[:, 1:]


@pytest.mark.parametrize("scheme", [disc.TokenScheme(opening_nats=0), disc.PaperScheme(opening_nats=0)])
def test_generate_marks_after_temperature_top_k_and_top_p(scheme):
    words = word_tokens()[word_tokens() < 1000][:30].tolist()
    model = tiny_model(1000, preferred=dict(zip(words, np.linspace(0, -3, 30), strict=True)))
    drawn = many_keys(model, scheme, 600, temperature=0.7, top_k=12, top_p=0.9, max_new_tokens=15)[:, 5:]
    logits = model.lm_head.bias.detach()[None]
    expected = TopPLogitsWarper(0.9)(None, TopKLogitsWarper(12)(None, logits / 0.7))[0].softmax(0).numpy()
    assert p_value(drawn.ravel().tolist(), expected) > REJECT_BELOW


def test_tokens_beyond_the_paper_schemes_bits_keep_their_probability():
    inside, beyond = word_tokens()[:3].tolist(), 65_540
    model = tiny_model(65_600, preferred=dict.fromkeys([*inside, beyond], 0.0))
    scheme = disc.PaperScheme(context_tokens=1, random_opening=False)
    drawn = many_keys(model, scheme, 200, top_k=0, max_new_tokens=3)[:, 1:]
    shares = model.lm_head.bias.detach().softmax(0).numpy()
    assert p_value(drawn.ravel().tolist(), shares) > REJECT_BELOW

    random, vocabulary = np.random.default_rng(0), load_vocabulary(GPT2)
    drawn = [distortion.disc_token(b"%d" % key, vocabulary, scheme, 3, shares, random) for key in range(400)]
    assert p_value(drawn, shares) > REJECT_BELOW


@pytest.mark.parametrize("scheme", [disc.TokenScheme(opening_nats=0), disc.PaperScheme(opening_nats=0)])
def test_length_ending_and_looping_match_plain_sampling(scheme):
    # With two words, contexts return at once: a sampler that reused y would loop and never end.
    first, second = word_tokens()[:2].tolist()
    model = tiny_model(1000, preferred={first: 0.0, second: 0.0, 999: -2.8})
    measures = []
    for each in (scheme, None):
        rows = many_keys(model, each, 400, max_new_tokens=60, eos_token_id=999, pad_token_id=999).tolist()
        rows = [row[: row.index(999)] if 999 in row else row for row in rows]
        distinct = [len({tuple(row[start : start + 7]) for start in range(len(row) - 6)}) for row in rows]
        measures.append(([len(row) for row in rows], [len(row) == 60 for row in rows], distinct))
    for marked, plain in zip(*measures, strict=True):
        assert stats.ttest_ind(np.array(marked, float), np.array(plain, float)).pvalue > 1e-3
