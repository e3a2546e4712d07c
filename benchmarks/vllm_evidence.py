"""What it costs in evidence that the vLLM plug-in keys only a row's likely tokens. It needs no vLLM."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np
from scipy.special import digamma

from benchmarks.answers import inputs
from benchmarks.report import mean, print_table
from disc.core.keys import root_secret
from disc.detection.options import DetectOptions
from disc.detection.search import Search
from disc.integrations.vllm.logits import LEAST_CHANCE
from disc.models.engine import Engine
from disc.models.forecasting import expectation_of
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL, GPT2
from disc.models.sampling import Sampling
from disc.schemes import TokenScheme
from disc.schemes.sampler import REST, Candidates, draw_plainly

_TEXTS, _TOKENS, _MESSAGE = 64, 100, "hi"


def _write_and_read(model: Engine, least: float, number: int) -> list[float]:
    """The expected score above 1 that is kept, and in all. Then -log10 p without the model and with it."""
    root, random = root_secret(f"key {number}"), np.random.default_rng(number)
    sampler, written, kept, whole = TokenScheme().sampler(root, model.vocabulary, _MESSAGE), list[int](), 0.0, 0.0
    with closing(model.logits(model.encode_prompt(inputs("requests")[number]))) as source:
        logits = next(source)
        while len(written) < _TOKENS:
            logits[model.end_tokens] = -np.inf
            chances = Sampling().probabilities(logits)
            is_likely, possible = chances > least, chances[chances > 1e-12].astype(float)
            tokens, rest = np.flatnonzero(is_likely), chances * ~is_likely
            candidates = Candidates(tokens, chances[tokens], np.array([len(tokens)]), rest.sum(keepdims=True))
            [winner] = sampler.draw_together([sampler], candidates, random.random((1, 2)))
            written.append(draw_plainly(rest, random.random()) if winner == REST else int(tokens[winner]))
            sampler.advance(written[-1], chances.item(written[-1]))
            # The winner of a race that had the chance p scores the harmonic number of 1 / p, on average.
            gains = possible * (digamma(1 / possible + 1) - digamma(2))
            kept, whole = kept + gains[possible > least].sum(), whole + gains.sum()
            logits = source.send(written[-1])
    text = model.vocabulary.decode(written)
    options = DetectOptions.of([root], [model.vocabulary], None, models=1)
    found = Search(text, options, lambda *_: lambda view: expectation_of(model, view.tokens))
    return [kept, whole, -found.conclude_without_models().log10_p, -found.conclude().log10_p]


def _rows() -> Iterator[list[str]]:
    for name in (CHAT_MODEL, GPT2):
        model = load_model(name, engine="onnx" if name == CHAT_MODEL else "torch")
        for keyed, least in (("all", 0.0), ("the candidates", LEAST_CHANCE)):
            with ThreadPoolExecutor(model.rows) as pool:
                made = pool.map(partial(_write_and_read, model, least), range(_TEXTS))
                kept, whole, plain, helped = np.array(list(made)).T
            yield [name, keyed, f"{kept.sum() / whole.sum():.0%}", mean(plain.tolist(), 1), mean(helped.tolist(), 1)]


if __name__ == "__main__":
    print_table(["Model", "Keyed", "Expected score kept", "−log₁₀ p without the model", "With it"], _rows())
