"""A tokenizer's JSON files, in a folder or on the hub, read without transformers."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import huggingface_hub  # Its functions load on first use, after the command line has set the hub's variables.
from huggingface_hub.errors import LocalEntryNotFoundError, RemoteEntryNotFoundError

DEFINITION, _SETTINGS = "tokenizer.json", "tokenizer_config.json"
_OLDER_ADDED, _OLDER_SPECIAL = "added_tokens.json", "special_tokens_map.json"


def find_files(name: str) -> dict[str, Path]:
    """Those of the tokenizer's JSON files that are to be had. With its definition in the cache, no host is asked."""
    wanted = (DEFINITION, _SETTINGS, _OLDER_ADDED, _OLDER_SPECIAL)
    if Path(name).is_dir():
        return {file: Path(name, file) for file in wanted if Path(name, file).is_file()}
    if not _cached(name, DEFINITION):
        try:
            huggingface_hub.hf_hub_download(name, DEFINITION)
        except RemoteEntryNotFoundError:
            return {}
        except LocalEntryNotFoundError:
            # Offline. A model that is in the cache may have its tokenizer there in an older format.
            if _cached(name, _SETTINGS) or _cached(name, "config.json"):
                return {}
            raise
        for file in wanted[1:]:
            with suppress(RemoteEntryNotFoundError, LocalEntryNotFoundError):
                huggingface_hub.hf_hub_download(name, file)
    return {file: path for file in wanted if (path := _cached(name, file))}


def _cached(name: str, file: str) -> Path | None:
    found = None if Path(name).is_absolute() else huggingface_hub.try_to_load_from_cache(name, file)
    return Path(found) if isinstance(found, str) else None


def added_tokens_in(files: dict[str, Path]) -> dict[str, dict[str, Any]]:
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
