"""The search runs on whatever `Evidence` it is given."""

import numpy as np
import pytest

from disc import PaperScheme
from disc.core.keys import root_secret
from disc.core.prf import to_unit
from disc.schemes.paper.evidence import Evidence
from disc.text.views import views_of
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, mostly_forced_text


class Likelihood(Evidence):
    """A likelihood ratio that knows, as a model would, which tokens were real choices."""

    def __init__(self, chosen):
        self.chosen = chosen

    def totals(self, numbers, shifts):
        kept = self.chosen[numbers.places]
        y, flips = (each.reshape(len(kept), -1)[kept].ravel() for each in (numbers.y, numbers.flips))
        return np.log(np.where(to_unit((y - shifts[:, None]) ^ flips) < 0.5, 1.6, 0.4)).sum(axis=1)

    def log_tail(self, count, total):
        return np.minimum(-total, 0.0)

    log_likelihoods = totals


@pytest.mark.parametrize("search", ["coarse-to-fine", "exhaustive"])
def test_a_likelihood_reads_what_the_plain_score_cannot(watermark, search):
    scheme = PaperScheme(search=search)
    text, chosen = mostly_forced_text(watermark, 11, scheme, choices=40, options=2000, every=50)
    root, view = root_secret("the test key"), views_of(load_vocabulary(GPT2), text)[0]
    assert not scheme.find(root, view).guess.sure

    found = scheme.find(root, view, Likelihood(chosen))
    assert (found.guess.message, found.guess.sure) == (11, True)
    assert scheme.find(root, view, Likelihood(np.roll(chosen, 1))).log_p > np.log(1e-3)
