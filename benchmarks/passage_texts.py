"""The answers that `passages.py` hides in people's documents, written with no options and cached between commands."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from benchmarks.answers import cached, inputs
from disc import Writer
from disc.core.messages import Message

_AT_ONCE = 24


@dataclass(frozen=True)
class Answer:
    """kind: "whole", "cut" where the name is safely in, "id", "paper" or "unmarked". part: "tuning" or "report"."""

    kind: str
    part: str
    index: int
    text: str = ""

    def number(self, purpose: str) -> int:
        return int.from_bytes(hashlib.sha256(f"{self.kind}/{self.part}/{self.index}/{purpose}".encode()).digest()[:4])

    @property
    def key(self) -> str:
        return hashlib.sha256(str(self.number("key")).encode()).hexdigest()

    @property
    def message(self) -> Message:
        names = inputs("visitor-names" if self.part == "report" else "names")
        return self.index % 16 if self.kind == "paper" else names[(self.index + 24 * (self.kind == "cut")) % len(names)]

    @property
    def request(self) -> str:
        requests = inputs("visitor-requests" if self.part == "report" else "requests")
        return requests[(self.index + 24 * (self.kind == "cut")) % len(requests)]


def answers(kind: str, part: str, count: int) -> list[Answer]:
    blanks = [Answer(kind, part, index) for index in range(count)]

    def write_all() -> list[str]:
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            return list(pool.map(_write, blanks))

    return [replace(blank, text=text) for blank, text in zip(blanks, cached(blanks, write_all), strict=True)]


def _write(blank: Answer) -> str:
    writer, seed = Writer(blank.key), blank.number("seed")
    if blank.kind == "unmarked":
        return writer.generate_unmarked(blank.request, seed=seed).strip()
    scheme, length = blank.kind if blank.kind in ("id", "paper") else "token", 1 if blank.kind == "cut" else None
    return writer.generate(blank.request, blank.message, scheme=scheme, max_new_tokens=length, seed=seed).text.strip()
