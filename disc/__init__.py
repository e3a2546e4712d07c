"""DISC: hide a message in a language model's text without changing the model's distribution.

watermark.py    `Watermark`, which embeds and detects. Start here, or with examples/paper_in_one_file.py
generation.py   `Writer`: text in, watermarked text out. until_read.py says when it may stop
reader.py       `Reader`: detection with a model's help. result.py has the `Detection` that both return
capacity.py     how much text a message needs; theory.py has the paper's closed forms

The names in `__all__` are the public interface. All else is private, and docs/architecture.md maps its folders.
"""

from disc import old_pickles, theory
from disc.capacity import tokens_needed
from disc.core.version import VERSION
from disc.generation import Generation, Writer
from disc.reader import Reader
from disc.result import Detection
from disc.schemes import IdScheme, PaperScheme, TokenScheme
from disc.watermark import Watermark

__version__ = VERSION
__all__ = [
    "Detection",
    "Generation",
    "IdScheme",
    "PaperScheme",
    "Reader",
    "TokenScheme",
    "Watermark",
    "Writer",
    "theory",
    "tokens_needed",
]

old_pickles.keep_loading()
