"""How often a piece of a chat model's answer names its person on a list, how often a wrong one, and at what cost."""

import math
import tracemalloc
from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from statistics import median
from time import perf_counter

import numpy as np

from benchmarks.answers import batched_model, cached, inputs
from benchmarks.report import passages, print_table, share
from benchmarks.traced import CUSTOMERS, Traced, stored, write
from disc import IdScheme, Reader, Watermark
from disc.core.ids import IdList
from disc.core.keys import root_secret
from disc.models.forecasting import expectation_of
from disc.models.presets import CHAT_MODEL, LARGE_CHAT_MODEL
from disc.text.views import views_of
from disc.web.examples import human_text

_SIZES = (30, 10_000)
_PIECES: dict[str, Callable[[Traced], str]] = {
    "whole": lambda answer: answer.text,
    "100 words from the middle": lambda answer: answer.middle(100),
    "60 words from the middle": lambda answer: answer.middle(60),
    "10% of the words deleted": lambda answer: answer.with_deletions(0.1),
    "touched up": lambda answer: answer.touched,
}
_LARGE_MODELS_TEXTS = 32
_PAIRS, _PAIRS_WITH_MODEL = 100_000, 10_000
_RATES = (1e-2, 1e-3)


def naming(answers: list[Traced], model: str) -> None:
    def row(name: str, piece: Callable[[Traced], str], detector: Callable[[str], Reader | Watermark]) -> list[object]:
        found = [
            [detector(each.key).detect(piece(each), among=each.among(size)) for each in answers] for size in _SIZES
        ]
        pairs = [list(zip(detections, answers, strict=True)) for detections in found]
        wrong = sum(
            mark.message not in (None, answer.id) for some in pairs for each, answer in some for mark in each.marks
        )
        return [name, *(share([each.message == answer.id for each, answer in some]) for some in pairs), wrong]

    reader = partial(Reader, model=model)
    rows = [row(name, piece, reader) for name, piece in _PIECES.items() if piece(answers[0])]
    rows.append(row("whole, without the model", _PIECES["whole"], partial(Watermark, tokenizer=model)))
    print_table(["Text", *(f"Among {size:,}" for size in _SIZES), "Wrong names"], rows)


def large_models_answers() -> list[Traced]:
    def write_all() -> list[dict[str, str]]:
        model = batched_model(LARGE_CHAT_MODEL)
        jobs = [partial(write, model, request, f"large/{index}") for index, request in enumerate(requests)]
        return [asdict(each) for each in model.run(jobs)]

    requests = inputs("requests")[:_LARGE_MODELS_TEXTS]
    return [Traced(**each) for each in cached(("traced", LARGE_CHAT_MODEL, requests), write_all)]


def wrong_names() -> None:
    """The scheme's own p-value, which a whole search only raises. Each pair has a list of 30 without the true id."""
    answers, model, random = stored("reported"), batched_model(), np.random.default_rng(0)
    views = [views_of(model.vocabulary, each.middle(60))[-1] for each in answers]
    human = [views_of(model.vocabulary, each)[0] for each in passages(human_text(), len(answers), 80)]
    expectations = {view: expectation_of(model, view.tokens) for view in (*views, *human)}

    def row(name: str, marked: bool, own_key: bool, with_model: bool, pairs: int) -> list[object]:
        log_ps = []
        for pair in range(pairs):
            turn, index = divmod(pair, len(answers))
            answer, view = answers[index], (views if marked else human)[index]
            # Under its own key, a text meets other neighbours at each turn: the nearest first.
            first = CUSTOMERS.index(answer.id) + 1 + 30 * turn
            ids = IdList(f"cust-{number:05}" for number in range(first, first + 30))
            scheme, root = IdScheme().among(ids), root_secret(answer.key if own_key else random.bytes(16))
            found = scheme.find_with_model(root, view, expectations[view]) if with_model else scheme.find(root, view)
            log_ps.append(found.log_p if found else 0.0)
        return [name, f"{pairs:,}", *(share([each <= math.log(rate) for each in log_ps], 2) for rate in _RATES)]

    kinds = {
        "written for an unlisted neighbour": (True, True),
        "written under another key": (True, False),
        "a person's": (False, False),
    }
    sizes = {"": (False, (_PAIRS - _PAIRS_WITH_MODEL) // 3), ", with the model": (True, _PAIRS_WITH_MODEL // 3 + 1)}
    rows = (row(name + how, *kind, *size) for how, size in sizes.items() for name, kind in kinds.items())
    print_table(["Text", "Pairs", *(f"Someone named at {rate:g} (%)" for rate in _RATES)], rows)


def cost() -> None:
    """Under a wrong key, so that no search is skipped. In one paragraph, a text has one view and one model pass."""
    texts, reader = [each.text for each in stored("reported")[:6]], Reader("another key", CHAT_MODEL, engine="torch")
    reader.detect(texts[0])

    def seconds(text: str, among: list[str] | None) -> float:
        began = perf_counter()
        reader.detect(text, among=among)
        return perf_counter() - began

    def row(size: int) -> list[str]:
        among = [f"cust-{number:05}" for number in range(size)]
        forms = texts, [" ".join(text.split()) for text in texts]
        ratios = [median(seconds(text, among) / seconds(text, None) for text in form) for form in forms]
        tracemalloc.start()
        seconds(texts[0], [f"cust-{number:05}" for number in range(size)])
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return [f"{size:,}", *(f"{each:.2f}" for each in ratios), f"{megabytes:.0f}"]

    head = ["Ids", "Time against no list", "The same, in one paragraph", "Peak MB beside the model"]
    print_table(head, map(row, (10_000, 1_000_000)))


PARTS: dict[str, Callable[[], None]] = {
    "naming": lambda: naming(stored("reported"), CHAT_MODEL),
    "large": lambda: naming(large_models_answers(), LARGE_CHAT_MODEL),
    "wrong": wrong_names,
    "cost": cost,
}

if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(PARTS), help="one table (default: all)")
    only = parser.parse_args().only
    for part in [only] if only else PARTS:
        PARTS[part]()
