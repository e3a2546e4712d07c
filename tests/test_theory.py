import numpy as np
import pytest
from scipy import stats

from disc import theory
from disc.core.prf import to_words
from disc.core.stats import score_threshold
from disc.schemes.paper.binary import bit_score, choose_bit


def simulated_scores(p_one, delta, shape, seed=0):
    random = np.random.default_rng(seed)
    y = random.integers(2**32, size=shape, dtype=np.uint32)
    bits = choose_bit(random.random(shape) if p_one is None else p_one, y, to_words(0.6875))
    return bit_score(bits, y, to_words(0.6875 + delta))


@pytest.mark.parametrize(("entropy", "exact", "approximate"), [(1, 961, 1226), (2, 242, 307), (4, 62, 77)])
def test_minimum_length_without_an_opening(entropy, exact, approximate):
    assert theory.minimum_length(entropy) == exact
    assert theory.minimum_length(entropy, exact=False) == approximate


@pytest.mark.parametrize("exact", [True, False])
def test_each_search_costs_length(exact):
    lengths = [theory.minimum_length(2, algorithm=name, exact=exact) for name in ("zero-bit", "opening", "disc")]
    assert lengths == sorted(set(lengths))
    assert theory.minimum_length(2, algorithm="disc", message_bits=0, exact=exact) == lengths[1]


@pytest.mark.parametrize(("algorithm", "messages"), [("zero-bit", 1), ("opening", 1), ("disc", 16)])
def test_minimum_length_is_enough_in_simulation_and_errs_on_the_safe_side(algorithm, messages):
    p_one = 0.0686
    entropy = 16 * (theory.expected_score(p_one) - 1)
    tokens = theory.minimum_length(float(entropy), algorithm=algorithm, fnr=0.05)

    def miss_rate(bits):
        searched = 1 if algorithm == "zero-bit" else messages * (bits + 160)
        return np.mean(
            simulated_scores(p_one, 0, (3000, bits)).sum(axis=1) < score_threshold(bits, np.log(1e-3 / searched))
        )

    assert miss_rate(16 * tokens) < 0.035
    assert miss_rate(int(0.75 * 16 * tokens)) > 0.05


def test_uniform_p_gives_the_papers_moments():
    assert theory.expected_score() == pytest.approx(1.5, abs=1e-5)
    assert theory.score_variance() == pytest.approx(1.25, abs=1e-5)


@pytest.mark.parametrize("p_one", [None, 0, 0.1, 0.7, 1])
@pytest.mark.parametrize("delta", [-0.45, -0.2, 0, 0.05, 0.3, 0.8])
def test_closed_forms_agree_with_simulation(p_one, delta):
    scores = simulated_scores(p_one, delta, 300_000)
    assert theory.expected_score(p_one, delta) == pytest.approx(scores.mean(), abs=0.01)
    assert theory.score_variance(p_one, delta) == pytest.approx(scores.var(), abs=0.03)


def test_the_papers_variance_bound_is_loose():
    assert theory.score_variance(np.linspace(0, 1, 1001)).max() == pytest.approx(1.44, abs=0.005)


@pytest.mark.parametrize(
    "options", [{"entropy": 0}, {"entropy": 12}, {"fpr": 0.9}, {"fnr": 0}, {"vocabulary_size": 1}, {"algorithm": "x"}]
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        theory.minimum_length(**{"entropy": 1} | options)


def test_the_papers_experiment():
    one_bit, four_bits = theory.bit_error_rates(1, 6, seed=0), theory.bit_error_rates(4, 20, seed=0)
    assert (one_bit.shape, four_bits.shape) == ((6,), (20,))
    assert one_bit[5] <= 3e-4
    assert four_bits[19] <= 1e-4


def test_error_rates_land_near_independent_values():
    # The independent values have the sampling error of 10,000 runs; ours should add little to it.
    four_bits = theory.bit_error_rates(4, 10, 100_000, seed=0)
    assert four_bits[1] == pytest.approx(0.14, abs=0.01)
    assert four_bits[5] == pytest.approx(0.013, abs=0.002)
    assert four_bits[9] == pytest.approx(0.0014, abs=0.0007)


def test_a_seed_repeats_the_experiment_and_every_run_counts():
    first, again, other = (theory.bit_error_rates(3, 2, 701, seed=seed) for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    assert first * 3 * 701 == pytest.approx(np.round(first * 3 * 701))


@pytest.mark.parametrize(
    "bad", [{"message_bits": 0}, {"message_bits": 17}, {"tokens": 0}, {"tokens": 2.5}, {"runs": 0}, {"seed": -1}]
)
def test_a_bad_setting_of_the_experiment_is_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be a whole number"):
        theory.bit_error_rates(**{"message_bits": 1, "tokens": 2} | bad)


def test_the_entropy_of_an_opening_is_the_papers_mean_over_its_bits():
    random, width, bits = np.random.default_rng(0), 300, 9
    distributions = random.dirichlet(np.full(width, 0.1), 7)
    tokens = [int(random.choice(width, p=each)) for each in distributions]
    codes, entropies = [format(token, f"0{bits}b") for token in range(width)], []
    for distribution, token in zip(distributions, tokens, strict=True):
        for known in range(bits):
            prefix = codes[token][:known]
            under, one = (
                distribution[[code.startswith(start) for code in codes]].sum() for start in (prefix, prefix + "1")
            )
            entropies.append(stats.bernoulli(one / under).entropy())
    assert theory.entropy_from_opening(distributions, tokens) == pytest.approx(bits * np.mean(entropies))


def test_on_average_a_tokens_bits_have_its_entropy():
    distribution = np.random.default_rng(1).dirichlet(np.ones(37))
    estimates = [theory.entropy_from_opening([distribution], [token]) for token in range(37)]
    assert distribution @ estimates == pytest.approx(stats.entropy(distribution))


@pytest.mark.parametrize(
    ("tokens", "words"), [([], "at least one"), ([0, 0], "each"), ([1], "no chance"), ([2], "token")]
)
def test_an_impossible_opening_is_refused(tokens, words):
    with pytest.raises(ValueError, match=words):
        theory.entropy_from_opening([np.array([1.0, 0.0])], tokens)
