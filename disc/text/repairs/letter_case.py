"""Text put into capitals, small letters, title case or random case, back into the case that a model would write."""

import numpy as np
import regex

from disc.core.arrays import Indices, Mask
from disc.text.cleaning import Cleaned, code_points
from disc.text.repairs.stretches import crowded
from disc.text.vocabulary import Vocabulary

# "DON'T" is one word, and none starts at its "T".
_WORD = regex.compile(r"(?<!\p{Cased}['’])\p{Cased}+(?:['’]\p{Cased}+)*")
_SENTENCE_START = regex.compile(r"(?:\A|\n\s?\n|[.!?][\"'”’)*]{0,3}\s|\n[-*•#])[\s\"'“‘(*#]{0,8}(?=\p{Cased})")
_STEM = regex.compile(r"\p{Cased}+")
_WINDOW = 40
# Of so many words in a row, how many must have a capital. A list of names has as many, but few short words.
_LEAST_CAPITALISED, _LEAST_SHORT = 34, 7
_LEAST_WITH_INNER_CAPITALS = 14
# One long sentence has no capitals either, so small letters need more words, and sentences that start small.
_SMALL_WINDOW, _LEAST_SMALL_SENTENCES = 80, 2
_NO_LETTER, _SMALL, _CAPITAL, _UNCASED = range(4)


def restore(vocabulary: Vocabulary, source: Cleaned) -> Cleaned:
    """The text with its odd stretches in ordinary case."""
    text = source.text
    starts, with_capitals, all_small = _odd_words(text)
    if not (with_capitals.any() or all_small.any()):
        return source
    openers = {each.end() for each in _SENTENCE_START.finditer(text)}
    small_sentences = sum(text[start].islower() for start in openers.intersection(starts[all_small].tolist()))
    affected = starts[with_capitals | (all_small & (small_sentences >= _LEAST_SMALL_SENTENCES))].tolist()
    words = [word for start in affected if (word := _WORD.match(text, start))]
    usual, edits = _usual_forms(vocabulary, {word[0].lower() for word in words}), []
    for word in words:
        form = usual[word[0].lower()]
        edits.append((word.start(), word.end(), form[:1].upper() + form[1:] if word.start() in openers else form))
    return source.edited(edits)


def _odd_words(text: str) -> tuple[Indices, Mask, Mask]:
    """Where each word starts, which lie among too many capitals, and which among none."""
    codes = code_points(text)
    kind_of = np.zeros(int(codes.max(initial=0)) + 1, np.uint8)
    for each in set(text):
        kind_of[ord(each)] = _SMALL if each.islower() else _CAPITAL if each.isupper() else _UNCASED * each.isalpha()
    kinds = kind_of[codes]
    edges = np.flatnonzero(np.diff(kinds != _NO_LETTER, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    capitals = np.flatnonzero(kinds == _CAPITAL)
    counts, leads = capitals.searchsorted(stops) - capitals.searchsorted(starts), kinds[starts]
    short = (counts > 0) & np.isin(stops - starts, (2, 3))
    with_capitals = crowded(counts > 0, _LEAST_CAPITALISED, _WINDOW)
    if with_capitals.any():
        with_capitals &= crowded(short & with_capitals, _LEAST_SHORT, _WINDOW)
    with_capitals |= crowded((counts > (leads == _CAPITAL)) & (leads != _UNCASED), _LEAST_WITH_INNER_CAPITALS, _WINDOW)
    least_small = min(_SMALL_WINDOW, max(_WINDOW, len(starts)))
    return starts, with_capitals, crowded((counts == 0) & (leads == _SMALL), least_small, _SMALL_WINDOW)


def _usual_forms(vocabulary: Vocabulary, words: set[str]) -> dict[str, str]:
    """A tokenizer has a token for "London" and "AI", but none or a later one for "london" and "ai"."""
    stems = {word: match[0] if (match := _STEM.match(word)) else word for word in words}
    ordered = sorted(set(stems.values()))
    forms = [f" {form}" for stem in ordered for form in (stem, stem.capitalize(), stem.upper())]
    tokens, ranges = vocabulary.encode("".join(forms))
    owners = np.cumsum([len(form) for form in forms], dtype=int).searchsorted(ranges[:, 1])
    counts, ids = (np.bincount(owners, each, len(forms))[: len(forms)].reshape(-1, 3) for each in (None, tokens))
    best = np.where(counts == 1, ids, np.inf)
    choices = np.where(np.isfinite(best).any(axis=1), best.argmin(axis=1), counts[:, :2].argmin(axis=1)).tolist()
    usual = {stem: forms[3 * row + choices[row]][1:] for row, stem in enumerate(ordered)}
    return {word: usual[stem] + word[len(stem) :] for word, stem in stems.items()}
