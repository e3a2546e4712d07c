"""The ONNX engine alone: its distance from float32, reading across engines, its speed, and what memory allows."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import torch

from benchmarks.answers import SMALL_MODEL, batched_model, inputs
from benchmarks.report import mean, print_table
from benchmarks.speed import median_seconds
from disc import Reader, Watermark, Writer
from disc.models.engine import ENGINES, Engine
from disc.models.loading import load_model
from disc.models.onnx.conversion import divergences
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.models.torch_engine import LanguageModel, from_name
from disc.text.vocabulary import CHAT_MODEL
from disc.watermark import make_sampler
from disc.web import presets

_TEXTS, _TOKENS, _CLASS = 16, 200, 30


def _follow(model: Engine, prompt: list[int], tokens: list[int]) -> Iterator[np.ndarray]:
    """The logits as the token loop gets them."""
    with closing(model.logits(prompt)) as source:
        yield next(source)
        yield from map(source.send, tokens[:-1])


def _divergence(exact: LanguageModel, fast: Engine, temperature: float, marked: bool, number: int) -> float:
    request = inputs("requests")[number]
    draft = Draft(fast, request, Sampling(_TOKENS, _TOKENS, temperature, seed=number))
    watermark = Watermark(f"key {number}", fast.vocabulary)
    "".join(draft.write(make_sampler(watermark, inputs("words")[number], "token") if marked else None))
    prompt, tokens = fast.encode_prompt(request), [step.chosen.token for step in draft.steps]
    rough = np.stack([row.copy() for row in _follow(fast, prompt, tokens)])
    with torch.inference_mode():
        logits = exact.network(torch.tensor([prompt + tokens[:-1]]), logits_to_keep=len(tokens)).logits[0]
    return float(divergences(logits.numpy(), rough, temperature).mean())


def _divergences() -> Iterator[list[str]]:
    for name in (CHAT_MODEL, SMALL_MODEL):
        measure, cells = partial(_divergence, from_name(name), load_model(name, engine="onnx")), []
        for temperature, marked in ((0.7, False), (0.7, True), (1.0, True)):
            with ThreadPoolExecutor(_TEXTS) as pool:
                cells.append(mean(list(pool.map(partial(measure, temperature, marked), range(_TEXTS))), 4))
        yield [name.split("/")[1], *cells]


def _across_engines() -> Iterator[list[str]]:
    sampling, names = replace(presets.CHAT.sampling, until_read=True, with_model=True), inputs("names")[:_TEXTS]

    def write(model: Engine, number: int) -> str:
        request, options = inputs("newcomer-requests")[number], vars(replace(sampling, seed=number))
        return (
            Writer(f"key {number}", model).generate(request, names[number], system=presets.CHAT.system, **options).text
        )

    with ThreadPoolExecutor(_TEXTS) as pool:
        by_onnx = list(pool.map(partial(write, load_model(CHAT_MODEL, engine="onnx")), range(_TEXTS)))
    by_torch = batched_model().run([partial(write, batched_model(), number) for number in range(_TEXTS)])
    for written_by, texts in zip(ENGINES, (by_torch, by_onnx), strict=True):
        cells = []
        for engine in ENGINES:
            found = [Reader(f"key {n}", CHAT_MODEL, engine=engine).detect(text) for n, text in enumerate(texts)]
            read = sum(each.message == name for each, name in zip(found, names, strict=True))
            cells.append(f"{read} of {len(found)}, median log₁₀ p {np.median([each.log10_p for each in found]):.1f}")
        yield [written_by, *cells]


def _speeds() -> Iterator[list[str]]:
    exact, fast = from_name(CHAT_MODEL), load_model(CHAT_MODEL, engine="onnx")
    prompt, tokens = fast.encode_prompt(inputs("requests")[0]), list(range(1000, 1000 + _TOKENS))
    # As many bytes as the model has weights, summed as floats, which takes no longer than fetching them.
    weights = torch.ones(exact.network.num_parameters() // 4)

    def steps(rows: int) -> None:
        with ThreadPoolExecutor(rows) as pool:
            list(pool.map(lambda _: sum(1 for _ in _follow(fast, prompt, tokens)), range(rows)))

    lengths = {"max_new_tokens": _TOKENS, "min_new_tokens": _TOKENS}
    generate = partial(exact.network.generate, torch.tensor([prompt]), do_sample=True, top_k=0, **lengths)
    tasks: dict[str, tuple[Callable[[], object], int]] = {
        "`generate` in float32, one row": (generate, _TOKENS),
        "The engine, one row": (partial(steps, 1), _TOKENS),
        f"The engine, {_CLASS} rows": (partial(steps, _CLASS), _CLASS * _TOKENS),
        "Only reading the 8-bit weights from memory, for each token": (lambda: [weights.sum() for _ in range(50)], 50),
    }
    seconds = median_seconds({name: [task] * 3 for name, (task, _) in tasks.items()})
    rates = {name: count / seconds[name] for name, (_, count) in tasks.items()}
    for name, rate in rates.items():
        yield [name, f"{rate:.1f}", f"{rate / next(iter(rates.values())):.1f}×"]


def main() -> None:
    print_table(["What", "Tokens a second", "Ratio"], _speeds())
    print_table(["KL from float32, nats a token", "Plain, 0.7", "Marked, 0.7", "Marked, 1.0"], _divergences())
    print_table(["Written by", "Read by torch", "Read by onnx"], _across_engines())


if __name__ == "__main__":
    main()
