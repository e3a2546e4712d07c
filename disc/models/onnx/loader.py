"""From a model's name to this engine, or to the reason why it cannot serve."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from disc.models import published
from disc.models.engine import Engine, WhyNotOnnx
from disc.models.memory import NotEnoughMemoryError, check_memory, count_weights
from disc.models.onnx import store
from disc.models.onnx.engine import OnnxModel
from disc.text.pretrained import first_line
from disc.text.vocabulary import cached_file

_WINDOW_BY_LAYER = ("qwen2", "qwen3", "smollm3")
_FAMILIES = ("llama", "mistral", *_WINDOW_BY_LAYER)
_FIXED_ROPES = ("default", "linear", "llama3", "yarn")
_MODEL_FILES = (".json", ".safetensors", ".bin", ".jinja")
# Beside the published weights, a conversion holds its own Python and the largest table in float32.
_PYTHON_BYTES, _BYTES_A_TABLE_WEIGHT = 600e6, 7
_BYTES_A_WEIGHT_TO_RUN = 1.3


def open_model(name: str, report: store.Report, load_again: Callable[[], Engine]) -> OnnxModel | WhyNotOnnx:
    """The model, converted first if need be. One that has been converted opens without transformers or torch."""
    converted = store.find(name, _revision(name)) or _convert(name, report)
    if isinstance(converted, WhyNotOnnx):
        return converted
    if not converted.divergence <= store.MOST_DIVERGENCE:
        return WhyNotOnnx(
            f"8-bit weights would move its distribution by {converted.divergence:.2g} nats a token, "
            f"and the limit is {store.MOST_DIVERGENCE}"
        )
    check_memory(name, "to run", _BYTES_A_WEIGHT_TO_RUN * converted.weights)
    return OnnxModel(name, converted, load_again)


def _convert(name: str, report: store.Report) -> store.Converted | WhyNotOnnx:
    with published.using_transformers:
        try:
            config = published.load_config(name)
        except Exception as error:  # torch will meet the same error, and that one is raised.
            return WhyNotOnnx(first_line(error))
    if part := _unsupported_part(config):
        return WhyNotOnnx(f"the ONNX engine does not support {part}")
    to_convert = partial(check_memory, name, "to be converted, once", _bytes_to_convert(config))
    try:
        return store.fetch(name, _revision(name), report, to_convert)
    except NotEnoughMemoryError:
        raise
    except OSError as error:
        return WhyNotOnnx(
            f"it could not be converted for the ONNX engine ({first_line(error)}). "
            "See that DISC_CACHE names a writable folder with free space, and start again",
            is_fault=True,
        )


def _bytes_to_convert(config: Any) -> float:
    published_size = getattr(config.dtype, "itemsize", 4) * count_weights(config)
    return float(_PYTHON_BYTES + published_size + _BYTES_A_TABLE_WEIGHT * config.vocab_size * config.hidden_size)


def _unsupported_part(config: Any) -> str | None:
    if config.model_type not in _FAMILIES:
        return f"{config.model_type} models"
    if getattr(config, "quantization_config", None):
        return "weights that are already quantised"
    if _uses_sliding_window(config):
        return "a sliding window"
    if config.rope_parameters.get("rope_type") not in _FIXED_ROPES:
        return "positions that change with the text's length"
    head_size = getattr(config, "head_dim", None) or config.hidden_size // config.num_attention_heads
    return "this model's layers" if config.hidden_act != "silu" or head_size % 16 else None


def _uses_sliding_window(config: Any) -> bool:
    if config.model_type in _WINDOW_BY_LAYER and set(config.layer_types) == {"full_attention"}:
        return False
    window = getattr(config, "sliding_window", None)
    return bool(window and window < config.max_position_embeddings)


def _revision(name: str) -> str:
    """The hub's commit that was last downloaded. A folder has none, so the sizes and times of its files stand in."""
    if not Path(name).is_dir():
        settings = cached_file(name, "config.json")
        return f"{name} {settings.parent.name if settings else ''}"
    files = sorted(path for path in Path(name).resolve().iterdir() if path.suffix in _MODEL_FILES)
    return repr([(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files])
