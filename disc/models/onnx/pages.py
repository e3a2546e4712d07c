"""A large range of addresses, of which only the parts in use take memory."""

import ctypes
import mmap
import sys
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

_MEM_COMMIT, _MEM_RESERVE, _MEM_DECOMMIT, _MEM_RELEASE = 0x1000, 0x2000, 0x4000, 0x8000
_PAGE_READWRITE = 4


class Pages(ABC):
    """Places and sizes are in bytes. The addresses are given back with the last reference to `buffer`."""

    buffer: Any

    @abstractmethod
    def commit(self, starts: Iterable[int], size: int) -> None:
        """Before the parts at `starts` are read or written. What they hold stays."""

    def free(self, start: int, stop: int) -> None:
        """Give back the whole pages between the two."""
        start, stop = start + -start % mmap.PAGESIZE, stop - stop % mmap.PAGESIZE
        if start < stop:
            self._free(start, stop - start)

    @abstractmethod
    def _free(self, start: int, size: int) -> None: ...


def reserve(size: int) -> Pages:
    return (WindowsPages if sys.platform == "win32" else _MappedPages)(max(1, size))


class _MappedPages(Pages):
    def __init__(self, size: int) -> None:
        self.buffer = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
        if hasattr(mmap, "MADV_NOHUGEPAGE"):
            with suppress(OSError):  # A huge page would make a whole slot count for its first token.
                self.buffer.madvise(mmap.MADV_NOHUGEPAGE)

    def commit(self, starts: Iterable[int], size: int) -> None:
        """The system does it when a page is first written to."""

    def _free(self, start: int, size: int) -> None:
        if hasattr(mmap, "MADV_DONTNEED"):
            self.buffer.madvise(mmap.MADV_DONTNEED, start, size)


class WindowsPages(Pages):
    """Windows counts all of an `mmap` against its limit of memory and page file, used or not."""

    def __init__(self, size: int) -> None:
        self._address = _allocate(None, size, _MEM_RESERVE)
        self.buffer = (ctypes.c_char * size).from_address(self._address)
        # Not as Python ends, when the scheduler may still be running.
        weakref.finalize(self.buffer, _kernel().VirtualFree, self._address, 0, _MEM_RELEASE).atexit = False

    def commit(self, starts: Iterable[int], size: int) -> None:
        for start in starts:
            _allocate(self._address + start, size, _MEM_COMMIT)

    def _free(self, start: int, size: int) -> None:
        _kernel().VirtualFree(self._address + start, size, _MEM_DECOMMIT)


def _allocate(address: int | None, size: int, kind: int) -> int:
    if not (allocated := _kernel().VirtualAlloc(address, size, kind, _PAGE_READWRITE)):
        raise MemoryError
    return int(allocated)


@cache
def _kernel() -> Any:
    kernel = ctypes.CDLL("kernel32")  # 64-bit Windows has one calling convention.
    kernel.VirtualAlloc.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_uint32, ctypes.c_uint32
    kernel.VirtualAlloc.restype = ctypes.c_void_p
    kernel.VirtualFree.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_uint32
    return kernel
