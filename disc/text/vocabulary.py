"""A tokenizer as the watermark uses it: no special tokens, no truncation, no torch."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import huggingface_hub  # Its functions load on first use, after the command line has set the hub's variables.
import numpy as np
from huggingface_hub.errors import LocalEntryNotFoundError, RemoteEntryNotFoundError
from tokenizers import AddedToken, Tokenizer

from disc.core.arrays import Positions
from disc.text.cleaning import fold
from disc.text.pretrained import cannot_load, load_pretrained

_CHUNK_CHARACTERS = 16_384
_TOKEN_FLAGS = ("single_word", "lstrip", "rstrip", "normalized", "special")

DEFINITION, _SETTINGS = "tokenizer.json", "tokenizer_config.json"
_OLDER_ADDED, _OLDER_SPECIAL = "added_tokens.json", "special_tokens_map.json"


class Vocabulary:
    """Turns text into tokens and back, in the same way for the writer and the detector."""

    def __init__(
        self, definition: str, added_tokens: Mapping[str, Mapping[str, Any]] | None = None, source: str = ""
    ) -> None:
        """`definition` is the content of a tokenizer.json, and `source` the name or folder that it came from."""
        self.source = source
        self._tokenizer = _with_added_tokens(Tokenizer.from_str(definition), added_tokens or {})
        self._tokenizer.no_truncation()
        self._tokenizer.no_padding()
        self._tokenizer.post_processor = None
        self._tokenizer.encode_special_tokens = True
        added = self._tokenizer.get_added_tokens_decoder()
        self._special = frozenset(token for token, entry in added.items() if entry.special)
        self._folds: dict[int, bytes | None] = {}
        # Added tokens do not count, so giving a tokenizer a pad token changes nothing.
        self.bits_per_token: int = max(1, (self._tokenizer.get_vocab_size(with_added_tokens=False) - 1).bit_length())

    def __reduce__(self) -> tuple[type["Vocabulary"], tuple[str, None, str]]:
        return Vocabulary, (self._tokenizer.to_str(), None, self.source)

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for the tokenizers of two models only if they split every text alike."""
        return hashlib.sha256(self._tokenizer.to_str().encode()).digest()

    @property
    def size(self) -> int:
        return int(self._tokenizer.get_vocab_size())

    def decode(self, tokens: Sequence[int]) -> str:
        return str(self._tokenizer.decode(list(tokens), skip_special_tokens=True))

    @property
    def decoder(self) -> Any:
        """What joins the names of tokens into text. None joins them with spaces."""
        return self._tokenizer.decoder

    def name(self, token: int) -> str | None:
        """The tokenizer's own spelling of `token`, or None if it leaves no trace in text."""
        return None if token in self._special else self._tokenizer.id_to_token(token)

    def fold(self, token: int) -> bytes | None:
        """What `token` adds to a context: empty for whitespace, None if it leaves no trace in text."""
        try:
            return self._folds[token]
        except KeyError:
            return self._folds.setdefault(token, self._fold(token))

    def _fold(self, token: int) -> bytes | None:
        name = self.name(token)
        if name is None:
            return None
        text = self._tokenizer.decode([token])
        # A part of a character has no text of its own.
        return b"\xfe" + name.encode() if "\ufffd" in text else fold(text).encode()

    @property
    def special_tokens(self) -> frozenset[int]:
        return self._special

    def line_breaks(self, count: int) -> list[int]:
        """The tokens of so many line breaks, as they split between two words."""
        return [token for token in self.encode("a" + "\n" * count + "A")[0].tolist() if self.fold(token) == b""]

    def encode(self, text: str) -> tuple[Positions, Positions]:
        """Token ids (n,) and their character ranges in `text` (n, 2)."""
        tokens, ranges = [np.empty(0, np.int32)], [np.empty((0, 2), np.int32)]
        for start, stop in _chunks(text):
            encoding = self._tokenizer.encode(text[start:stop], add_special_tokens=False)
            tokens.append(np.array(encoding.ids, np.int32))
            ranges.append(np.array(encoding.offsets, np.int32).reshape(-1, 2) + start)
        return np.concatenate(tokens), np.concatenate(ranges)


def _with_added_tokens(tokenizer: Tokenizer, added_tokens: Mapping[str, Mapping[str, Any]]) -> Tokenizer:
    """`added_tokens` has the flags of each. Most tokenizers have them all already."""
    is_special = {entry.content: entry.special for entry in tokenizer.get_added_tokens_decoder().values()}
    changed = [
        AddedToken(content, **{flag: flags[flag] for flag in _TOKEN_FLAGS if flag in flags})
        for content, flags in added_tokens.items()
        if content not in is_special or flags.get("special", is_special[content]) != is_special[content]
    ]
    tokenizer.add_tokens(changed)
    # Only a new copy forgets that a token was special.
    return Tokenizer.from_str(tokenizer.to_str()) if changed else tokenizer


