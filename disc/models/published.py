"""A named model's settings and tokenizer, loaded alike for every engine."""

import threading
from collections.abc import Iterator
from typing import Any

from disc.text.pretrained import ShippedCodeError, load_pretrained
from disc.text.vocabulary import Vocabulary, load_vocabulary

_PLAIN_WORDS = "The quick brown fox jumps over 2 lazy dogs."

using_transformers = threading.RLock()
"""transformers changes global state while it imports its parts or loads a model."""


def load_config(name: str) -> Any:
    from transformers import AutoConfig

    config = load_pretrained(AutoConfig, name)
    # transformers would fetch that repository and import it, whatever it was told about remote code.
    if kernel := next((each for each in _attentions(config) if "/" in each), None):
        raise ShippedCodeError(f"its settings name attention code in the repository {kernel!r}")
    return config


def _attentions(config: Any) -> Iterator[str]:
    yield str(getattr(config, "_attn_implementation", None))
    for part in getattr(config, "sub_configs", ()):
        yield from _attentions(getattr(config, part, None))


def load_tokenizer(name: str) -> tuple[Any, Vocabulary]:
    """transformers' tokenizer, for prompts, and for all else the vocabulary that a detector gets from this name."""
    from transformers import AutoTokenizer, PreTrainedTokenizerFast

    tokenizer = load_pretrained(AutoTokenizer, name)
    vocabulary = load_vocabulary(name)
    if not _agree(tokenizer, vocabulary):
        # The tokenizer's class has put rules of its own in place of the file's. This class has none.
        tokenizer = load_pretrained(PreTrainedTokenizerFast, name)
    return tokenizer, vocabulary


def _agree(tokenizer: Any, vocabulary: Vocabulary) -> bool:
    """On plain words. Finer differences stay, so that a prompt has the tokens that it has in `generate`."""
    try:
        theirs = tokenizer(_PLAIN_WORDS, add_special_tokens=False)["input_ids"]
    except Exception:  # The tokenizers library raises no narrower class.
        return False
    return vocabulary.decode(theirs).split() == vocabulary.decode(vocabulary.encode(_PLAIN_WORDS)[0].tolist()).split()
