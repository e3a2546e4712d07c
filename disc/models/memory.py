"""Whether a model fits in this machine's memory, judged from its settings before its weights are fetched."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_CGROUP = Path("/sys/fs/cgroup")
_SIZES = ("hidden_size", "intermediate_size", "num_hidden_layers", "num_attention_heads", "num_key_value_heads")


class NotEnoughMemoryError(OSError):
    """It is no reason to try another engine, which would need more."""


def count_weights(config: Any) -> int:
    """For a model of Llama's design. Any other gives 0, and so is never refused."""
    sizes: list[Any] = [getattr(config, name, None) for name in (*_SIZES, "vocab_size")]
    if not all(isinstance(size, int) and size > 0 for size in sizes):
        return 0
    width, inner, layers, heads, shared_heads, vocabulary = sizes
    attention = 2 * width * (getattr(config, "head_dim", None) or width // heads) * (heads + shared_heads)
    tables = 1 if getattr(config, "tie_word_embeddings", False) else 2
    return int(layers * (attention + 3 * width * inner) + tables * vocabulary * width)


def check_memory(name: str, purpose: str, needed: float) -> None:
    """`needed` is in bytes, and `purpose` completes "It needs about 5 GB of memory ..."."""
    if needed > (free := free_bytes()):
        raise NotEnoughMemoryError(
            f"There is not enough memory for the model {name!r}: it needs about {needed / 1e9:.1f} GB {purpose}, and "
            f"{free / 1e9:.1f} GB are free. Choose a smaller model, close other programs, or use a larger machine."
        )


def free_bytes() -> int:
    """With the swap space, and within a container's limit."""
    memory = psutil.virtual_memory()
    # macOS and Windows make room as it is asked for.
    free = (memory.available if sys.platform == "linux" else memory.total) + psutil.swap_memory().free
    with suppress(OSError, ValueError, KeyError):  # No container, or no limit.
        used = dict(line.split() for line in (_CGROUP / "memory.stat").read_text().splitlines())
        free = min(free, int((_CGROUP / "memory.max").read_text()) - int(used["anon"]))
    return int(max(free, 0))
