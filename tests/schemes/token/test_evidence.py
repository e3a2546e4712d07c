"""The search runs on whatever `Evidence` it is given."""

import numpy as np
import pytest

from disc import TokenScheme
from disc.core.keys import root_secret
from disc.core.stats import score
from disc.schemes.token.evidence import Likelihood, LogRatios, Tilted
from disc.schemes.token.keyed_numbers import KeyedNumbers, PairNumbers
from disc.schemes.token.lanes import CHECK_LANE, Lanes
from disc.text.views import views_of
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, mostly_forced_text, toy_text

TILT = 0.75


class Knowing(Likelihood):
    """A likelihood ratio that knows, as a model would, which tokens were real choices."""

    def __init__(self, chosen):
        self.chosen = chosen

    def scores(self, places, v):
        return self.chosen[places] * (TILT * score(v) + np.log1p(-TILT))


@pytest.mark.parametrize("seed", range(3))
def test_a_likelihood_reads_what_the_plain_score_cannot(watermark, seed):
    text, chosen = mostly_forced_text(watermark, b"hello", "token", choices=90, options=100, every=25, seed=seed)
    root, view = root_secret("the test key"), views_of(load_vocabulary(GPT2), text)[0]
    plain = TokenScheme().find(root, view)
    assert not (plain.guess and plain.guess.sure)

    found = TokenScheme().find(root, view, Knowing(chosen))
    assert (found.guess.message, found.guess.sure) == (b"hello", True)
    assert found.log_p < -40
    assert found.span[1] - found.span[0] > 0.8 * len(chosen)
    assert TokenScheme().find(root, view, Knowing(np.roll(chosen, 1))).log_p > np.log(1e-3)


def test_the_check_lane_asks_the_evidence_too(watermark):
    root, view = root_secret("the test key"), views_of(load_vocabulary(GPT2), toy_text(watermark, "hello"))[0]
    numbers = KeyedNumbers.of(view.scorable(3), Lanes(root, 3))
    heeded = np.ones(len(view.tokens), bool)
    assert TokenScheme().find(root, view, Knowing(heeded)).guess.sure
    heeded[numbers.places[numbers.lane == CHECK_LANE]] = False
    guess = TokenScheme().find(root, view, Knowing(heeded)).guess
    assert (guess.message, guess.sure) == ("hello", False)


@pytest.mark.parametrize(("tokens", "width"), [(0, 256), (1, 1), (23, 256)])
def test_the_general_pair_table_agrees_with_the_fast_one(tokens, width):
    left, right = np.random.default_rng(0).integers(2**32, size=(2, tokens, 256), dtype=np.uint32)
    pair = PairNumbers(np.arange(tokens), left[:, :width], right)
    tilted = Tilted(np.resize(np.float32([0.2, 0.7, 0.7]), tokens))
    assert LogRatios.pair_table(tilted, pair) == pytest.approx(tilted.pair_table(pair), abs=0.01)
