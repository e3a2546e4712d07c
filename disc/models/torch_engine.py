"""A transformers model as published, run by torch."""

import threading
from collections.abc import Generator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np
import torch
from transformers import AutoModelForCausalLM, AutoModelForSeq2SeqLM, GenerationConfig
from transformers.pytorch_utils import Conv1D

from disc.core.arrays import Weights
from disc.core.cancelling import raise_if_cancelled
from disc.models import published
from disc.models.engine import Engine, ForecastMore, window_of
from disc.models.memory import check_memory, count_weights
from disc.text.pretrained import load_pretrained
from disc.text.vocabulary import Vocabulary, load_vocabulary

_LOGITS_AT_ONCE = 1 << 24
# Between the pieces of a long prompt, other texts get their turn, and it can be cancelled.
_PROMPT_TOKENS_AT_ONCE = 256
# Two passes that each spread over the cores only get in each other's way, so they take turns.
_CORES = threading.Lock()
# torch's backend for Apple's GPU can end the process when two threads use it, even for different models.
_MPS = threading.Lock()
# Once a text has begun, `generate` gives a model one token at a time. These families go wrong when given more.
_ONE_TOKEN_AT_A_TIME = frozenset(
    {"falcon_mamba", "jamba", "mamba", "recurrent_gemma", "zamba"}  # They would start their recurrent state anew.
    | {"cpmant", "dory", "fsmt", "moshi", "prophetnet", "xlm", "xlnet"}
)


