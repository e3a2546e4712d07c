"""Files that programs leave among a person's own."""

import re

_SYSTEM_FILE = re.compile(r"thumbs\.db|ehthumbs\.db|desktop\.ini|icon\r|\.ds_store|~wr[a-z]\d+\.tmp", re.IGNORECASE)
_COMPANION = re.compile(r"~\$.+|\.~lock\..+#|\._.+")
# An essay must not escape by its name.
_LARGEST_COMPANION_BYTES = 4096


def is_clutter(name: str, size: int) -> bool:
    """Office's lock files, and what Windows and macOS keep about a folder or a file."""
    return bool(_SYSTEM_FILE.fullmatch(name) or (_COMPANION.fullmatch(name) and size <= _LARGEST_COMPANION_BYTES))


def clutter_note(names: list[str]) -> str:
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return f"Left out as lock files or system files: {', '.join(names[:3])}{more}."
