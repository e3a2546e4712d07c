"""Letters swapped for their twins in another script, by the confusables of Unicode's standard UTS #39."""

from functools import lru_cache

import numpy as np
import regex
from confusable_homoglyphs.categories import alias
from confusable_homoglyphs.confusables import confusables_data

from disc.text.cleaning import Cleaned
from disc.text.repairs.stretches import crowded

_WORD = regex.compile(r"\p{L}+")
_NO_SCRIPT = {"COMMON", "INHERITED", "Unknown"}
# Real Russian has a slip of the keyboard now and then, and real science its "TNFα".
_LEAST_MIXED, _WINDOW = 4, 60


def restore(source: Cleaned) -> Cleaned:
    """Where words mix scripts, each is spelled in one. A word that could be in either follows its neighbours."""
    scripts = set() if source.text.isascii() else _scripts_of(source.text)
    if len(scripts) < 2:
        return source
    words = _WORD.findall(source.text)
    mixed = (word for word in set(words) if not word.isascii() and len(_scripts_of(word)) > 1)
    suspect = {word for word in mixed if _possible_scripts(word, scripts)}
    affected = crowded(np.array([word in suspect for word in words]), _LEAST_MIXED, _WINDOW)
    if not affected.any():
        return source

    possible = {word: _possible_scripts(word, scripts) for word in set(words)}
    telling = [possible[word][0] if len(possible[word]) == 1 else None for word in words]
    neighbours = zip(_latest(telling), _latest(telling[::-1])[::-1], strict=True)
    edits = []
    for match, is_affected, around in zip(_WORD.finditer(source.text), affected.tolist(), neighbours, strict=True):
        word, wanted = match[0], [script for script in around if script] or ["LATIN"]
        # Between two scripts, a word that is all in one stays as it is.
        fitting = [script for script in wanted if script in possible[word]]
        if is_affected and fitting and (word in suspect or len(set(wanted)) == 1):
            edits.append((match.start(), match.end(), "".join(_twins(each).get(fitting[0], each) for each in word)))
    return source.edited(edits)


def _latest(scripts: list[str | None]) -> list[str | None]:
    latest = None
    return [latest := script or latest for script in scripts]


def _scripts_of(text: str) -> set[str]:
    return {_script(each) for each in set(text) if each.isalpha()} - _NO_SCRIPT


def _possible_scripts(word: str, scripts: set[str]) -> list[str]:
    twins = [_twins(letter) for letter in set(word) if _script(letter) not in _NO_SCRIPT]
    return [script for script in sorted(scripts | {"LATIN"}) if all(script in each for each in twins)]


@lru_cache(maxsize=1 << 16)
def _script(letter: str) -> str:
    return str(alias(letter))


@lru_cache(maxsize=1 << 16)
def _twins(letter: str) -> dict[str, str]:
    """The letter in each script that has its shape: of the same case if possible, and else the most basic."""

    def listed(character: str) -> set[str]:
        return {entry["c"] for entry in confusables_data.get(character, ())}

    # The data links each character to its prototype, and each prototype to all its characters.
    near = listed(letter) | listed(f"\u200e{letter}\u200e")  # It wraps those that run from right to left.
    shapes = {each.strip("\u200e") for each in near.union(*map(listed, near))}
    letters = [each for each in shapes if len(each) == 1 and each.isalpha()]
    # With its phonetic signs, Latin could spell almost any word.
    letters = [each for each in letters if each.isascii() or _script(each) != "LATIN"]
    worst_first = sorted(letters, key=lambda each: (each.isupper() != letter.isupper(), each), reverse=True)
    return {_script(each): each for each in [*worst_first, letter]}