class LanguageModel(Engine):
    """A transformers network with its tokenizer, as an `Engine`."""

    # Texts are not batched here: more at once would only make each slower.
    rows = 4

    def __init__(self, network: Any, tokenizer: Any, vocabulary: Vocabulary | None = None) -> None:
        config, ends = network.config, network.generation_config.eos_token_id
        super().__init__(config.name_or_path, vocabulary or load_vocabulary(tokenizer), window_of(config), ends)
        self.network, self.tokenizer = network, tokenizer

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

    def forecasting(self, prompt: list[int]) -> AbstractContextManager[ForecastMore]:
        run, known = _Run(self.network, prompt), self.network.get_input_embeddings().num_embeddings
        return nullcontext(self._in_pieces(run.advance, known, max(1, _LOGITS_AT_ONCE // known)))


class _Run:
    """A prompt and the tokens after it. transformers prepares each step's inputs, as it does in `generate`."""

    def __init__(self, network: Any, prompt: list[int]) -> None:
        self._network, self._prompt = network, prompt
        self._tokens = [_decoder_start(network)] if network.config.is_encoder_decoder else list(prompt)
        self._unfed: list[int] = []
        self._state: dict[str, Any] = {}
        self._output: Any = None
        config = network.config.get_text_config(decoder=True)
        self._one_at_a_time = config.model_type in _ONE_TOKEN_AT_A_TIME
        # Past its first window, such a model counts all positions in another way, earlier ones too.
        rope = getattr(config, "rope_parameters", None) or {}
        self._first_window = (
            rope.get("original_max_position_embeddings") if rope.get("rope_type") == "longrope" else None
        )
        if not (self._one_at_a_time or self._first_window):
            self._tokens, self._unfed = self._tokens[:_PROMPT_TOKENS_AT_ONCE], self._tokens[_PROMPT_TOKENS_AT_ONCE:]

    def advance(self, tokens: list[int], rows: int) -> Weights:
        """Append `tokens`, and give the logits after each of the last `rows`."""
        if self._unfed:
            size = _PROMPT_TOKENS_AT_ONCE
            *pieces, last = (self._unfed[first : first + size] for first in range(0, len(self._unfed), size))
            for piece in [[], *pieces]:
                self._advance(piece, 1)
            tokens, self._unfed = [*last, *tokens], []
        return self._advance(tokens, rows)

    def _advance(self, tokens: list[int], rows: int) -> Weights:
        raise_if_cancelled()
        with self._turn(), torch.inference_mode():
            parts, sent, done = [], 0, 0
            for stop in self._cuts(len(self._tokens) + len(tokens), rows):
                upto = len(tokens) - rows + stop
                parts.append(self._step(tokens[sent:upto], stop - done))
                sent, done = upto, stop
            return torch.cat(parts).to("cpu", torch.float32).numpy()

    def _turn(self) -> AbstractContextManager[object]:
        device = self._network.device.type
        if device == "mps":
            return _MPS
        uses_the_cores = device == "cpu" and torch.get_num_threads() > 1
        # A model with a first window keeps its way of counting in its own layers, where all texts share it.
        return _CORES if uses_the_cores or self._first_window else nullcontext()

    def _cuts(self, length: int, rows: int) -> list[int]:
        """After how many of the last `rows` each pass ends, so that they get the logits of a token-by-token run."""
        if self._one_at_a_time:
            return list(range(1, rows + 1))
        inside = (self._first_window or length) - (length - rows)
        return [inside, rows] if 0 < inside < rows else [rows]

    def _step(self, tokens: list[int], rows: int) -> torch.Tensor:
        network, first = self._network, self._output is None
        self._tokens += tokens
        text = torch.from_numpy(np.array([self._tokens], np.int64)).to(network.device)
        if first:
            self._state = self._first_state(text)
        else:
            self._state = network._update_model_kwargs_for_generation(  # noqa: SLF001
                self._output, self._state, network.config.is_encoder_decoder, num_new_tokens=len(tokens)
            )
        unseen = len(tokens) if self._state["use_cache"] and not first else None
        prepare = partial(network.prepare_inputs_for_generation, text, is_first_iteration=first, **self._state)
        inputs = prepare(next_sequence_length=unseen)
        lost_its_cache = self._state.get("past_key_values") is not None and inputs.get("past_key_values") is None
        if self._first_window and lost_its_cache:
            # Older transformers drop the cache at the window's end, yet pass only the new tokens.
            inputs = prepare(next_sequence_length=None)
        if "logits_to_keep" in inputs:
            inputs["logits_to_keep"] = rows
        self._output = network(**inputs, return_dict=True)
        logits: torch.Tensor = self._output.logits[0, -rows:]
        return logits

    def _first_state(self, text: torch.Tensor) -> dict[str, Any]:
        """The cache, the positions, the encoder's output and so on, which `generate` hands to a custom loop."""
        network, inputs = self._network, {"input_ids": text}
        if network.config.is_encoder_decoder:
            prompt = text.new_tensor([self._prompt])
            inputs = {"input_ids": prompt, "attention_mask": torch.ones_like(prompt), "decoder_input_ids": text}
        settings = _BareSettings(  # type: ignore[no-untyped-call]
            max_length=text.shape[1] + 1,
            decoder_start_token_id=self._tokens[0],
            use_cache=not (network.training and _is_checkpointing(network)),  # Its layers would ignore one.
        )
        # A model that its owner loaded with code of its own may have had `generate` replaced.
        generate = partial(type(network).generate, network) if hasattr(type(network), "generate") else network.generate
        return dict(generate(**inputs, generation_config=settings, custom_generate=_hand_back))


class _BareSettings(GenerationConfig):
    """Takes in none of the model's own generation defaults, which may ask for beams or a cache of a fixed length."""

    def update(self, defaults_only: bool = False, allow_custom_entries: bool = False, **settings: Any) -> Any:
        if allow_custom_entries:  # Only the model's defaults come with this.
            return {}
        return super().update(defaults_only=defaults_only, **settings)  # type: ignore[no-untyped-call]


def _hand_back(
    model: Any,
    input_ids: Any,
    logits_processor: Any,
    stopping_criteria: Any,
    generation_config: Any,
    **model_kwargs: Any,
) -> dict[str, Any]:
    return model_kwargs


def _is_checkpointing(network: Any) -> bool:
    """The versions of transformers that vLLM asks for have only the second name."""
    known = hasattr(network, "is_activation_checkpointing")
    return bool(network.is_activation_checkpointing if known else network.is_gradient_checkpointing)


def _decoder_start(network: Any) -> int:
    settings = network.generation_config
    for token in (settings.decoder_start_token_id, settings.bos_token_id):
        if token is not None:
            return int(np.ravel(token)[0])
    raise ValueError(
        "This model does not say which token starts its answer. Set decoder_start_token_id in its generation config."
    )


def from_name(name: str, device: str | None = None) -> LanguageModel:
    """By Hugging Face name or folder, and by default on a GPU if there is one."""
    return LanguageModel(_load_network(name, device or best_device()), *published.load_tokenizer(name))


def _load_network(name: str, device: str) -> Any:
    config = published.load_config(name)
    loader = AutoModelForSeq2SeqLM if config.is_encoder_decoder else AutoModelForCausalLM
    if device == "cpu":
        check_memory(name, "in float32", 4 * count_weights(config))
    network = load_pretrained(loader, name, dtype=torch.float32 if device == "cpu" else "auto", weights_only=True)
    if device == "cpu" and config.model_type == "gpt2" and cpu_has_bfloat16():
        network = to_centred_bfloat16(network)
    with _MPS if device == "mps" else nullcontext():
        return network.to(device).eval()


def best_device() -> str:
    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


def available_devices() -> list[str]:
    cards = [f"cuda:{number}" for number in range(torch.cuda.device_count() if torch.cuda.is_available() else 0)]
    return ["cpu", *["mps"] * torch.backends.mps.is_available(), *["cuda"] * bool(cards), *cards]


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