def _chunks(text: str) -> Iterator[tuple[int, int]]:
    """Ranges that end before a space where there is one. They keep time and memory linear."""
    start = 0
    while start < len(text):
        stop = start + _CHUNK_CHARACTERS
        if stop < len(text):
            space = text.rfind(" ", start + 1, stop)
            stop = space if space > 0 else stop
        yield start, stop
        start = stop


def load_vocabulary(tokenizer: Any) -> Vocabulary:
    """From a Hugging Face name, a folder, or a transformers or tokenizers object."""
    if isinstance(tokenizer, Vocabulary):
        return tokenizer
    if isinstance(tokenizer, str | os.PathLike):
        return _from_name(os.fspath(tokenizer))
    backend = getattr(tokenizer, "backend_tokenizer", tokenizer)
    if not isinstance(backend, Tokenizer):
        raise TypeError(
            f"Cannot use a {type(tokenizer).__name__} as the tokenizer. Pass a model's name, its folder, "
            "or a fast tokenizer from AutoTokenizer.from_pretrained."
        )
    return _from_backend(backend, len(backend.get_added_tokens_decoder()), getattr(tokenizer, "name_or_path", ""))


def load_vocabularies(tokenizers: Sequence[Any] | None) -> tuple[Vocabulary, ...]:
    """For the argument `other_tokenizers`."""
    if not isinstance(tokenizers, list | tuple | None):
        raise TypeError(f"other_tokenizers must be a list of names, not {type(tokenizers).__name__}.")
    return tuple(map(load_vocabulary, tokenizers or ()))


@lru_cache(maxsize=8)
def _from_backend(backend: Tokenizer, _added_tokens: int, source: str) -> Vocabulary:
    return Vocabulary(backend.to_str(), source=source)


@lru_cache(maxsize=8)
def _from_name(name: str) -> Vocabulary:
    try:
        files = _find_files(name)
        if DEFINITION in files:
            return Vocabulary(files[DEFINITION].read_text(encoding="utf-8"), _added_tokens_in(files), name)
        from transformers import AutoTokenizer  # It brings torch, so only older formats get it.

        vocabulary = load_vocabulary(load_pretrained(AutoTokenizer, name))
        if vocabulary.bits_per_token <= 2:
            raise OSError("it holds no tokenizer files")
    except Exception as error:
        raise OSError(cannot_load("tokenizer", name, error)) from error
    return vocabulary


def _find_files(name: str) -> dict[str, Path]:
    """Those of the tokenizer's JSON files that are to be had. With its definition in the cache, no host is asked."""
    wanted = (DEFINITION, _SETTINGS, _OLDER_ADDED, _OLDER_SPECIAL)
    if Path(name).is_dir():
        return {file: Path(name, file) for file in wanted if Path(name, file).is_file()}
    if not cached_file(name, DEFINITION):
        try:
            huggingface_hub.hf_hub_download(name, DEFINITION)
        except RemoteEntryNotFoundError:
            return {}
        except LocalEntryNotFoundError:
            # Offline. A model that is in the cache may have its tokenizer there in an older format.
            if cached_file(name, _SETTINGS) or cached_file(name, "config.json"):
                return {}
            raise
        for file in wanted[1:]:
            with suppress(RemoteEntryNotFoundError, LocalEntryNotFoundError):
                huggingface_hub.hf_hub_download(name, file)
    return {file: path for file in wanted if (path := cached_file(name, file))}


def cached_file(name: str, file: str) -> Path | None:
    """One of a model's files, if it has been downloaded. No host is asked."""
    found = None if Path(name).is_absolute() else huggingface_hub.try_to_load_from_cache(name, file)
    return Path(found) if isinstance(found, str) else None


def _added_tokens_in(files: dict[str, Path]) -> dict[str, dict[str, Any]]:
    """The tokens that the files beside a tokenizer.json add to it or make special, in the order of their ids."""

    def read(file: str) -> dict[str, Any]:
        return dict(json.loads(files[file].read_bytes())) if file in files else {}

    settings = read(_SETTINGS)
    by_id = settings.get("added_tokens_decoder")
    if by_id is None:
        by_id = {token: {"content": content} for content, token in read(_OLDER_ADDED).items()}
        settings |= read(_OLDER_SPECIAL)
    entries = {by_id[token]["content"]: by_id[token] for token in sorted(by_id, key=int)}
    special = [value for role, value in settings.items() if role.endswith("_token")]
    for role in ("additional_special_tokens", "extra_special_tokens"):
        more = settings.get(role) or []
        special += more.values() if isinstance(more, dict) else more
    for value in special:
        if isinstance(content := value.get("content") if isinstance(value, dict) else value, str):
            entries[content] = entries.get(content, {}) | {"special": True}
    return entries
