"""A reader's p-value holds only if each table, as it is used, integrates to at most 1 over v."""

from dataclasses import replace

import numpy as np
import pytest

from disc.core.keys import root_secret
from disc.schemes.likelihood import Expectation
from disc.schemes.paper.evidence import BitLikelihood, bit_chances
from disc.schemes.paper.keyed_numbers import KeyedNumbers as KeyedBits
from disc.schemes.token.evidence import LogRatios, RaceLikelihood, Tilted
from disc.schemes.token.keyed_numbers import KeyedNumbers, PairNumbers
from disc.schemes.token.lanes import Lanes
from disc.schemes.token.trust import trusts
from disc.text.forecast import Forecast
from disc.text.views import views_of
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, HUMAN, random_forecast

EVERY_V = (np.arange(1 << 13, dtype=np.uint32) << 19) + 12345
MODELS = pytest.mark.parametrize(("spread", "prompted"), [(0.5, False), (4, False), (4, True), (300, True)])


@pytest.fixture(scope="module")
def view():
    return views_of(load_vocabulary(GPT2), HUMAN[:200])[0]


def race(view, expectation, key="key", degree=0):
    numbers = KeyedNumbers.of(view.scorable(3), Lanes(root_secret(key), 3))
    trust = replace(trusts(expectation, 3)[degree], weights=np.full(len(view.tokens), 0.95))
    return numbers, RaceLikelihood(numbers.lanes.race, view.scorable(3), expectation.forecast, trust)


@MODELS
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_each_tokens_likelihood_integrates_to_one(view, spread, prompted, degree):
    numbers, likelihood = race(view, Expectation(random_forecast(view.tokens, 0, spread), prompted), "k", degree)
    ratios = np.exp(likelihood.scores(numbers.places, np.repeat(EVERY_V[:, None], len(numbers), axis=1)))
    assert ratios.max() > 2
    assert 0.9999 < ratios.mean(axis=0).min() <= ratios.mean(axis=0).max() <= 1


@MODELS
def test_each_bits_likelihood_integrates_to_one(view, spread, prompted):
    expectation, count = Expectation(random_forecast(view.tokens, 0, spread), prompted), len(view.tokens)
    likelihood = BitLikelihood(view.tokens, 16, expectation, np.ones(count))
    rows = np.arange(likelihood._rows.max() + 1)
    ratios = np.exp(likelihood._densities.log_at(rows, np.repeat(EVERY_V[:, None], len(rows), axis=1)), dtype=float)
    assert ratios.max() > 2
    assert 0.9999 < ratios.mean(axis=0).min() <= ratios.mean(axis=0).max() <= 1

    y, flips = np.random.default_rng(0).integers(2**32, size=(2, count, 16), dtype=np.uint32)
    flips = np.where(flips % 2, np.uint32(0), np.uint32(2**32 - 1))
    [total] = likelihood.totals(KeyedBits(np.arange(count), y.ravel(), flips.ravel()), np.uint32([7 << 28]))
    assert total == pytest.approx(likelihood.token_scores(np.arange(count), (y - (7 << 28)) ^ flips).sum(), abs=0.01)


@pytest.mark.parametrize("tilt", [0.05, 0.4])
def test_the_plain_decoders_density_integrates_to_one(tilt):
    v = np.arange(1 << 11, 1 << 32, 1 << 12, dtype=np.uint32)[:, None]
    assert np.exp(Tilted(np.float32([tilt])).scores(np.array([0]), v)).mean() == pytest.approx(1, abs=1e-3)


def test_a_table_knows_the_gaps_but_not_its_own_tokens_number(view):
    expectation = Expectation(random_forecast(view.tokens), prompted=True)
    pairs = (race(view, expectation, f"key {key}") for key in range(150))
    ratios = np.exp([likelihood.scores(numbers.places, numbers.y) for numbers, likelihood in pairs])
    assert np.minimum(ratios, 20).mean() < 1.1
    assert (ratios > 5).mean() < 1 / 5


def test_the_fast_pair_table_is_the_sum_of_the_scores(view):
    numbers, likelihood = race(view, Expectation(random_forecast(view.tokens), prompted=False))
    left, right = np.random.default_rng(0).integers(2**32, size=(2, 12, 256), dtype=np.uint32)
    pair = PairNumbers(numbers.places[:12], left, right)
    assert likelihood.pair_table(pair) == pytest.approx(LogRatios.pair_table(likelihood, pair), abs=1e-3)


def test_a_tokens_bits_multiply_to_its_chance(view):
    forecast = random_forecast(view.tokens)
    assert bit_chances(view.tokens, 16, forecast).prod(axis=1) == pytest.approx(forecast.chances[:, 0], rel=1e-4)


def sampled_forecast(temperature, top_k=200, count=300):
    random = np.random.default_rng(0)
    logits = -np.sort(-2.5 * random.standard_normal((count, 200), np.float32), axis=1)
    tokens = (logits[:, :top_k] / temperature + random.gumbel(size=(count, top_k))).argmax(axis=1)
    return Forecast.of(logits, tokens)


@pytest.mark.parametrize("temperature", [0.5, 0.7, 1.2])
def test_the_temperature_is_found_from_the_text(temperature):
    forecast = sampled_forecast(temperature)
    error = {each: abs(forecast.chances - forecast.at(each)).mean() for each in (0.5, 0.7, 1.0, 1.2)}
    assert min(error, key=error.get) == temperature


def test_a_cut_tail_is_found_from_the_text():
    whole, cut = (sampled_forecast(1.0, top_k).chances[:, 12:].sum(axis=1).mean() for top_k in (200, 8))
    assert cut < whole / 3


def test_a_surprise_spoils_its_own_context_and_the_next_two():
    logits = np.tile(np.float32([0, -1, -30]), (200, 1))
    tokens = np.arange(200) % 2
    tokens[150] = 2
    marked = Expectation(Forecast.of(logits, tokens), prompted=False).marked_chances(3)
    assert marked[:3].max() < 0.2
    assert marked[150:153].max() < 0.5 < 0.9 < marked[[149, 153]].min()
