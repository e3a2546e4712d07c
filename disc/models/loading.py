"""From what a caller names to a model that is ready to run."""

import os
import threading
from typing import TYPE_CHECKING, Any

from disc.text.vocabulary import cannot_load

if TYPE_CHECKING:
    from disc.models.torch_engine import LanguageModel

_loaded: dict[str, "LanguageModel"] = {}
_failed: set[str] = set()
_loading = threading.Lock()


def load_model(model: Any, tokenizer: Any = None) -> "LanguageModel":
    """A Hugging Face name or a folder, which a process loads once; or a loaded model with its tokenizer."""
    from disc.models import torch_engine  # Detection, and the page as it opens, do without torch.

    if isinstance(model, torch_engine.LanguageModel):
        return model
    named = isinstance(model, str | os.PathLike)
    if named == (tokenizer is not None):
        raise ValueError("Give either a model's name or folder alone, or a loaded model with tokenizer=.")
    if not named:
        return torch_engine.LanguageModel(model, tokenizer)
    name = os.fspath(model)
    with _loading:
        if name not in _loaded:
            try:
                _loaded[name] = torch_engine.from_name(name)
            except Exception as error:
                _failed.add(name)
                raise OSError(cannot_load("model", name, error)) from error
        return _loaded[name]


def is_loaded(name: str) -> bool:
    return name in _loaded


def has_failed(name: str) -> bool:
    return name in _failed and name not in _loaded
