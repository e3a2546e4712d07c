"""Without the watermark, the share of texts with p <= alpha must not exceed alpha."""

from itertools import cycle

import numpy as np
from scipy.stats import binom

import disc
from disc.core.keys import root_secret
from disc.detection.options import DetectOptions
from disc.detection.search import Search
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, HUMAN, toy_text

RHYME = " ".join(f"{n} green bottles hanging on the wall, and if one green bottle should fall," for n in range(9))
TEMPLATE = "\n".join(f"Order {n}: status shipped, carrier unknown, signature required." for n in range(8))


def exceeds(p_values, levels=(0.1, 0.01, 0.001)):
    """The levels at which too many p-values are small."""
    p_values = np.array(p_values)
    return [alpha for alpha in levels if binom.sf((p_values <= alpha).sum() - 1, len(p_values), alpha) < 1e-3]


def passages(count, length=250):
    return [HUMAN[start : start + length] for start in np.linspace(0, len(HUMAN) - length, count, dtype=int)]


def test_p_values_are_honest_to_within_a_factor_of_three(watermark):
    kinds = [
        passages(50),
        [RHYME, TEMPLATE, "The same sentence comes again and again. " * 100],
        [f"Hi Sam,\n\nNews\n> \n> {each.upper()}" for each in passages(50)],
        [toy_text(watermark, 3, name, 50) for name in ("token", "paper")],
    ]
    vocabularies, by_scheme = [load_vocabulary(GPT2)], {"token": [], "paper": []}
    for kind, texts in enumerate(kinds):
        keys = ([root_secret(f"key {kind} {key}")] for key in range(250))
        searches = [
            Search(text, DetectOptions.of(key, vocabularies, None, fpr=0.99)) for key, text in zip(keys, cycle(texts))
        ]
        found = [each.conclude() for each in searches]
        assert exceeds([each.p_value for each in found]) == []
        assert all(mark.message is None for each in found for mark in each.marks)
        for scheme, p_values in by_scheme.items():
            # Named alone, a scheme would have the whole rate, and so half of this p-value.
            own = (
                [each.result.log_p for each in s.findings if each.hypothesis.scheme.name == scheme] for s in searches
            )
            p_values += [np.exp(min(log_ps)) / 2 for log_ps in own]
            assert exceeds(p_values[-250:]) == []
    # The token scheme splits its rate among tests of which only one is near exact, and so has slack to spare.
    for scheme, slack in (("token", 2.5), ("paper", 1)):
        p_values = np.array(by_scheme[scheme]) / slack
        assert (exceeds(p_values, [0.04]), exceeds(p_values / 3, [0.04])) == ([], [0.04])


def test_the_check_rejects_p_values_that_ignore_the_search():
    found = [disc.Watermark(f"key {key}", GPT2).detect(text, scheme="paper") for key, text in enumerate(passages(50))]
    assert exceeds([10 ** each.start_curve.log10_p.min() for each in found]) == [0.1, 0.01, 0.001]
