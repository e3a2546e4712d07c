"""Which files of a folder or a ZIP archive are checked. Programs leave others among a person's own."""

import re
from pathlib import PurePath
from typing import BinaryIO

from disc.documents import limits
from disc.documents.zip_folder import Member, list_members

_SYSTEM_FILE = re.compile(r"thumbs\.db|ehthumbs\.db|desktop\.ini|icon\r|\.ds_store|~wr[a-z]\d+\.tmp", re.IGNORECASE)
_COMPANION = re.compile(r"~\$.+|\.~lock\..+#|\._.+")
# An essay must not escape by its name.
_LARGEST_COMPANION_BYTES = 4096


def is_clutter(name: str, size: int) -> bool:
    """Office's lock files, and what Windows and macOS keep about a folder or a file."""
    return bool(_SYSTEM_FILE.fullmatch(name) or (_COMPANION.fullmatch(name) and size <= _LARGEST_COMPANION_BYTES))


def is_hidden(path: PurePath) -> bool:
    return any(part.startswith(".") and part != ".." for part in path.parts)


def left_out_note(paths: list[str]) -> str:
    """It names those first that may be a person's own."""
    names = sorted(paths, key=lambda path: is_clutter(PurePath(path).name, 0))
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return f"Left out as hidden files, lock files or system files: {', '.join(names[:3])}{more}."


def files_in_archive(
    file: BinaryIO, encoding: str | None, most_files: int, most_file_bytes: int = limits.MOST_FILE_BYTES
) -> tuple[list[Member], list[Member]] | None:
    """Those to check, and those left out. None if `file` is no ZIP archive, or is a document in the form of one.

    A member without a path stands for the archive, and has its error.
    """
    if (members := list_members(file, encoding, most_file_bytes)) is None:
        return None
    kept, left_out = list[Member](), list[Member]()
    for each in members:
        (left_out if is_hidden(PurePath(each.path)) or is_clutter(each.name, each.size) else kept).append(each)
    if not kept:
        return [Member("", error="The archive holds no files to check. Give one with texts or documents.")], left_out
    if rest := kept[most_files:]:
        error = (
            f"Only {most_files:,} of its {len(kept):,} files were checked, and none from {rest[0].path} on. "
            "Unpack it, and check the rest."
        )
        kept[most_files:] = [Member("", error=error)]
    return kept, left_out
