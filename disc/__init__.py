"""DISC: hide a message in a language model's text without changing the model's distribution.

watermark.py    `Watermark`, which embeds and detects. Start here, or with examples/paper_in_one_file.py
generation.py   `Writer`: text in, watermarked text out. write_options.py has its options, and until_read.py its end
reader.py       `Reader`: detection with a model's help. result.py has the `Detection` that both return
capacity.py     how much text a message needs; theory.py has the paper's closed forms
environment.py  the DISC_ variables and key files, for the command line, the page and vLLM

The names in `__all__` are the public interface. All else is private, and docs/architecture.md maps its folders.
"""

import threading
from importlib import import_module
from importlib.machinery import PathFinder
from typing import TYPE_CHECKING

from disc import old_pickles
from disc.core.version import VERSION

if TYPE_CHECKING:
    from disc import theory
    from disc.capacity import tokens_needed
    from disc.generation import Generation, Stream, Writer
    from disc.reader import Reader
    from disc.result import Detection, Mark
    from disc.schemes import IdScheme, PaperScheme, TokenScheme
    from disc.watermark import Watermark

__version__ = VERSION
__all__ = [
    "Detection",
    "Generation",
    "IdScheme",
    "Mark",
    "PaperScheme",
    "Reader",
    "Stream",
    "TokenScheme",
    "Watermark",
    "Writer",
    "theory",
    "tokens_needed",
]

_MODULE_OF = {
    "Detection": "result",
    "Generation": "generation",
    "IdScheme": "schemes",
    "Mark": "result",
    "PaperScheme": "schemes",
    "Reader": "reader",
    "Stream": "generation",
    "TokenScheme": "schemes",
    "Watermark": "watermark",
    "Writer": "generation",
    "tokens_needed": "capacity",
}
# Two threads that import the same modules in different orders can be handed one that is half made.
_importing = threading.RLock()

if not TYPE_CHECKING:  # A type checker would take any misspelt name as valid.

    def __getattr__(name: str) -> object:
        """Imports a name at its first use, so that the command can catch Ctrl-C before NumPy and SciPy load."""
        if name in _MODULE_OF:
            with _importing:
                globals()[name] = getattr(import_module(f"disc.{_MODULE_OF[name]}"), name)
            return globals()[name]
        if name.isidentifier() and not name.startswith("_") and PathFinder.find_spec(name, __path__):
            return import_module(f"disc.{name}")
        raise AttributeError(f"module 'disc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


old_pickles.keep_loading()
