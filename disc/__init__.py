"""DISC: hide a message in a language model's text without changing the model's distribution.

The names in `__all__` are the public interface. Every other module is private and may change.
"""

from disc import old_pickles, theory
from disc.capacity import tokens_needed
from disc.generation import Generation, Writer
from disc.reader import Reader
from disc.result import Detection
from disc.schemes import PaperScheme, TokenScheme
from disc.watermark import Watermark

__version__ = "1.0.0"
__all__ = [
    "Detection",
    "Generation",
    "PaperScheme",
    "Reader",
    "TokenScheme",
    "Watermark",
    "Writer",
    "theory",
    "tokens_needed",
]

old_pickles.keep_loading()
