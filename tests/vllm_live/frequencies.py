"""Keyed tokens over many keys, beside what a server without a key writes at the same place.

One seed gives every key the same opening. The texts part at the first keyed choice, and the unmarked server is asked
to go on from there.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from scipy import stats

from tests.vllm_live.server import MODEL, Server, at_once

SAMPLING = {"temperature": 0.7, "top_k": 20, "top_p": 0.9}
_TOKENS_COMPARED = 3
_SCOUTS, _SCOUTED_TOKENS = 12, 60
_LEAST_IN_A_CELL = 10
_CHOICES_A_REQUEST = 100

Counts = Counter[tuple[int, ...]]


@dataclass(frozen=True)
class Fork:
    """The prompt and the opening, and how often each run of three tokens came after them."""

    before: list[int]
    marked: Counts

    def unmarked(self, server: Server, **changed: float) -> Counts:
        counts: Counts = Counter()
        for first in range(0, self.marked.total(), _CHOICES_A_REQUEST):
            options = SAMPLING | changed | {"min_tokens": _TOKENS_COMPARED, "return_token_ids": True}
            answer: Any = server.client.completions.create(
                model=MODEL,
                prompt=self.before,
                max_tokens=_TOKENS_COMPARED,
                n=_CHOICES_A_REQUEST,
                seed=first,
                extra_body=options,
            )
            counts.update(tuple(choice.token_ids) for choice in answer.choices)
        return counts


def first_fork(server: Server, request: str, scheme: str, keys: int) -> Fork:
    def write(key: int, tokens: int) -> Any:
        xargs = {"disc_message": 5, "disc_scheme": scheme, "test_key": f"{request}/{scheme}/{key}"}
        return server.chat(request, tokens, xargs, seed=0, **SAMPLING)

    def outputs(answers: list[Any]) -> list[list[int]]:
        return [answer.choices[0].token_ids for answer in answers]

    scouts = at_once(lambda key: write(-1 - key, _SCOUTED_TOKENS), range(_SCOUTS))
    rough = _shared_length(outputs(scouts))
    texts = outputs(at_once(lambda key: write(key, rough + _TOKENS_COMPARED), range(keys)))
    # The scouts may all have missed a lopsided choice. Texts that took it are on another path, and do not count.
    opening = outputs(scouts)[0][:rough]
    after = Counter(tuple(text[rough:]) for text in texts if text[:rough] == opening)
    return Fork(scouts[0].prompt_token_ids + opening, after)


def _shared_length(texts: list[list[int]]) -> int:
    return next(place for place, tokens in enumerate(zip(*texts, strict=True)) if len(set(tokens)) > 1)


def compare(first: Counts, second: Counts) -> tuple[float, int]:
    """The p-value of a chi-squared test that both come from one distribution, and its cells. Rare runs share one."""
    common = [run for run, count in (first + second).items() if count >= _LEAST_IN_A_CELL]
    cells = [[first[run], second[run]] for run in common]
    rest = [counts.total() - sum(counts[run] for run in common) for counts in (first, second)]
    cells += [rest] if any(rest) else []
    return float(stats.chi2_contingency(cells, correction=False).pvalue), len(cells)
