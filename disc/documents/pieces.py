"""A text that is stored as many short strings: a saved stream of an answer, a list of tokens, a notebook's lines.

No format is known by name. Such strings share a key, and unlike a table's cells they have the spaces at their ends.
"""

import re
from collections import defaultdict
from itertools import pairwise

Span = tuple[int, int]

PROSE = re.compile(r"(?<!\w)(?:\w++[,.]? ){8}|[\u0e00-\u0eff\u3000-\u9fff]{24}|(?:\\u\w{4} ?){24}")
_VALUE_END = re.compile(r"""["'](?:,|\s*+[}\])])""")
# As JSON writes them, or Python prints them. One that a colon follows is a key.
_STRING = re.compile(r"""(?<![^\s:=,\[{])(?:"((?:[^"\\\n]++|\\.)*+)"|'((?:[^'\\\n]++|\\.)*+)')(?=,|\s*+([:}\])]))""")
_KEY = re.compile(r"""(?:\b(\w++)["']?\s*+[:=]|\[)[\s\[]*+\Z""")
_KEY_CHARACTERS = 80
_SPACE = r"(?:[ ĠĊ▁]|\\n|\\u(?:0120|010[aA]|2581))"
_SPACE_FIRST, _SPACE_LAST = re.compile(_SPACE), re.compile(rf"{_SPACE}\Z")
# Thai, Chinese and Japanese have no spaces, but a token of theirs is shorter than any sentence.
_UNSPACED_TOKEN = re.compile(r"(?:[\u0e00-\u0eff\u3000-\u9fff]|\\u(?:0[eE]|[3-9].)..){1,4}")
_FEWEST_PIECES, _FEWEST_UNSPACED = 4, 32
_SAMPLE_CHARACTERS = 1 << 16


def find_pieces(text: str) -> list[list[Span]]:
    """The insides of the strings that make up each such text, still escaped. All are in order."""
    if not _VALUE_END.search(text):
        return []
    by_key: defaultdict[str, list[Span]] = defaultdict(list)
    key, done = "", 0
    for string in _STRING.finditer(text):
        if string[3] == ":":
            continue
        start, stop = string.start() + 1, string.end() - 1
        if text[done : string.start()].strip() != ",":  # Else it is the next item of a list.
            named = _KEY.search(text[max(done, string.start() - _KEY_CHARACTERS) : string.start()])
            key = (named[1] or "[") if named else ""
        done = string.end()
        if key and start < stop:
            by_key[key].append((start, stop))
    runs: list[list[Span]] = []
    for spans in by_key.values():
        # Reasoning comes before the answer. What comes between its pieces is their log-probabilities.
        if (not runs or runs[-1][-1] < spans[0]) and _run_on([text[start:stop] for start, stop in spans]):
            runs.append(spans)
    return runs


def is_stream(text: str) -> bool:
    """Whether it has a piece for every few lines, and hardly a line with a sentence, as a table's rows would have."""
    sample = text[:_SAMPLE_CHARACTERS]
    if not (pieces := sum(map(len, find_pieces(sample)))):
        return False
    lines = sample.splitlines()
    return 8 * pieces > len(lines) > 1 and 8 * sum(bool(PROSE.search(line)) for line in lines) < pieces


def _run_on(strings: list[str]) -> bool:
    if len(strings) < _FEWEST_PIECES or len(set(strings)) < min(len(strings) / 2, _FEWEST_UNSPACED):
        return False
    spaced = sum(bool(_SPACE_LAST.search(one[-6:]) or _SPACE_FIRST.match(two)) for one, two in pairwise(strings))
    unspaced = sum(bool(_UNSPACED_TOKEN.fullmatch(each)) for each in strings) * (len(strings) >= _FEWEST_UNSPACED)
    return 3 * (spaced + unspaced) > len(strings)
