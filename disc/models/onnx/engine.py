"""The engine itself: many texts at once on one converted model."""

import math
import os
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import psutil

from disc.core.arrays import Weights
from disc.core.semaphore import WeightedSemaphore
from disc.models import published
from disc.models.batching import Scheduler
from disc.models.engine import Engine, ForecastMore
from disc.models.onnx.network import Network, Row
from disc.models.onnx.starts import SharedStart
from disc.models.onnx.store import Converted
from disc.models.presets import preset_for
from disc.text.forecast import Forecast
from disc.text.prompt import Prompt
from disc.text.vocabulary import load_vocabulary

# A piece holds up the other texts for its time. A prompt's cuts can change its rounding, so they are fixed.
_PIECE_TOKENS = 64
_PIECE_TOKENS_READ = 128  # A text's first reading then takes one piece, and each token about a tenth less time.
_READINGS_AT_ONCE = 2
_STARTS_KEPT = 2  # With the preset's system prompt and without; or today's, and yesterday's for a text that has waited.
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class OnnxModel(Engine):
    """A converted model. Each text hands its work to one scheduler, which batches the steps."""

    rows = 32

    def __init__(self, name: str, converted: Converted, load_again: Callable[[], Engine]) -> None:
        """A session cannot be pickled, so a pickle holds `load_again` in place of the model."""
        super().__init__(name, load_vocabulary(name), converted.window, converted.end_tokens)
        self._load_again, self._converted = load_again, converted
        # With more threads than heads, the runtime sums a lone row's attention in another order than a batch's.
        threads = int(min(_threads_wanted(), converted.heads, _cores_allowed()))
        self._network = Network(converted.folder, self.window, threads)
        self.bytes_per_token = self._network.bytes_per_token
        self._scheduler = Scheduler(self._network.run, self._network.release)
        self._cache, self._readings = self._network.new_cache(), WeightedSemaphore()
        # No cycle through `self`: a forked process that collected the session would wait for its threads for ever.
        self._row_of_start = lru_cache(_STARTS_KEPT)(partial(_run_start, self._network, self._scheduler))

    def __reduce__(self) -> tuple[Any, ...]:
        return self._load_again, ()

    @cached_property
    def tokenizer(self) -> Any:
        """It brings transformers and torch, which take seconds to import. Reading without a prompt needs neither."""
        with published.using_transformers:
            return published.load_tokenizer(self.name)[0]

    @cached_property
    def _starts(self) -> list[SharedStart]:
        return [SharedStart(self, system) for system in {"", preset_for(self.name).system}]

    def unknown_prompt(self, blank: Prompt | None = None) -> list[int]:
        is_usual = blank is None or (blank.chat and not blank.template_options)
        return list(self._converted.unknown_prompt) if is_usual else super().unknown_prompt(blank)

    @property
    def description(self) -> str:
        return (
            "runs on ONNX Runtime with 8-bit weights, "
            f"which move its distribution by {self._converted.divergence:.1g} nats a token (KL from float32)."
        )

    def logits(self, prompt: list[int]) -> Generator[Weights, int, None]:
        shared = max(start.length_in(prompt) for start in self._starts)
        row = Row(self._cache, self._row_of_start(tuple(prompt[:shared])) if shared else None)
        try:
            token = yield self._feed(row, prompt[shared:])[0]
            while True:
                token = yield self._scheduler.step(row, token)[0]
        finally:
            self._scheduler.leave(row)

    @contextmanager
    def forecasting(self, prompt: list[int]) -> Iterator[ForecastMore]:
        row, fed = Row(self._network.new_cache(), is_read=True), (len(prompt) - 1) // _PIECE_TOKENS * _PIECE_TOKENS
        pending = prompt[fed:]

        def advance(more: list[int], kept: int) -> Weights:
            tokens, pending[:] = [*pending, *more], []
            return self._scheduler.piece(row, tokens, kept)

        in_pieces = self._in_pieces(advance, self._network.width, _PIECE_TOKENS_READ)

        def forecast_more(tokens: list[int]) -> Forecast:
            """Long readings take turns, so that few hold their memory at once."""
            if len(tokens) <= _PIECE_TOKENS_READ:
                return in_pieces(tokens)
            with self._readings.joined(1 / _READINGS_AT_ONCE) as permit:
                for _ in self._readings.wait(permit):
                    pass
                return in_pieces(tokens)

        try:
            if fed:
                self._feed(row, prompt[:fed])
            yield forecast_more
        finally:
            self._scheduler.leave(row)

    def _feed(self, row: Row, tokens: list[int]) -> Weights:
        for first in range(0, len(tokens), _PIECE_TOKENS):
            logits = self._scheduler.piece(row, tokens[first : first + _PIECE_TOKENS], 1)
        return logits


def _run_start(network: Network, scheduler: Scheduler[Row], tokens: tuple[int, ...]) -> Row:
    row = Row(network.new_cache())
    scheduler.piece(row, list(tokens), 1)
    return row


def _threads_wanted() -> int:
    """As many as torch would use."""
    if (torch := sys.modules.get("torch")) and hasattr(torch, "get_num_threads"):  # It may be half imported.
        return int(torch.get_num_threads())
    asked = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(asked) if asked.isdecimal() and int(asked) else min(cores, psutil.cpu_count(logical=False) or cores)


def _cores_allowed() -> float:
    """A container sees all of its host's cores, and stalls if it uses more than its quota."""
    with suppress(OSError, ValueError):
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        return math.ceil(quota / period)
    return math.inf
