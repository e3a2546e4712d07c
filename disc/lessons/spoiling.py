"""Which tokens of an edited text have lost their mark. It needs no key, since contexts seed the keyed numbers."""

import numpy as np

from disc.core.arrays import Indices, Positions
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.views import TokenizedView, views_of
from disc.text.vocabulary import Vocabulary

# Unrelated texts share a stock phrase now and then.
_LEAST_SHARE_KEPT = 0.1


def spoiled_tokens(
    vocabulary: Vocabulary, scheme: Scheme, original: str, found: Detection, edited: str
) -> Positions | None:
    """Their (start, stop) in `edited`, or None if that is another text. `found` is the verdict on `original`.

    Words that are merely added before or after the mark spoil nothing.
    """
    before, after = (_view(vocabulary, text, found, original) for text in (original, edited))
    (old_places, old), (places, new) = (_seeded(each, scheme.context_tokens) for each in (before, after))
    stops = before.offsets(old_places)[:, 1]
    marked = [any(start < stop <= end for start, end in (mark.span for mark in found.marks)) for stop in stops.tolist()]
    rank = {pair: place for place, pair in enumerate(pair for pair, kept in zip(old, marked, strict=True) if kept)}
    kept = np.array([pair in rank for pair in new], bool)
    if kept.sum() < max(1, _LEAST_SHARE_KEPT * min(len(rank), len(new))):
        return None
    first, last = np.flatnonzero(kept)[[0, -1]].tolist()
    inside = slice(max(0, first - rank[new[first]]), last + len(rank) - rank[new[last]])
    if scheme.is_seeded_by_opening() and not _keeps_opening(before, found, after):
        kept[:] = False
    known = set(old)  # What was never marked cannot be spoiled.
    lost = ~kept & np.array([pair in rank or pair not in known for pair in new], bool)
    return after.offsets(places[inside][lost[inside]])


def _view(vocabulary: Vocabulary, text: str, found: Detection, original: str) -> TokenizedView:
    """Cleaned or as given, whichever the original was read in."""
    cleaned = views_of(vocabulary, original)[0]
    views = [view for view in views_of(vocabulary, text) if not view.undone]
    return views[0 if len(cleaned.tokens) == len(found.tokens.scores) else -1]


def _seeded(view: TokenizedView, context_tokens: int) -> tuple[Indices, list[tuple[bytes, int]]]:
    scorable = view.scorable(context_tokens)
    return scorable.places, list(zip(map(bytes, scorable.contexts), scorable.tokens.tolist(), strict=True))


def _keeps_opening(before: TokenizedView, found: Detection, after: TokenizedView) -> bool:
    if found.span is None or found.start_curve is None:
        return True
    last = min(found.start_curve.best_start, len(before.tokens)) - 1
    first = min(int(before.offsets()[:, 1].searchsorted(found.span[0], "right")), last)
    opening = before.cleaned.text[before.ranges[first, 0] : before.ranges[last, 1]]
    return " ".join(opening.split()) in " ".join(after.cleaned.text.split())
