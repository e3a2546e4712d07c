"""The one reader of DISC's environment variables, and of key files. An empty variable counts as unset."""

import os
from pathlib import Path

from disc.documents.encodings import read_text

_MOST_KEY_BYTES = 1 << 20


def setting(name: str) -> str | None:
    """The value of the variable DISC_`name`, without spaces around it."""
    return exactly(f"DISC_{name}").strip() or None


def exactly(variable: str) -> str:
    """For a message, in which spaces count. Empty if the variable is unset or blank."""
    value = os.environ.get(variable, "")
    return value if value.strip() else ""


def key_variable() -> str | None:
    """The name of the variable that gives the key, if any does. A file goes before a key itself."""
    return next((f"DISC_{name}" for name in ("KEY_FILE", "KEY") if setting(name)), None)


def key() -> str | None:
    path = setting("KEY_FILE")
    return read_key_file(path, "DISC_KEY_FILE") if path else setting("KEY")


def read_key_file(path: str, given_to: str) -> str:
    """The file's text, with its line break. No error repeats the path or the content: either may be the key itself."""
    try:
        with Path(path).open("rb") as file:
            text = read_text(file, _MOST_KEY_BYTES)
    except OSError as error:
        raise OSError(f"Cannot read the key file: {error.strerror}. Check the path given to {given_to}.") from None
    except ValueError:
        raise ValueError("The key file is not a short text file. Make one with `disc keygen > my.key`.") from None
    if not text.strip():
        raise ValueError("The key file is empty. Make one with `disc keygen > my.key`.")
    return text
