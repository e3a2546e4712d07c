"""A blind test: two texts of which one is marked, a guess, and the score over rounds."""

import secrets
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import zip_longest

from scipy import special

from disc.models.engine import Engine
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.schemes.sampler import Sampler
from disc.text.prompt import Prompt


@dataclass(frozen=True)
class Pair:
    """Both texts so far. `tokens` is the length of the shorter."""

    marked: str
    plain: str
    tokens: int


def write_pair(model: Engine, prompt: Prompt | str, sampling: Sampling, sampler: Sampler) -> Iterator[Pair]:
    """Two texts by one `sampling`, which sets their length. They grow in step, so the pace says nothing of either."""
    marked, plain = (Draft(model, prompt, sampling) for _ in range(2))
    with closing(marked.write(sampler)) as first, closing(plain.write()) as second:
        for _ in zip_longest(first, second):
            yield Pair(marked.text.strip(), plain.text.strip(), min(len(marked.steps), len(plain.steps)))


@dataclass(frozen=True, repr=False)
class Round:
    texts: tuple[str, str]
    marked_side: int
    key: str


@dataclass
class Quiz:
    """One visitor's game. It stays on the server."""

    rounds: int = 0
    right: int = 0
    dealt: Round | None = None
    _open: list[Round] = field(default_factory=list, repr=False)

    def deal(self, pair: Pair, key: str) -> tuple[str, str]:
        """The texts as they are shown. The coin is tossed only now, so nothing that came before can depend on it."""
        side = secrets.randbelow(2)
        texts = (pair.plain, pair.marked) if side else (pair.marked, pair.plain)
        self.dealt = Round(texts, side, key)
        self._open[:] = [self.dealt]
        return texts

    def guess(self, side: int) -> Round | None:
        """Ends the round. None if there is none, as for the second of two quick clicks."""
        try:
            ended = self._open.pop()
        except IndexError:
            return None
        self.rounds += 1
        self.right += side == ended.marked_side
        return ended

    @property
    def chance_by_guessing(self) -> float:
        """That a coin gets at least as many right in as many rounds."""
        return float(special.bdtrc(self.right - 1, self.rounds, 0.5))
