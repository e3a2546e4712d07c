"""The process that `store.py` starts: it converts a model into a folder, and reports in lines of JSON."""

import gc
import json
import os
import signal
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.special import log_softmax
from transformers import AutoModelForCausalLM
from transformers.utils import logging

from disc.core.arrays import Weights
from disc.models import published
from disc.models.engine import Engine
from disc.models.memory import count_weights
from disc.models.onnx import llama, passages
from disc.models.onnx.graph import Graph
from disc.models.onnx.network import GRAPH, WEIGHTS, Network, Row
from disc.models.torch_engine import LanguageModel
from disc.text.pretrained import load_pretrained

# The page's temperature for chat, and the library's. The larger divergence counts.
_TEMPERATURES = (0.7, 1.0)


def divergences(exact: Weights, rough: Weights, temperature: float) -> Weights:
    """The KL at each of n places, in nats, from logits (n, width)."""
    exact, rough = (log_softmax(each / np.float32(temperature), axis=1) for each in (exact, rough))
    return np.asarray(np.einsum("tw,tw->t", np.exp(exact), exact - rough))


def convert(name: str, folder: Path) -> dict[str, Any]:
    """Write the 8-bit model into `folder`, and return what is recorded about it."""
    _say(doing="loading the published weights", share=0.1)
    model = LanguageModel(_load_as_published(name), *published.load_tokenizer(name))
    _say(doing="measuring its channels", share=0.3)
    sizes = llama.measure_inputs(model.network, _exchange(model, *passages.TUNING)[0])
    tokens, kept = _exchange(model, *passages.CHECKING)
    with torch.inference_mode():
        exact = model.network(torch.tensor([tokens]), use_cache=False, logits_to_keep=kept).logits[0].numpy()
    with (folder / WEIGHTS).open("wb") as weights:
        graph = Graph(weights, WEIGHTS)
        llama.LlamaGraph(model.network, sizes, graph).write(
            lambda share: _say(doing="rounding its weights", share=0.4 + 0.4 * share)
        )
    (folder / GRAPH).write_bytes(graph.serialised())

    config, window = model.network.config, model.window
    facts = {"end_tokens": model.end_tokens, "window": window, "unknown_prompt": model.unknown_prompt()}
    facts |= {"heads": config.num_attention_heads, "weights": count_weights(config)}
    del model, sizes  # The two models are never in memory together.
    gc.collect()
    _say(doing="comparing it with the original", share=0.85)
    network = Network(folder, window, torch.get_num_threads())
    [rough] = network.run([Row(network.new_cache())], [tokens], kept)
    divergence = np.max([divergences(exact, rough, each).mean() for each in _TEMPERATURES])
    return facts | {"divergence": float(np.abs(divergence))}


def _load_as_published(name: str) -> Any:
    """It computes in float32, but a layer's weights have that type only while it runs. Most are published in half."""
    network = load_pretrained(AutoModelForCausalLM, name, dtype="auto", weights_only=True).eval()
    narrow: dict[torch.Tensor, torch.Tensor] = {}

    def widen(layer: torch.nn.Module, _: object) -> None:
        for weight in layer.parameters():
            narrow[weight], weight.data = weight.data, weight.data.float()

    def restore(layer: torch.nn.Module, *_: object) -> None:
        for weight in layer.parameters():
            weight.data = narrow.pop(weight)

    for layer in network.modules():
        if not list(layer.children()):
            layer.register_forward_pre_hook(widen)
            layer.register_forward_hook(restore)
    return network


def _exchange(model: Engine, question: str, answer: str) -> tuple[list[int], int]:
    """Its tokens, and how many of the last are the answer's."""
    answered = model.vocabulary.encode(answer)[0].tolist()
    tokens = [*model.encode_prompt(question), *answered][-model.window :]
    return tokens, min(len(tokens), len(answered))


def _say(**what: Any) -> None:
    try:
        print(json.dumps(what), flush=True)
    except OSError:
        os._exit(1)  # Whoever asked for the model is gone.


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback.
    logging.set_verbosity_error()
    logging.set_tqdm_hook(lambda bar, args, named: bar(*args, **named | {"disable": True}))
    try:
        _say(facts=convert(sys.argv[1], Path(sys.argv[2])))
    except Exception as error:
        _say(error=str(error) or type(error).__name__)
