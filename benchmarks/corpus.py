"""Generated texts for the benchmarks, made through `model.generate` and cached between commands.

Keys, messages and prompts follow from the name of the setting, so nobody chooses them.
"""

import hashlib
import json
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.batching import pack_linear_layers
from disc import Detection, PaperScheme, TokenScheme, Watermark
from disc.core.messages import Message
from disc.models.presets import GPT2
from disc.schemes import DEFAULTS, Scheme
from disc.text.vocabulary import load_vocabulary
from disc.watermark import make_sampler

# As in the documentation of transformers.
SYNTHID_KEYS = [654, 400, 836, 123, 340, 443, 597, 160, 57]

THE_ID = "cust-04417"
CACHE = Path(__file__).with_name(".cache")
_BATCH = 32
_PROMPT_WORDS = 20


@dataclass(frozen=True)
class Setting:
    """method: "token", "paper", "id", "plain", "green" or "synthid"."""

    method: str = "token"
    bits: int = 64
    tokens: int = 200
    temperature: float = 1.0
    top_k: int = 0
    top_p: float = 1.0
    may_end: bool = False
    model: str = GPT2

    @property
    def scheme(self) -> Scheme:
        return PaperScheme(self.bits) if self.method == "paper" else DEFAULTS.get(self.method, TokenScheme())

    def label(self) -> str:
        changes = [
            f"temperature {self.temperature}" * (self.temperature != 1),
            f"top-k {self.top_k}" * bool(self.top_k),
            f"top-p {self.top_p}" * (self.top_p != 1),
            "free to end" * self.may_end,
        ]
        return ", ".join([f"{self.bits} bits", *filter(None, changes)])


@dataclass(frozen=True)
class Sample:
    setting: Setting
    index: int
    prompt: str
    tokens: list[int]

    def _random_bytes(self, purpose: str, count: int) -> bytes:
        return hashlib.shake_256(f"{self.setting}/{self.index}/{purpose}".encode()).digest(count)

    @cached_property
    def watermark(self) -> Watermark:
        # Neighbours share a key, so that their texts can be joined.
        first_of_pair = Sample(self.setting, self.index // 2, "", [])
        return Watermark(first_of_pair._random_bytes("key", 16), self.setting.model)

    @property
    def message(self) -> Message:
        if self.setting.method == "id":
            return THE_ID
        if self.setting.method == "paper":
            return int.from_bytes(self._random_bytes("message", 2), "big") >> (16 - self.setting.bits)
        return self._random_bytes("message", self.setting.bits // 8)

    def text(self, tokens: int | None = None) -> str:
        return load_vocabulary(self.setting.model).decode(self.tokens[:tokens]).strip()

    def detect(self, text: str) -> Detection:
        """Both schemes are tried, as for a reader who knows only the key."""
        paper = self.setting.scheme if self.setting.method == "paper" else "paper"
        return self.watermark.detect(text, scheme=["token", paper])


@cache
def load_network(name: str, *, packed: bool = True) -> tuple[Any, Any]:
    """In float32, whatever the CPU. What is timed must not be `packed`, since the package's own models are not."""
    import transformers

    transformers.logging.set_verbosity_error()
    tokenizer = transformers.AutoTokenizer.from_pretrained(name, padding_side="left")
    tokenizer.pad_token = tokenizer.pad_token or tokenizer.eos_token
    network = transformers.AutoModelForCausalLM.from_pretrained(name, dtype="float32")
    if packed:
        pack_linear_layers(network)
    return network, tokenizer


def peer_config(method: str) -> Any:
    from transformers import SynthIDTextWatermarkingConfig, WatermarkingConfig

    return WatermarkingConfig() if method == "green" else SynthIDTextWatermarkingConfig(ngram_len=5, keys=SYNTHID_KEYS)


def samples(setting: Setting, options: Namespace, make: Callable[..., Sample] = Sample) -> list[Sample]:
    lines = [line for line in options.prompts.read_text(encoding="utf-8").splitlines() if line.strip()]
    shuffled = (lines[index] for index in np.random.default_rng(0).permutation(len(lines)))
    prompts = [" ".join(line.split()[:_PROMPT_WORDS]) for line in shuffled]
    blanks = [make(setting, index, prompts[index % len(prompts)], []) for index in range(options.texts)]
    made = []
    for first in range(0, len(blanks), _BATCH):
        batch = blanks[first : first + _BATCH]
        digest = hashlib.sha256(repr(batch).encode()).hexdigest()
        path = CACHE / f"{digest[:20]}.json"
        if not path.exists():
            CACHE.mkdir(exist_ok=True)
            path.write_text(json.dumps(_generate(batch, seed=int(digest[:8], 16))))
        rows = json.loads(path.read_text())
        made += [replace(blank, tokens=row) for blank, row in zip(batch, rows, strict=True)]
    return made


def _generate(batch: list[Sample], seed: int) -> list[list[int]]:
    import torch

    from disc.integrations.transformers import EmbedConfig

    setting = batch[0].setting
    network, tokenizer = load_network(setting.model)
    config = peer_config(setting.method) if setting.method in ("green", "synthid") else None
    if setting.method in DEFAULTS:
        # As `embed` makes it, but with a key for each row.
        config = EmbedConfig([partial(make_sampler, each.watermark, each.message, setting.scheme) for each in batch])
    inputs = tokenizer([each.prompt for each in batch], return_tensors="pt", padding=True)
    torch.manual_seed(seed)
    output = network.generate(
        **inputs,
        do_sample=True,
        temperature=setting.temperature,
        top_k=setting.top_k,
        top_p=setting.top_p,
        max_new_tokens=setting.tokens,
        min_new_tokens=0 if setting.may_end else setting.tokens,
        pad_token_id=tokenizer.pad_token_id,
        watermarking_config=config,
    )
    rows = output[:, inputs.input_ids.shape[1] :].tolist()
    return [row[: row.index(tokenizer.eos_token_id)] if tokenizer.eos_token_id in row else row for row in rows]
