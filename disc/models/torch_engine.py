"""A transformers model, run by torch. It knows no watermark."""

import inspect
import math
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
import torch
from transformers import AutoConfig, AutoModelForCausalLM, AutoModelForSeq2SeqLM, AutoTokenizer
from transformers.pytorch_utils import Conv1D

from disc.text.forecast import Forecast
from disc.text.vocabulary import load_vocabulary

_UNSTATED_WINDOW = 2048
_STOCK_PROMPT = "Write something."
_LOGITS_AT_ONCE = 1 << 24


class LanguageModel:
    """A transformers model with its tokenizer. Threads may share one."""

    def __init__(self, network: Any, tokenizer: Any) -> None:
        self.network = network
        self.tokenizer = tokenizer
        self.vocabulary = load_vocabulary(tokenizer)
        config = network.config.get_text_config()
        self.window: int = (
            getattr(config, "max_position_embeddings", None) or getattr(config, "n_positions", None) or _UNSTATED_WINDOW
        )
        ends = network.generation_config.eos_token_id
        self.end_tokens: list[int] = list(ends) if isinstance(ends, list | tuple) else [] if ends is None else [ends]

    @property
    def chats(self) -> bool:
        return bool(self.tokenizer.chat_template)

    def encode_prompt(self, prompt: str, later_turns: Sequence[str] = ()) -> list[int]:
        """`later_turns`, for a chat: the model's answer, the user's reply, and so on in pairs."""
        if not isinstance(prompt, str):
            raise TypeError(f"The prompt must be a str, not {type(prompt).__name__}.")
        prompt = prompt.encode("utf-8", "replace").decode()
        if self.chats:
            prompt = self._chat([prompt, *later_turns])
        tokens: list[int] = self.tokenizer(prompt, add_special_tokens=not self.chats, verbose=False)["input_ids"]
        if not tokens and self.tokenizer.bos_token_id is None:
            raise ValueError("The prompt is empty, and this model cannot start from nothing. Give a few words.")
        return tokens or [self.tokenizer.bos_token_id]

    def unknown_prompt(self) -> list[int]:
        """What a text is read after when its prompt is not known.

        For a chat that is the bare start of an answer, which predicts as well as a stock question and is far shorter.
        """
        start = self.tokenizer.bos_token
        if self.chats:
            asked, answering = self._chat([_STOCK_PROMPT], answer=False), self._chat([_STOCK_PROMPT])
            if answering.startswith(asked) and (cue := answering[len(asked) :]):
                cue = start + cue.removeprefix(start) if start and asked.startswith(start) else cue
                return list(self.tokenizer(cue, add_special_tokens=False)["input_ids"])
        needs_words = self.chats or self.network.config.is_encoder_decoder or start is None
        return self.encode_prompt(_STOCK_PROMPT if needs_words else "")

    def _chat(self, contents: list[str], *, answer: bool = True) -> str:
        turns = [{"role": ("user", "assistant")[place % 2], "content": each} for place, each in enumerate(contents)]
        return str(self.tokenizer.apply_chat_template(turns, add_generation_prompt=answer, tokenize=False))

    def room_after(self, prompt: list[int], wanted: int) -> int:
        """How many tokens can follow `prompt`. It is an error if `wanted` cannot."""
        if len(prompt) >= self.window:
            raise ValueError(
                f"The prompt is too long: {len(prompt):,} tokens, and the model's limit is {self.window:,}. Shorten it."
            )
        room = self.window if self.network.config.is_encoder_decoder else self.window - len(prompt)
        if wanted > room:
            raise ValueError(
                f"This model's limit is {self.window:,} tokens, and the prompt of {len(prompt):,} leaves room for "
                f"{room:,}, not {wanted:,}. Shorten the prompt or ask for fewer tokens."
            )
        return room

    def logits(self, prompt: list[int]) -> Generator[torch.Tensor, int, None]:
        """Yields the next token's logits, (1, width) in float32 on the CPU, and is sent the token taken.

        Unlike `generate`, this needs no thread to stream, and stops working as soon as nobody asks for more.
        """
        run = _Run(self.network, prompt)
        token = yield run.advance([], 1)
        while True:
            token = yield run.advance([token], 1)

    def forecast(self, prompt: list[int], tokens: list[int]) -> Forecast:
        """What the model expected at each of `tokens`, which must fit its window. It holds few logits at a time."""
        run, known = _Run(self.network, prompt), self.network.get_input_embeddings().num_embeddings
        rows, parts = max(1, _LOGITS_AT_ONCE // known), []
        fed = [token if token < known else 0 for token in tokens[:-1]]
        for first in range(0, len(tokens), rows):
            came = np.array(tokens[first : first + rows])
            logits = run.advance(fed[max(0, first - 1) : first + rows - 1], len(came))
            # The end of the text may have been held back, and a race among the rest is as good a witness.
            logits[:, [token for token in self.end_tokens if token < logits.shape[1]]] = -math.inf
            parts.append(Forecast.of(logits.numpy(), came))
        return Forecast.joined(parts)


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

    def advance(self, tokens: list[int], rows: int) -> torch.Tensor:
        """Append `tokens`, and give the logits after each of the last `rows`, in float32 on the CPU."""
        pending = [*self._pending, *tokens]
        inputs = self._inputs | {self._name: torch.tensor([pending], device=self._network.device)}
        with torch.inference_mode():
            output = self._network(**inputs, **({"logits_to_keep": rows} if self._can_skip_logits else {}))
        if output.get("cache") is None:
            self._pending = pending
        else:
            self._inputs["cache"], self._pending = output.cache, []
        logits: torch.Tensor = output.logits[0, -rows:]
        return logits.to("cpu", torch.float32).clone()


def from_name(name: str) -> LanguageModel:
    """By Hugging Face name or folder, on a GPU if there is one."""
    return LanguageModel(_load_network(name), AutoTokenizer.from_pretrained(name))


def _load_network(name: str) -> Any:
    config = AutoConfig.from_pretrained(name, trust_remote_code=False)
    loader: Any = AutoModelForSeq2SeqLM if config.is_encoder_decoder else AutoModelForCausalLM
    device = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    network = loader.from_pretrained(name, dtype=torch.float32 if device == "cpu" else "auto", trust_remote_code=False)
    if device == "cpu" and config.model_type == "gpt2" and cpu_has_bfloat16():
        network = to_centred_bfloat16(network)
    return network.to(device).eval()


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
