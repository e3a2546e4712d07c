"""Many `Writer`s at once, so that a chat model's benchmarks take minutes rather than hours.

Each job runs in a thread, through the package's own token loop. When all of them wait for logits, their tokens go
through the network as one packed row. The arithmetic stays float32.
"""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from typing import Any, TypeVar

import torch
from transformers import AttentionInterface, AttentionMaskInterface
from transformers.pytorch_utils import Conv1D

from disc.core.arrays import Weights
from disc.models.torch_engine import LanguageModel

_GROWTH = 128
_PROMPT_TOKENS_AT_ONCE = 512

Result = TypeVar("Result")


def pack_linear_layers(network: Any) -> None:
    """Multiply with oneDNN, which on AMD processors is half as fast again as torch's default."""
    if not torch.backends.mkldnn.is_available():
        return
    operations: Any = torch.ops.mkldnn
    pack, multiply = operations._reorder_linear_weight, operations._linear_pointwise  # noqa: SLF001
    for layer in network.modules():
        if isinstance(layer, torch.nn.Linear | Conv1D):
            weight = (layer.weight.T if isinstance(layer, Conv1D) else layer.weight).detach().contiguous()
            layer.forward = partial(  # type: ignore[method-assign]
                lambda packed, bias, x: multiply(x, packed, bias, "none", [], ""), pack(weight, 64), layer.bias
            )


@dataclass
class _Row:
    pending: list[int]
    done: int = 0
    memory: dict[int, torch.Tensor] = field(default_factory=dict)
    """For each layer, keys and values: (2, heads, room, size)."""
    logits: torch.Tensor | None = None
    ready: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(0))

    def attend(self, layer: int, query: torch.Tensor, new: torch.Tensor, scale: float) -> torch.Tensor:
        stop, memory = self.done + len(self.pending), self.memory.get(layer)
        if memory is None or memory.shape[2] < stop:
            grown = self.memory[layer] = new.new_empty(2, new.shape[1], stop + _GROWTH, new.shape[3])
            if memory is not None:
                grown[:, :, : self.done] = memory[:, :, : self.done]
            memory = grown
        memory[:, :, self.done : stop] = new
        keys, values = memory[:1, :, :stop], memory[1:, :, :stop]
        attention = partial(torch.nn.functional.scaled_dot_product_attention, scale=scale)
        if len(self.pending) == 1:  # The heads that share a key stand in for a sequence.
            return attention(query.reshape(1, keys.shape[1], -1, keys.shape[3]), keys, values).reshape(query.shape)
        visible = torch.ones(len(self.pending), stop, dtype=torch.bool).tril(self.done)
        return attention(query, keys, values, visible, enable_gqa=True)


def _attention(module: Any, query: Any, key: Any, value: Any, mask: Any, *, scaling: float, **more: Any) -> Any:
    rows: list[_Row] | None = more.get("rows")
    if rows is None:
        return AttentionInterface()["sdpa"](module, query, key, value, mask, scaling=scaling, **more)
    sizes = [len(row.pending) for row in rows]
    parts = zip(rows, query.split(sizes, 2), torch.cat([key, value]).split(sizes, 2), strict=True)
    outputs = [row.attend(module.layer_idx, asked, new, scaling) for row, asked, new in parts]
    return torch.cat(outputs, 2).transpose(1, 2), None


class BatchedModel(LanguageModel):
    def __init__(self, network: Any, tokenizer: Any) -> None:
        super().__init__(network, tokenizer)
        AttentionInterface.register("packed_rows", _attention)
        AttentionMaskInterface.register("packed_rows", AttentionMaskInterface()["sdpa"])
        network.set_attn_implementation("packed_rows")
        self._waiting: list[_Row] = []
        self._paused = threading.Semaphore(0)
        # Every chat starts with the same system prompt, which is run once.
        self._shared = _Row(list(takewhile(lambda token: token not in self.end_tokens, self.encode_prompt(""))))
        self._step([self._shared])

    def run(self, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        with ThreadPoolExecutor(len(jobs)) as pool:
            futures = []
            for job in jobs:
                futures.append(pool.submit(job))
                futures[-1].add_done_callback(lambda _: self._paused.release())
                self._paused.acquire()
            while self._waiting:
                rows, self._waiting = self._waiting, []
                size = max(1, _PROMPT_TOKENS_AT_ONCE * len(rows) // sum(len(row.pending) for row in rows))
                for first in range(0, len(rows), size):
                    self._step(rows[first : first + size])
                for row in rows:  # One thread at a time, so that a batch is the same in every run.
                    row.ready.release()
                    self._paused.acquire()
            return [future.result() for future in futures]

    def logits(self, prompt: list[int]) -> Generator[Weights, int, None]:
        row, shared = _Row(prompt), self._shared
        if prompt[: shared.done] == shared.pending:
            memory = {layer: held[:, :, : shared.done] for layer, held in shared.memory.items()}
            row = _Row(prompt[shared.done :], shared.done, memory)
        while True:
            self._waiting.append(row)
            self._paused.release()
            row.ready.acquire()
            assert row.logits is not None
            row.pending = [(yield row.logits[0].clone().numpy())]

    @torch.inference_mode()
    def _step(self, rows: list[_Row]) -> None:
        output = self.network(
            input_ids=torch.tensor([[token for row in rows for token in row.pending]]),
            position_ids=torch.cat([row.done + torch.arange(len(row.pending)) for row in rows])[None],
            logits_to_keep=torch.tensor([len(row.pending) for row in rows]).cumsum(0) - 1,
            use_cache=False,
            rows=rows,
        )
        for row, logits in zip(rows, output.logits[0], strict=True):
            row.logits, row.done = logits[None], row.done + len(row.pending)
