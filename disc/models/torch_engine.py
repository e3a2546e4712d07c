"""A transformers model as published, run by torch."""

import inspect
import threading
from collections.abc import Generator
from contextlib import nullcontext
from typing import Any

import torch
from transformers import AutoConfig, AutoModelForCausalLM, AutoModelForSeq2SeqLM, AutoTokenizer
from transformers.pytorch_utils import Conv1D

from disc.core.arrays import Weights
from disc.models.engine import Engine
from disc.text.forecast import Forecast

_LOGITS_AT_ONCE = 1 << 24
# Two passes that each spread over the cores only get in each other's way, so they take turns.
_CORES = threading.Lock()


class LanguageModel(Engine):
    # Texts are not batched here: more at once would only make each slower.
    rows = 4

    def __init__(self, network: Any, tokenizer: Any) -> None:
        super().__init__(tokenizer, network.config, network.generation_config.eos_token_id)
        self.network = network

    @property
    def description(self) -> str:
        place = "CPU" if self.network.device.type == "cpu" else "GPU"
        return f"runs on torch, in {str(self.network.dtype).removeprefix('torch.')} on the {place}."

    @property
    def has_encoder(self) -> bool:
        return bool(self.network.config.is_encoder_decoder)

    def logits(self, prompt: list[int]) -> Generator[Weights, int, None]:
        run = _Run(self.network, prompt)
        token = yield run.advance([], 1)[0]
        while True:
            token = yield run.advance([token], 1)[0]

    def forecast(self, prompt: list[int], tokens: list[int]) -> Forecast:
        run, known = _Run(self.network, prompt), self.network.get_input_embeddings().num_embeddings
        return self._forecast_in_pieces(run.advance, tokens, known, max(1, _LOGITS_AT_ONCE // known))


class _Run:
    """A prompt and the tokens after it, with the network's cache of them."""

    def __init__(self, network: Any, prompt: list[int]) -> None:
        self._network, self._name, self._pending = network, "input_ids", prompt
        self._inputs: dict[str, Any] = {"use_cache": True}
        self._can_skip_logits = "logits_to_keep" in inspect.signature(network.forward).parameters
        if network.config.is_encoder_decoder:
            with torch.inference_mode():
                self._inputs["encoder_outputs"] = network.get_encoder()(torch.tensor([prompt], device=network.device))
            self._name, self._pending = "decoder_input_ids", [network.generation_config.decoder_start_token_id]

    def advance(self, tokens: list[int], rows: int) -> Weights:
        """Append `tokens`, and give the logits after each of the last `rows`."""
        pending = [*self._pending, *tokens]
        inputs = self._inputs | {self._name: torch.tensor([pending], device=self._network.device)}
        uses_the_cores = self._network.device.type == "cpu" and torch.get_num_threads() > 1
        with _CORES if uses_the_cores else nullcontext(), torch.inference_mode():
            output = self._network(**inputs, **({"logits_to_keep": rows} if self._can_skip_logits else {}))
        if output.get("cache") is None:
            self._pending = pending
        else:
            self._inputs["cache"], self._pending = output.cache, []
        logits: torch.Tensor = output.logits[0, -rows:]
        return logits.to("cpu", torch.float32).clone().numpy()


def from_name(name: str) -> LanguageModel:
    """By Hugging Face name or folder, on a GPU if there is one."""
    return LanguageModel(_load_network(name), AutoTokenizer.from_pretrained(name))


def _load_network(name: str) -> Any:
    config = AutoConfig.from_pretrained(name, trust_remote_code=False)
    loader: Any = AutoModelForSeq2SeqLM if config.is_encoder_decoder else AutoModelForCausalLM
    device = best_device()
    network = loader.from_pretrained(name, dtype=torch.float32 if device == "cpu" else "auto", trust_remote_code=False)
    if device == "cpu" and config.model_type == "gpt2" and cpu_has_bfloat16():
        network = to_centred_bfloat16(network)
    return network.to(device).eval()


def best_device() -> str:
    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


def cpu_has_bfloat16() -> bool:
    capabilities: dict[str, Any] = getattr(torch.cpu, "get_capabilities", dict)()
    return bool(capabilities.get("avx512_bf16") or capabilities.get("amx_bf16"))


def to_centred_bfloat16(network: Any) -> Any:
    """GPT-2's logits all lie near -100, where bfloat16 is coarse. Softmax ignores that offset, so remove it."""
    head = network.get_output_embeddings()
    head.weight = torch.nn.Parameter((head.weight - head.weight.mean(dim=0)).detach().bfloat16())
    for layer in network.to(torch.bfloat16).modules():
        if isinstance(layer, Conv1D):
            # The same numbers in `Linear`'s memory order, where one token's products are faster.
            layer.weight.data = layer.weight.data.T.contiguous().T
    return network
