"""A key as a user gives it. Whitespace around it does not count, so a key file is one key however it is read."""

import codecs
import warnings
from collections.abc import Sequence
from contextlib import suppress

from disc.core.prf import RootSecret, Secret

WEAK_KEY = (
    "This key is short or repetitive, so it is easy to guess. Anyone with one marked text can test guesses, and then "
    "read and forge your marks. Make a strong key with `disc keygen`."
)


class WeakKeyWarning(UserWarning):
    """Text is about to be written with a key that is easy to guess."""


def root_secret(key: str | bytes) -> Secret:
    if not isinstance(key, str | bytes):
        raise TypeError(f"The key must be a str or bytes, not {type(key).__name__}.")
    text = key if isinstance(key, str) else _as_text(key)
    trimmed = _encoded(key if text is None else text.removeprefix("\ufeff").strip())
    if not trimmed:
        raise ValueError("The key is empty: it needs at least 1 character. `disc keygen` makes a strong one.")
    if text is None or trimmed == _encoded(key):
        return RootSecret(trimmed)
    # Python changes a file's line ends when it reads the file as text.
    spellings = dict.fromkeys(map(_encoded, (key, text.replace("\r\n", "\n"))))
    return RootSecret(trimmed, [each for each in spellings if each != trimmed])


def old_secrets(old_keys: Sequence[str | bytes] | None) -> tuple[Secret, ...]:
    if not isinstance(old_keys, list | tuple | None):
        raise TypeError(f"old_keys takes a list of keys, not {type(old_keys).__name__}. Put a single one in a list.")
    return tuple(map(root_secret, old_keys or ()))


def warn_if_weak(root: Secret) -> None:
    """For a public function to call. The warning names the line of that function's caller."""
    if root.is_weak:
        warnings.warn(WEAK_KEY, WeakKeyWarning, stacklevel=3)


def _as_text(key: bytes) -> str | None:
    """None for random bytes, of which every one counts."""
    with suppress(UnicodeDecodeError):
        text = key.decode("utf-16" if key.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8")
        if (letters := "".join(text.removeprefix("\ufeff").split())) and letters.isprintable():
            return text
    return None


def _encoded(key: str | bytes) -> bytes:
    return key.encode("utf-8", "surrogatepass") if isinstance(key, str) else key
