import numpy as np
from scipy import stats as distributions

from disc.core.keys import root_secret
from disc.core.prf import Prf, pack_contexts, to_unit

CONTEXT = bytes(range(12))


def test_prf_is_uniform_and_strictly_inside_the_unit_interval():
    words = Prf(root_secret("key")).first_words(CONTEXT, 100_000)
    assert distributions.kstest(to_unit(words), "uniform").pvalue > 1e-3
    assert 0 < to_unit(0) < to_unit(2**32 - 1) < 1


def test_prf_gives_the_same_words_by_every_route():
    prf, contexts = Prf(root_secret("key")), pack_contexts(CONTEXT)
    words, indices = prf.first_words(CONTEXT, 70_001), [0, 1, 1023, 70_000]
    assert [prf.word(CONTEXT, index) for index in indices] == words[indices].tolist()
    assert prf.words(contexts, np.array([indices]))[0].tolist() == words[indices].tolist()
    assert prf.word_runs(contexts, 256, 96)[0].tolist() == words[256:352].tolist()
