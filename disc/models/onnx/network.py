"""A converted model in an ONNX Runtime session: tokens of some rows in, their logits out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from disc.core.arrays import Weights
from disc.models.memory import NotEnoughMemoryError
from disc.models.onnx.huge_pages import large_blocks, move_to_huge_pages
from disc.models.onnx.kv_cache import KVCache

GRAPH, WEIGHTS = "graph.onnx", "weights.bin"
_MOST_BINDINGS = 64
# In the words of the system, and of the runtime, which has no type of error for it.
_FAILED_ALLOCATION = re.compile(r"allocate memory|bad.alloc")
_NO_MEMORY = "There is not enough memory for this text. Try again with fewer or shorter texts at once."


@dataclass(eq=False)
class Row:
    """A text in progress. It takes its slot when it first runs, and then begins with a copy of `start`."""

    cache: KVCache
    start: "Row | None" = None
    slot: int | None = None
    is_read: bool = False
    """Whether its logits must be bit-identical however its tokens are divided among calls."""


class Network:
    """One thread at a time may use it."""

    def __init__(self, folder: Path, window: int, threads: int) -> None:
        onnxruntime.disable_telemetry_events()  # In case the caller's program imported it before we did.
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = threads, 4
        # The system's allocator is quicker for these small arrays, and keeps no plan for each shape that it has seen.
        options.enable_mem_pattern = options.enable_cpu_mem_arena = False
        options.add_session_config_entry("session.dynamic_block_base", "4")  # A core that is held up gets less work.
        options.add_session_config_entry("session.force_spinning_stop", "1")  # Between steps, sampling needs the cores.
        with large_blocks() as self._in_small_pages:
            self._session = onnxruntime.InferenceSession(folder / GRAPH, options, providers=["CPUExecutionProvider"])
        held = [each for each in self._session.get_inputs() if len(each.shape) == 4]
        self._names, self._window = [each.name for each in held], window
        _, self._heads, _, self._size = held[0].shape
        self.width: int = self._session.get_outputs()[-1].shape[-1]
        self.bytes_per_token: int = 4 * len(held) * self._heads * self._size

    def new_cache(self) -> KVCache:
        return KVCache(len(self._names), self._heads, self._size, self._window)

    def run(self, rows: Sequence[Row], tokens: list[list[int]], kept: int) -> Weights:
        """Append `tokens`, and give the logits after each row's last `kept`: (rows, kept, width).

        Several rows must share a cache, and have one token each. A call that fails can be made again.
        """
        # Only writing gains enough to pay for the move.
        while self._in_small_pages and not rows[0].is_read:
            move_to_huge_pages(self._in_small_pages.pop())
        try:
            if len(tokens[0]) > 1 or not rows[0].is_read:
                return self._run(rows, tokens, kept)
            # The runtime sums a lone token's attention in another order. So it gets a second, which is written over.
            logits = self._run(rows, [tokens[0] * 2], 2)[:, :1]
        except Exception as error:
            if isinstance(error, MemoryError) or _FAILED_ALLOCATION.search(str(error)):
                raise NotEnoughMemoryError(_NO_MEMORY) from None
            raise
        rows[0].cache.lengths[self._slot(rows[0])] -= 1
        return logits

    def release(self, row: Row) -> None:
        if row.slot is not None:
            row.cache.release(row.slot)

    def _run(self, rows: Sequence[Row], tokens: list[list[int]], kept: int) -> Weights:
        cache, count = rows[0].cache, len(tokens[0])
        slots = np.array([self._slot(row) for row in rows])
        # Attention covers a range of slots. One that sits out gets a token past its end, which it later writes over.
        covered = range(slots.min(), slots.max() + 1)
        row_of_slot = np.zeros(len(covered), np.int64)
        row_of_slot[slots - covered.start] = np.arange(len(rows))
        lengths = np.array([cache.lengths.get(slot, 0) + count for slot in covered], np.int32)
        cache.make_room(dict(zip(covered, lengths.tolist(), strict=True)))
        inputs = {
            "tokens": np.array(tokens, np.int64),
            "kept": np.arange(count - kept, count),
            "slot_of_row": slots - covered.start,
            "row_of_slot": row_of_slot,
            "last_places": lengths - 1,
            "longest": np.array(lengths.max()),
        }
        binding = self._binding(cache, covered)
        for name, value in inputs.items():
            binding.bind_cpu_input(name, value)
        logits = np.empty((len(rows), kept, self.width), np.float32)
        binding.bind_output("logits", "cpu", 0, np.float32, logits.shape, logits.ctypes.data)
        self._session.run_with_iobinding(binding)
        for slot in slots.tolist():
            cache.lengths[slot] += count
        return logits

    def _slot(self, row: Row) -> int:
        if row.slot is None:
            row.slot = row.cache.take()
        if row.start:
            row.cache.copy_start(row.slot, row.start.cache, row.start.cache.lengths[0])
            row.start = None
        return row.slot

    def _binding(self, cache: KVCache, covered: range) -> Any:
        """Each array is both input and output, so the runtime appends in place and copies nothing."""
        if covered not in cache.views:
            if len(cache.views) >= _MOST_BINDINGS:
                cache.views.clear()
            binding = self._session.io_binding()
            for name, array in zip(self._names, cache.arrays, strict=True):
                part = array[covered.start : covered.stop]
                binding.bind_input(name, "cpu", 0, np.float32, part.shape, part.ctypes.data)
                binding.bind_output(f"new_{name}", "cpu", 0, np.float32, part.shape, part.ctypes.data)
            cache.views[covered] = binding
        return cache.views[covered]
