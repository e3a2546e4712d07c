"""`python -m scripts.letter_pairs FILE...` counts the letter pairs behind the prior for typed text.

The table in the package comes from two books that are in the public domain: "Alice's Adventures in Wonderland" and
"The Real Mother Goose", numbers 11 and 10607 of Project Gutenberg.
"""

import json
import math
import re
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

from disc.schemes.token.prior import LETTER_PAIRS, SYMBOLS


def count_pairs(text: str) -> dict[str, list[int]]:
    """For each symbol, how often each follows it. A word counts by the root of its frequency, or "the" would rule."""
    pairs: Counter[tuple[str, str]] = Counter()
    for word, uses in Counter(re.findall(r"[a-z]+", re.sub(r"['’][a-z]+", "", text.lower()))).items():
        pairs.update(dict.fromkeys(pairwise(f" {word} "), round(math.sqrt(uses))))
    return {first: [pairs[first, second] for second in SYMBOLS] for first in SYMBOLS}


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit("Name the UTF-8 text files to count.")
    rows = count_pairs(" ".join(Path(name).read_text(encoding="utf-8") for name in sys.argv[1:]))
    LETTER_PAIRS.write_text(json.dumps(rows).replace("], ", "],\n ") + "\n", encoding="utf-8")
