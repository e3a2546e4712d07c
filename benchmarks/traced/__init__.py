"""Answers of the chat model that each hide an id, with copies that another model touched up.

The reader's network is fitted to `tuning.jsonl`, and the figures come from `reported.jsonl`, which has other requests.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.answers import BARE
from disc import Writer
from disc.lessons.edits import delete_words
from disc.models.engine import Engine
from disc.write_options import Keywords

CUSTOMERS = [f"cust-{number:05}" for number in range(10_000)]


@dataclass(frozen=True)
class Traced:
    """One answer of 200 tokens at temperature 0.7."""

    request: str
    key: str
    id: str
    text: str
    touched: str = ""

    def middle(self, words: int) -> str:
        all_words = self.text.split(" ")
        first = max(0, (len(all_words) - words) // 2)
        return " ".join(all_words[first : first + words])

    def with_deletions(self, share: float) -> str:
        return delete_words(self.text, share, "", np.random.default_rng(list(self.key.encode())))

    def among(self, size: int) -> list[str]:
        """A run of customers with this one in it."""
        first = min(CUSTOMERS.index(self.id), len(CUSTOMERS) - size)
        return CUSTOMERS[first : first + size]


def stored(name: str) -> list[Traced]:
    lines = Path(__file__).with_name(f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    return [Traced(**json.loads(line)) for line in lines]


def write(model: Engine, request: str, name: str) -> Traced:
    """As the stored ones were written, under the names "tuning/0" and "report/0" onward."""

    def random_bytes(purpose: str, count: int) -> bytes:
        return hashlib.shake_256(f"{name}/{purpose}".encode()).digest(count)

    key, customer = random_bytes("key", 16).hex(), CUSTOMERS[int.from_bytes(random_bytes("id", 4)) % len(CUSTOMERS)]
    sampling = BARE | Keywords(
        min_new_tokens=200, max_new_tokens=200, temperature=0.7, seed=int.from_bytes(random_bytes("seed", 4))
    )
    written = Writer(key, model).generate(request, customer, scheme="id", **sampling)
    return Traced(request, key, customer, written.text.strip())
