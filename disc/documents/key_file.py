"""A key in a file. Whatever writes with it and whatever detects must get the same key from the same bytes."""

from pathlib import Path

from disc.documents.encodings import read_text

_MOST_BYTES = 1 << 20


def read_key_file(path: str, setting: str) -> str:
    """`setting` is what gave the path. No error repeats the path or the content: either may be the key itself."""
    try:
        with Path(path).open("rb") as file:
            key = read_text(file, _MOST_BYTES).strip()
    except OSError as error:
        raise OSError(f"Cannot read the key file: {error.strerror}. Check the path given to {setting}.") from None
    except ValueError:
        raise ValueError("The key file is not a short text file. Make one with `disc keygen > my.key`.") from None
    if not key:
        raise ValueError("The key file is empty. Make one with `disc keygen > my.key`.")
    return key
