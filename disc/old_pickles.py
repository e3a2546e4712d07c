"""A pickle names the module of each class in it. This keeps the names in released pickles working."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# The module that a release named: {class: the module that holds it now}
_MOVED = {
    "disc.prf": {"Secret": "disc.core.prf"},
    "disc.vocabulary": {"Vocabulary": "disc.text.vocabulary"},
    "disc.models": {"LanguageModel": "disc.models.torch_engine"},
    "disc.embedding": dict.fromkeys(["EmbedConfig", "EmbedProcessor"], "disc.integrations.transformers"),
}
_STILL_REAL = {"disc.models"}


def _find(old_module: str, name: str) -> Any:
    """Only on demand, since some of the new modules import torch."""
    if name not in _MOVED[old_module]:
        raise AttributeError(f"module {old_module!r} has no attribute {name!r}")
    return getattr(import_module(_MOVED[old_module][name]), name)


def keep_loading() -> None:
    """A name that is still a real module keeps its contents."""
    for name in _MOVED:
        module = import_module(name) if name in _STILL_REAL else sys.modules.setdefault(name, ModuleType(name))
        vars(module)["__getattr__"] = partial(_find, name)
