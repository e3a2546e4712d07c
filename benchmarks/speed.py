"""Embedding and detection times as ratios in one run. Run it on an idle machine."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import torch
from transformers import WatermarkDetector

from benchmarks.corpus import Setting, load_network, peer_config, samples
from benchmarks.report import parse_options, passages, print_table, read_all
from disc import Watermark
from disc.models.presets import GPT2
from disc.models.torch_engine import LanguageModel

_STEPS = 150
_OPENING_STEPS = 20
_TEXTS = 32

Row = list[str]


def median_seconds(tasks: Mapping[str, Sequence[Callable[[], Any]]]) -> dict[str, float]:
    """The tasks take turns, so that a slow moment of the machine falls on all of them."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for calls in zip(*tasks.values(), strict=True):
        for name, call in zip(tasks, calls, strict=True):
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
    return {name: float(np.median(each)) for name, each in times.items()}


def ratio_row(what: str, seconds: float, baseline: str, baseline_seconds: float) -> Row:
    return [
        what,
        f"{1e3 * seconds:.{2 if seconds < 0.01 else 0}f} ms",
        baseline,
        f"{1e3 * baseline_seconds:.{2 if baseline_seconds < 0.01 else 0}f} ms",
        f"{seconds / baseline_seconds:.{3 if 1 <= seconds / baseline_seconds < 2 else 2}g}",
    ]


def _embedding(tokens: list[int]) -> Iterator[Row]:
    network, tokenizer = load_network(GPT2, packed=False)
    source = LanguageModel(network, tokenizer).logits(tokens[:1])
    logits = [next(source)]
    steps = [lambda token=token: logits.append(source.send(token)) for token in tokens[1:_STEPS]]
    model_step = median_seconds({"model": steps})["model"]
    watermark = Watermark("the benchmark's key", GPT2)
    configs = {"green": peer_config("green"), "token": watermark.embed(bytes(8)), "paper": watermark.embed(11, "paper")}
    ids = torch.tensor([tokens])
    inputs = [(ids[:, : step + 1], torch.tensor(each)[None]) for step, each in enumerate(logits)]
    tasks = {}
    for name, config in configs.items():
        processor = config.construct_processor(len(logits[0]), "cpu")
        calls = [partial(processor, *each) for each in inputs]
        for call in calls[:_OPENING_STEPS]:
            call()
        tasks[name] = calls[_OPENING_STEPS:]
    seconds = median_seconds(tasks)
    for name in ("token", "paper"):
        yield ratio_row(f"Embedding one token, {name} scheme", seconds[name], "GPT-2's step", model_step)
    yield ratio_row("Embedding one token, green list", seconds["green"], "GPT-2's step", model_step)


def _detection(options: Any, human: str) -> Iterator[Row]:
    network, tokenizer = load_network(GPT2, packed=False)
    token, paper = (samples(each, options)[:_TEXTS] for each in (Setting(), Setting("paper", 4)))
    watermark = Watermark("the benchmark's key", GPT2)

    def green(text: str) -> Callable[[], Any]:
        detector = WatermarkDetector(network.config, "cpu", peer_config("green"))  # New, so its cache is cold.
        return lambda: detector(tokenizer(text, return_tensors="pt").input_ids)

    seconds = median_seconds(
        {
            "green": [green(each.text()) for each in token],
            "marked by the token scheme": [partial(each.watermark.detect, each.text()) for each in token],
            "marked by the paper scheme": [partial(each.watermark.detect, each.text()) for each in paper],
            "human": [partial(watermark.detect, text) for text in passages(human, len(token), 200)],
        }
    )
    for name in list(seconds)[1:]:
        yield ratio_row(f"Detecting 200 tokens, {name}", seconds[name], "the green list's detector", seconds["green"])


def _scaling(human: str) -> Row:
    texts = {f"{count:,}": passages(human, 1, count)[0] for count in (10_000, 100_000)}
    seconds = median_seconds(
        {name: [partial(Watermark("the benchmark's key", GPT2).detect, text)] * 3 for name, text in texts.items()}
    )
    short, long = texts
    return ratio_row(f"Detecting {long} human tokens", seconds[long], f"{short} of them", seconds[short])


def _repairs(human: str, tokens: int, count: int) -> Row:
    """Totals, since the few texts that call for a repair are part of the cost."""
    watermark, seconds = Watermark("the benchmark's key", GPT2), dict.fromkeys(("with", "without"), 0.0)

    def without_repairs(text: str) -> None:
        with mock.patch("disc.text.views.repair", lambda *_: []):
            watermark.detect(text)

    ways: dict[str, Callable[[str], Any]] = {"with": watermark.detect, "without": without_repairs}
    for text in passages(human, count, tokens):
        tasks = {name: [partial(way, text)] * 3 for name, way in ways.items()}
        for name, median in median_seconds(tasks).items():
            seconds[name] += median / count
    return ratio_row(f"Detecting {tokens:,} human tokens", seconds["with"], "trying no repair", seconds["without"])


def main() -> None:
    options = parse_options(__doc__)
    human = read_all(options.human)
    tokens = samples(Setting(), options)[0].tokens
    rows = [*_embedding(tokens), *_detection(options, human), _scaling(human)]
    rows += [_repairs(human, 200, 200), _repairs(human, 10_000, 10)]
    print_table(["What", "Time", "Against", "Its time", "Ratio"], rows)


if __name__ == "__main__":
    main()
