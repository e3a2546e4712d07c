"""Edits that test a watermark. Each takes a text, a share from 0 to 1, other text to draw on, and randomness."""

import re
from collections.abc import Callable

import numpy as np

Edit = Callable[[str, float, str, np.random.Generator], str]


def _words(text: str) -> list[str]:
    """Each word with the space before it."""
    return re.findall(r"\s*\S+", text.rstrip())


def _chosen(count: int, share: float, random: np.random.Generator) -> list[int]:
    """Under one seed, a larger share keeps the smaller share's choices, so a curve over shares is smooth."""
    return [int(place) for place in random.permutation(count)[: round(share * count)]]


def _respell(word: str, spelling: str) -> str:
    return word[: len(word) - len(word.lstrip())] + spelling.strip()


def delete_words(text: str, share: float, other: str, random: np.random.Generator) -> str:
    words = _words(text)
    for place in _chosen(len(words), share, random):
        words[place] = ""
    return "".join(words)


def replace_words(text: str, share: float, other: str, random: np.random.Generator) -> str:
    words, supply = _words(text), other.split()
    for place in _chosen(len(words), share, random):
        words[place] = _respell(words[place], supply[random.integers(len(supply))])
    return "".join(words)


def swap_words(text: str, share: float, other: str, random: np.random.Generator) -> str:
    """Swaps neighbours, so that `share` of the words move."""
    words = _words(text)
    for pair in _chosen(len(words) // 2, share, random):
        first, second = words[2 * pair : 2 * pair + 2]
        words[2 * pair : 2 * pair + 2] = _respell(first, second), _respell(second, first)
    return "".join(words)


def cut_start(text: str, share: float, other: str, random: np.random.Generator) -> str:
    words = _words(text)
    return "".join(words[round(share * len(words)) :])


def cut_end(text: str, share: float, other: str, random: np.random.Generator) -> str:
    words = _words(text)
    return "".join(words[: len(words) - round(share * len(words))])


def bury(text: str, share: float, other: str, random: np.random.Generator) -> str:
    """Surrounds the text until `share` of the words are other text, as far as `other` lasts."""
    supply = _words(other)
    count = min(len(supply), round(len(_words(text)) * share / max(1 - share, 1e-9)))
    parts = "".join(supply[: count // 2]), text, "".join(supply[count // 2 : count])
    return "\n\n".join(part.strip() for part in parts if part)
