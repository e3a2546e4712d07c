"""The distribution that a row is drawn from, and how little of it leaves the device."""

import math
from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from disc import IdScheme, PaperScheme, TokenScheme
from disc.core.keys import root_secret
from disc.core.prf import Prf
from disc.integrations.vllm import logits as stages
from disc.integrations.vllm.logits import distributions, force_tokens, narrowed, shortlist_rows
from disc.integrations.vllm.marking import Marking
from disc.integrations.vllm.requests import RequestSettings, Row, uniforms_for
from disc.models.sampling import Sampling
from disc.text.vocabulary import load_vocabulary
from tests.integrations.vllm.stand_ins import forced, top_k_top_p, truncate
from tests.support import GPT2, GPT2_WIDTH, seeded, word_tokens

SCHEMES = [TokenScheme(), PaperScheme(), IdScheme()]
ANY = Marking(5, TokenScheme())


def opened_row(scheme, key, message=5, seed=0, **sampling):
    """Its next draw is keyed."""
    new_sampler = partial(scheme.sampler, root_secret(key), load_vocabulary(GPT2), message)
    row = Row(RequestSettings(Marking(message, scheme), **sampling), new_sampler, seed, hash((key, scheme.name)))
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


def test_few_candidates_leave_the_device_and_all_rows_meet_the_keyed_function_at_once(monkeypatch):
    logits = torch.full((5, GPT2_WIDTH), -math.inf)
    logits[0], logits[1, [9, 40_000]], logits[2], logits[4, 3] = 0, 0, math.nan, 0
    logits[3, :10_000], logits[3, 7] = 0, 6
    rows = [opened_row(TokenScheme(), "a key") for _ in logits]
    sent = shortlist_rows(logits.clone(), list(range(5)), rows, uniforms_for(rows), truncate, tempered=True).candidates
    assert (sent.counts.tolist(), sent.tokens.tolist()) == ([0, 2, 0, 1, 1], [9, 40_000, 7, 3])
    assert sent.rest[[0, 1, 3]] == pytest.approx([1, 0, 9999 / (9999 + math.exp(6))], rel=1e-4)

    calls, encrypt = [], Prf.encrypt
    monkeypatch.delattr(Prf, "first_words")
    monkeypatch.setattr(Prf, "encrypt", lambda prf, given: calls.append(given.size // 4) or encrypt(prf, given))
    many = {place: opened_row(TokenScheme(), "a key", top_k=5) for place in range(100)}
    force_tokens(torch.arange(2000.0).repeat(100, 1) / 2000, many, truncate, tempered=True)
    assert (len(calls), max(calls)) == (4, 500)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_rows_that_are_drawn_together_get_the_tokens_that_the_writer_would_pick(scheme):
    messages = {"token": ["a", "Ada Lovelace", 7, bytes(32)], "paper": [0, 3, 9, 15], "id": ["Ada", "Ben", 1, 2]}
    rows = {place: opened_row(scheme, "a key", messages[scheme.name][place % 4]) for place in range(150)}
    logits, random = torch.full((150, GPT2_WIDTH), -math.inf), np.random.default_rng(0)
    for place, row in rows.items():
        row.sampler.advance(int(word_tokens()[place + 6]), 0.5)
        logits[place, random.choice(GPT2_WIDTH, 1 + place, replace=False)] = torch.tensor(
            random.random(1 + place)
        ).float()
    alone = [row.sampler.choose(logits[place].softmax(0).numpy()) for place, row in rows.items()]
    force_tokens(logits, rows, truncate, tempered=True)
    assert list(map(forced, logits)) == alone


@pytest.mark.parametrize(("scheme", "is_keyed"), [*((each, True) for each in SCHEMES), (TokenScheme(), False)])
def test_candidates_and_the_rest_keep_their_chances(scheme, is_keyed, monkeypatch):
    monkeypatch.setattr(stages, "LEAST_CHANCE", 0.1)
    tokens = [3, 40, 511, 512, 700, 1023, 1024, 1099]  # On both sides of a block's edge, and in the short last one.
    chances, logits = np.array([0.3, 0.09, 0.02, 0.05, 0.2, 0.08, 0.19, 0.07]), torch.full((1100,), -math.inf)
    logits[tokens] = torch.tensor(chances).float().log()
    rows = {seed: opened_row(scheme, str(seed), seed=seed) for seed in range(6000)}
    for row in () if is_keyed else rows.values():
        row.sampler.discard_draw()
    force_tokens(batch := logits.repeat(6000, 1), rows, truncate, tempered=True)
    drawn = list(map(forced, batch))
    assert [row.record.probabilities[0] for row in rows.values()] == pytest.approx(
        logits[drawn].exp().tolist(), rel=1e-4
    )
    assert stats.chisquare(np.bincount(drawn)[tokens], 6000 * chances).pvalue > 0.001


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
