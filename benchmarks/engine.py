"""How far the ONNX engine's distribution lies from that of the published model in float32."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np
import torch

from benchmarks.answers import SMALL_MODEL, inputs
from benchmarks.report import mean, print_table
from disc import Watermark
from disc.models.engine import Engine
from disc.models.loading import load_model
from disc.models.onnx.conversion import divergences
from disc.models.presets import CHAT_MODEL
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.models.torch_engine import LanguageModel, from_name
from disc.watermark import make_sampler

_TEXTS, _TOKENS, _TEMPERATURE = 16, 200, 0.7


def _follow(model: Engine, prompt: list[int], tokens: list[int]) -> Iterator[np.ndarray]:
    """The logits as the token loop gets them."""
    with closing(model.logits(prompt)) as source:
        yield next(source)
        yield from map(source.send, tokens[:-1])


def _divergence(exact: LanguageModel, fast: Engine, marked: bool, number: int) -> float:
    request = inputs("requests")[number]
    draft = Draft(fast, request, Sampling(_TOKENS, _TOKENS, _TEMPERATURE, seed=number))
    watermark = Watermark(f"key {number}", fast.vocabulary)
    "".join(draft.write(make_sampler(watermark, inputs("words")[number], "token") if marked else None))
    prompt, tokens = fast.encode_prompt(request), [step.chosen.token for step in draft.steps]
    rough = np.stack([row.copy() for row in _follow(fast, prompt, tokens)])
    with torch.inference_mode():
        logits = exact.network(torch.tensor([prompt + tokens[:-1]]), logits_to_keep=len(tokens)).logits[0]
    return float(divergences(logits.numpy(), rough, _TEMPERATURE).mean())


def _divergences() -> Iterator[list[str]]:
    for name in (CHAT_MODEL, SMALL_MODEL):
        measure, cells = partial(_divergence, from_name(name), load_model(name, engine="onnx")), []
        for marked in (False, True):
            with ThreadPoolExecutor(_TEXTS) as pool:
                cells.append(mean(list(pool.map(partial(measure, marked), range(_TEXTS))), 4))
        yield [name.split("/")[1], *cells]


def main() -> None:
    print_table(["KL from float32, nats a token", "Plain", "Watermarked"], _divergences())


if __name__ == "__main__":
    main()
