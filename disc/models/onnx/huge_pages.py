"""Weights in huge pages, on Linux. A step reads them all, and scattered small pages make that up to a tenth slower."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SETTING = Path("/sys/kernel/mm/transparent_hugepage/enabled")
_MADV_COLLAPSE = 25
# A thread's stack is smaller, and would then count in full.
_LEAST_BYTES = 16 << 20


@contextmanager
def large_blocks() -> Iterator[list[range]]:
    """A list that afterwards holds the addresses of the large blocks that were allocated meanwhile."""
    before, blocks = _anonymous_memory(), list[range]()
    yield blocks
    for start, stop in _anonymous_memory():
        # A new block may have joined an old one at either end.
        first = max([start, *(end for begin, end in before if begin == start)])
        last = min([stop, *(begin for begin, end in before if end == stop)])
        if last - first >= _LEAST_BYTES:
            blocks.append(range(first, last))


def _anonymous_memory() -> list[tuple[int, int]]:
    """The process's writable ranges that no file backs. The runtime does not say where it has put the weights."""
    with suppress(OSError):
        if "[never]" not in _SETTING.read_text():
            rows = map(bytes.split, Path("/proc/self/maps").read_bytes().splitlines())
            ranges = (row[0].split(b"-") for row in rows if (row[1], row[4]) == (b"rw-p", b"0"))
            return [(int(start, 16), int(stop, 16)) for start, stop in ranges]
    return []


def move_to_huge_pages(block: range) -> None:
    """Its contents stay. It is only advice, which kernels before 6.1 refuse."""
    ctypes.CDLL(None).madvise(ctypes.c_size_t(block.start), ctypes.c_size_t(len(block)), _MADV_COLLAPSE)
