"""The distribution that a row is drawn from, and how little of it leaves the device."""

import math
from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from disc import PaperScheme, TokenScheme
from disc.core.prf import Prf, root_secret
from disc.integrations.vllm.logits import Columns, candidates, distributions, force_tokens, narrowed
from disc.integrations.vllm.marking import Marking
from disc.integrations.vllm.requests import RequestSettings, Row
from disc.models.sampling import Sampling
from disc.text.vocabulary import load_vocabulary
from tests.integrations.vllm.stand_ins import forced, top_k_top_p, truncate
from tests.support import GPT2, GPT2_WIDTH, seeded, word_tokens

SCHEMES = [TokenScheme(), PaperScheme()]
ANY = Marking(5, TokenScheme())


def opened_row(scheme, key, **sampling):
    """Its next draw is keyed."""
    vocabulary = load_vocabulary(GPT2)
    row = Row(
        RequestSettings(Marking(5, scheme), **sampling), lambda: scheme.sampler(root_secret(key), vocabulary, 5), 0
    )
    for token in word_tokens()[:6].tolist():
        row.sampler.advance(token, 0.01)
    assert not row.sampler.in_opening
    return row


def test_each_row_gets_its_own_settings():
    logits = 2 * torch.randn(5, 300, generator=torch.Generator().manual_seed(0))
    each = [{}, {"temperature": 0.5}, {"top_k": 7}, {"top_p": 0.8}, {"temperature": 1.5, "top_k": 40, "top_p": 0.9}]
    found = distributions(
        logits.clone(), [RequestSettings(ANY, **own) for own in each], truncate, tempered=False
    ).values
    for row, own, probabilities in zip(logits.numpy(), each, found, strict=True):
        np.testing.assert_allclose(probabilities, Sampling(**own).probabilities(row), rtol=1e-4)


def test_min_p_counts_after_the_temperature_and_neither_is_applied_twice():
    logits, settings = torch.tensor([[4.0, 2.0, 1.0]]).log(), RequestSettings(ANY, temperature=0.5, min_p=0.2, top_k=-1)
    assert distributions(logits.clone(), [settings], truncate, tempered=False).values[0].tolist() == pytest.approx(
        [0.8, 0.2, 0]
    )
    assert distributions(logits, [settings], truncate, tempered=True).values[0].tolist() == pytest.approx(
        [4 / 7, 2 / 7, 1 / 7]
    )


@settings(seeded, max_examples=150)
@given(
    seed=st.integers(0, 999),
    spread=st.sampled_from([0.1, 2, 5]),
    k=st.none() | st.lists(st.sampled_from([2, 50, 1023, 1024, 1500, 3000]), min_size=3, max_size=3),
    p=st.none() | st.lists(st.sampled_from([0.30017, 0.90017, 1.0]), min_size=3, max_size=3),
    with_ties=st.booleans(),
)
def test_narrowing_cuts_where_the_whole_row_would_be_cut(seed, spread, k, p, with_ties):
    logits = spread * torch.randn(3, 3000, generator=torch.Generator().manual_seed(seed))
    logits = logits.round() if with_ties else logits
    logits[2, 9:] = -math.inf
    k, p = k and torch.tensor(k, dtype=torch.int32), p and torch.tensor(p)
    kept, ids = narrowed(top_k_top_p, logits.clone(), k, p)
    kept = kept if ids is None else torch.full_like(logits, -math.inf).scatter(1, ids, kept)
    assert torch.equal(kept, top_k_top_p(logits, k, p))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("width", [GPT2_WIDTH, 70_000])
def test_few_candidates_give_the_token_that_the_whole_vocabulary_would(scheme, width):
    random, sampler = np.random.default_rng(0), opened_row(scheme, "a key").sampler
    for count in [1, 2, 3, 10, 100, 3000] * 10:
        tokens = np.sort(random.choice(width, count, replace=False)).astype(np.int32)
        few, whole, coin = (
            random.dirichlet(np.ones(count)).astype(np.float32),
            np.zeros(width, np.float32),
            random.random(),
        )
        whole[tokens] = few
        assert sampler.draw(few, lambda: coin, tokens) == sampler.draw(whole, lambda: coin)  # noqa: B023


def test_only_the_candidates_leave_the_device_or_meet_the_keyed_function(monkeypatch):
    probabilities = torch.zeros(4, GPT2_WIDTH)
    probabilities[0], probabilities[1, [9, 40_000]], probabilities[2], probabilities[3, 7] = 1e-5, 0.5, math.nan, 1
    sent = {
        place: (len(own), None if ids is None else ids.tolist())
        for place, own, ids in candidates(Columns(probabilities))
    }
    assert sent == {0: (GPT2_WIDTH, None), 1: (2, [9, 40_000]), 3: (1, [7])}

    row, blocks, encrypt = opened_row(TokenScheme(), "a key", top_k=5), [], Prf.encrypt
    monkeypatch.delattr(Prf, "first_words")
    monkeypatch.setattr(Prf, "encrypt", lambda prf, given: blocks.append(given.size // 4) or encrypt(prf, given))
    force_tokens(torch.arange(GPT2_WIDTH)[None] / GPT2_WIDTH, {0: row}, truncate, tempered=True)
    assert blocks == [5]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_over_many_keys_the_forced_token_follows_the_truncated_distribution(scheme):
    sampling = {"temperature": 0.7, "top_k": 8, "top_p": 0.9}
    logits = torch.full((400,), -math.inf)
    logits[::20] = torch.linspace(0, -4, 20)
    batch, rows = logits.repeat(1500, 1), {key: opened_row(scheme, str(key), **sampling) for key in range(1500)}
    force_tokens(batch, rows, partial(narrowed, top_k_top_p), tempered=False)
    counts, expected = (
        np.bincount(list(map(forced, batch)), minlength=400),
        Sampling(**sampling).probabilities(logits.numpy()),
    )
    assert not counts[expected == 0].any()
    assert stats.chisquare(counts[expected > 0], 1500 * expected[expected > 0], sum_check=False).pvalue > 0.001


def test_other_rows_and_broken_ones_are_left_as_they_are():
    logits = torch.tensor([[0.0, 1.0], [-math.inf, -math.inf], [0.5, 2.0]])
    before, rows = logits.clone(), {place: opened_row(TokenScheme(), "a key") for place in (1, 2)}
    force_tokens(logits, rows, truncate, tempered=True)
    assert torch.equal(logits[:2], before[:2])
    assert forced(logits[2]) is not None
