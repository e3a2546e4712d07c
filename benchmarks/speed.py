"""Embedding and detection times as ratios in one run. Run it on an idle machine."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from tokenizers import Tokenizer
from transformers import WatermarkDetector

from benchmarks.corpus import Setting, load_network, peer_config, samples
from benchmarks.report import parse_options, passages, print_table, read_all
from disc import PaperScheme, Watermark
from disc.models.torch_engine import LanguageModel
from disc.text.vocabulary import DEFAULT_MODEL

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
        f"{seconds / baseline_seconds:.2g}",
    ]


def _embedding(tokens: list[int]) -> Iterator[Row]:
    network, tokenizer = load_network(DEFAULT_MODEL, packed=False)
    source = LanguageModel(network, tokenizer).logits(tokens[:1])
    logits = [next(source)]
    steps = [lambda token=token: logits.append(source.send(token)) for token in tokens[1:_STEPS]]
    model_step = median_seconds({"model": steps})["model"]
    watermark = Watermark("key")
    configs = {"green": peer_config("green"), "token": watermark.embed(bytes(8)), "paper": watermark.embed(11, "paper")}
    for rows, width in ((1, len(logits[0])), (1, 150_000), (32, len(logits[0]))):
        ids = torch.tensor([tokens]).repeat(rows, 1)
        inputs = [
            (ids[:, : step + 1], torch.tensor(each).repeat(rows, 3)[:, :width].contiguous())
            for step, each in enumerate(logits)
        ]
        tasks = {}
        for name, config in configs.items():
            if name == "paper" and width > 1 << 16:
                config = Watermark("key", _wide_tokenizer(tokenizer, width)).embed(11, "paper")
            calls = [
                partial(processor, *each) for processor in [config.construct_processor(width, "cpu")] for each in inputs
            ]
            for call in calls[:_OPENING_STEPS]:
                call()
            tasks[name] = calls[_OPENING_STEPS:]
        seconds = median_seconds(tasks)
        for name in ("token", "paper"):
            what = f"Embedding step, {name}, vocabulary {width:,}, batch {rows}"
            yield ratio_row(what, seconds[name], "green list", seconds["green"])
            if rows == 1 and width < 1 << 16:
                yield ratio_row(what, seconds[name], "GPT-2's step", model_step)


def _wide_tokenizer(tokenizer: Any, width: int) -> Any:
    """GPT-2's tokenizer with filler entries, since the paper scheme takes its bits per token from the tokenizer."""
    definition = json.loads(tokenizer.backend_tokenizer.to_str())
    entries = definition["model"]["vocab"]
    entries |= {f"filler{token}": token for token in range(len(entries), width)}
    return Tokenizer.from_str(json.dumps(definition))


def _detection(options: Any, human: str) -> Iterator[Row]:
    network, tokenizer = load_network(DEFAULT_MODEL, packed=False)
    token, paper, wide = (
        samples(each, options)[:_TEXTS] for each in (Setting(), Setting("paper", 4), Setting("paper", 16))
    )
    watermark = Watermark("key")

    def green(text: str) -> Callable[[], Any]:
        detector = WatermarkDetector(network.config, "cpu", peer_config("green"))  # New, so its cache is cold.
        return lambda: detector(tokenizer(text, return_tensors="pt").input_ids)

    seconds = median_seconds(
        {
            "green": [green(each.text()) for each in token],
            "64 bits, token scheme": [partial(each.watermark.detect, each.text(), scheme="token") for each in token],
            "both schemes, token text": [partial(each.watermark.detect, each.text()) for each in token],
            "both schemes, paper text": [partial(each.watermark.detect, each.text()) for each in paper],
            "both schemes, human text": [partial(watermark.detect, text) for text in passages(human, len(token), 200)],
            "4": [partial(each.watermark.detect, each.text(), scheme="paper") for each in paper],
            "16": [partial(each.watermark.detect, each.text(), scheme=PaperScheme(16)) for each in wide],
        }
    )
    for name in list(seconds)[1:-2]:
        yield ratio_row(f"Detecting 200 tokens, {name}", seconds[name], "green list", seconds["green"])
    yield ratio_row("Paper scheme, 16 bits", seconds["16"], "4 bits", seconds["4"])


def _detection_megabytes(text: str) -> float:
    """Peak memory beyond the imports, tokenizer included, in a process of its own."""
    code = (
        "import sys, disc; from benchmarks.report import peak_megabytes as peak; before = peak(); "
        "disc.Watermark('key').detect(sys.stdin.buffer.read().decode()); print(peak() - before)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code], input=text.encode()))


def _scaling(human: str) -> Iterator[Row]:
    watermark = Watermark("key")
    texts = {f"{count:,} human tokens": passages(human, 1, count)[0] for count in (10_000, 100_000)}
    cases = [texts]
    for name, unit in (("one word", "abcdefghijklmnopqrstuvwxy"), ("whitespace", " \n\t"), ("one character", "!")):
        cases.append({f"{size:,} characters of {name}": (unit * size)[:size] for size in (100_000, 1_000_000)})
    for pair in cases:
        seconds = median_seconds({name: [partial(watermark.detect, text)] * 3 for name, text in pair.items()})
        short, long = pair
        peak = _detection_megabytes(pair[long])
        yield ratio_row(
            f"{long} ({peak:.0f} MB)",
            seconds[long],
            "a tenth of it",
            seconds[short],
        )


def main() -> None:
    options = parse_options(__doc__)
    human = read_all(options.human)
    tokens = samples(Setting(), options)[0].tokens
    rows = [*_embedding(tokens), *_detection(options, human), *_scaling(human)]
    print_table(["What", "Time", "Against", "Its time", "Ratio"], rows)


if __name__ == "__main__":
    main()
