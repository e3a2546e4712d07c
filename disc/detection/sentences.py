"""Which sentences of a marked passage carry the mark, which do not, and which are too predictable to tell.

In every scheme, a marked token's plain score exceeds that of chance by about its surprise in nats. A person's sentence
has the surprise without the score. A predictable one has neither, and so says nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from disc.core.arrays import Floats
from disc.detection.marks import LocatedMark
from disc.result import Sentence

# A sentence's ln L, of "marked" against "not", must reach the first or fall to the second.
_MARKED_NATS, _UNMARKED_NATS = 3.0, -1.5
# The reader lacks the prompt, and is more surprised than the writer was. Without a model, the surprise is a guess.
_EXCESS_FOR_SURPRISE, _MOST_SURPRISE = np.array([0.4, 0.8]), 6.0
_EXCESS_FOR_GUESS = np.array([0.5, 1.0, 1.5])


def sentences_of(mark: LocatedMark, seen: Sequence[LocatedMark]) -> tuple[Sentence, ...]:
    """Those that `mark` touches, if its message is read. Of the same mark as it was `seen`, a model's view is best."""
    if mark.message is None or mark.result.plot_data is None:
        return ()
    same = (each for each in seen if each.agrees_with(mark) and 2 * each.shared(mark) > mark.stop - mark.start)
    witness = min([mark, *same], key=lambda each: (not each.detector.uses_model, each.result.log_p))
    return tuple(_judged(witness, mark.view.whole.sentences_in((mark.start, mark.stop))))


def _judged(mark: LocatedMark, spans: Sequence[tuple[int, int]]) -> Iterator[Sentence]:
    test = mark.result.plot_data
    assert test is not None and mark.result.span is not None
    near = slice(*test.places.searchsorted([mark.result.span[0], mark.result.span[1] + 1]))
    test = replace(
        test, places=test.places[near], v=test.v[near], flips=None if test.flips is None else test.flips[near]
    )
    ratios, ends = (
        _log_ratios(mark, test.places, replace(test, log_ratios=None).scores()),
        mark.view.offsets(test.places)[:, 1],
    )
    own = test.scores() if test.log_ratios else None
    for index, span in enumerate(spans):
        first, stop = ends.searchsorted(span, "right").tolist()
        # Its first tokens are seeded by the sentence before, which may be the one that was put in.
        inner = slice(min(first + mark.scheme.context_tokens, stop), stop)
        nats = float(logsumexp(ratios[:, inner].sum(axis=1), b=1 / len(ratios)))
        if max(nats, -np.inf if own is None else own[first:stop].sum()) >= _MARKED_NATS:
            yield Sentence(span, "marked")
        else:  # The first may be the opening, which is sampled without the key.
            yield Sentence(span, "unmarked" if nats <= _UNMARKED_NATS and index else "unclear")


def _log_ratios(mark: LocatedMark, places: np.ndarray, scores: Floats) -> Floats:
    """Each token's ln L, were it marked with each of a few strengths: (strengths, tokens)."""
    assert mark.result.plot_data is not None
    draws = mark.result.plot_data.v.shape[1]
    if expectation := mark.hypothesis.expectation:
        excess = np.outer(_EXCESS_FOR_SURPRISE, np.minimum(expectation.forecast.surprise[places], _MOST_SURPRISE))
    else:
        freedom = mark.view.freedom()[places]
        excess = np.outer(_EXCESS_FOR_GUESS, freedom * max(0.0, (scores - draws).sum()) / max(freedom.sum(), 1))
    tilts = excess / (draws + excess)
    return np.asarray(tilts * scores + draws * np.log1p(-tilts))
