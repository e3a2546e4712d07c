"""A transformers model, run by torch one token at a time. It knows no watermark."""

import inspect
from collections.abc import Generator
from typing import Any

import torch
from transformers import AutoConfig, AutoModelForCausalLM, AutoModelForSeq2SeqLM, AutoTokenizer
from transformers.pytorch_utils import Conv1D

from disc.text.vocabulary import load_vocabulary

_UNSTATED_WINDOW = 2048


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

    def encode_prompt(self, prompt: str) -> list[int]:
        if not isinstance(prompt, str):
            raise TypeError(f"The prompt must be a str, not {type(prompt).__name__}.")
        prompt = prompt.encode("utf-8", "replace").decode()
        chat = bool(self.tokenizer.chat_template)
        if chat:
            turns = [{"role": "user", "content": prompt}]
            prompt = self.tokenizer.apply_chat_template(turns, add_generation_prompt=True, tokenize=False)
        tokens: list[int] = self.tokenizer(prompt, add_special_tokens=not chat, verbose=False)["input_ids"]
        if not tokens and self.tokenizer.bos_token_id is None:
            raise ValueError("The prompt is empty, and this model cannot start from nothing. Give a few words.")
        return tokens or [self.tokenizer.bos_token_id]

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
        network = self.network
        inputs: dict[str, Any] = {"use_cache": True}
        name, pending = "input_ids", prompt
        if network.config.is_encoder_decoder:
            with torch.inference_mode():
                inputs["encoder_outputs"] = network.get_encoder()(torch.tensor([prompt], device=network.device))
            name, pending = "decoder_input_ids", [network.generation_config.decoder_start_token_id]
        elif "logits_to_keep" in inspect.signature(network.forward).parameters:
            inputs["logits_to_keep"] = 1
        while True:
            with torch.inference_mode():
                output = network(**inputs, **{name: torch.tensor([pending], device=network.device)})
            token = yield output.logits[:, -1].to("cpu", torch.float32).clone()
            if output.get("cache") is None:
                pending = [*pending, token]
            else:
                inputs["cache"], pending = output.cache, [token]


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
