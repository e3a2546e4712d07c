"""The keys and values of texts in progress, a slot for each, laid out so that one call attends for all of them."""

import math
import mmap
from contextlib import suppress
from itertools import count

import numpy as np

from disc.core.arrays import Weights

_ROOM_STEP = 1152  # A reading's longest part, or the page's longest answer, after a short prompt.


class KVCache:
    """It grows as needed, and only pages that hold a token take memory. One thread at a time may use it."""

    def __init__(self, arrays: int, heads: int, size: int, window: int) -> None:
        self._window = window
        self._pages: dict[int, mmap.mmap] = {}
        self.arrays: list[Weights] = [np.empty((0, heads, 0, size), np.float32)] * arrays
        """A layer's keys, its values, the next layer's keys, and so on: each (slots, heads, room, size)."""
        self.lengths: dict[int, int] = {}
        """The number of tokens in each slot that is taken."""
        self.views: dict[range, object] = {}
        """For what its user makes of `arrays`. It is emptied when they move."""

    def take(self) -> int:
        slot = next(slot for slot in count() if slot not in self.lengths)
        self.lengths[slot] = 0
        return slot

    def release(self, slot: int) -> None:
        del self.lengths[slot]
        if not self.lengths:
            self._resize(0, 0)
        elif hasattr(mmap, "MADV_DONTNEED") and slot < len(self.arrays[0]):
            size = self.arrays[0][slot].nbytes
            start, stop = slot * size + -(slot * size) % mmap.PAGESIZE, (slot + 1) * size
            for pages in self._pages.values() if stop - start >= mmap.PAGESIZE else ():
                pages.madvise(mmap.MADV_DONTNEED, start, stop - stop % mmap.PAGESIZE - start)

    def make_room(self, slot: int, length: int) -> None:
        """For `length` tokens in any slot up to `slot`."""
        slots, _, room, _ = self.arrays[-1].shape
        if slot >= slots or length > room:
            wanted = min(math.ceil(length / _ROOM_STEP) * _ROOM_STEP, self._window)
            self._resize(max(slots, 1 << slot.bit_length()), max(room, wanted))

    def copy_start(self, slot: int, source: "KVCache", length: int) -> None:
        """Begin `slot` with the first tokens of the source's first slot."""
        self.make_room(slot, length)
        for ours, theirs in zip(self.arrays, source.arrays, strict=True):
            ours[slot, :, :length] = theirs[0, :, :length]
        self.lengths[slot] = length

    def _resize(self, slots: int, room: int) -> None:
        """An array at a time, so that memory does not double meanwhile."""
        self.views.clear()
        for index, old in enumerate(self.arrays):
            shape = slots, old.shape[1], room, old.shape[3]
            pages = mmap.mmap(-1, max(1, old.itemsize * math.prod(shape)), access=mmap.ACCESS_COPY)
            if hasattr(mmap, "MADV_NOHUGEPAGE"):
                with suppress(OSError):  # A huge page would make a whole slot count for its first token.
                    pages.madvise(mmap.MADV_NOHUGEPAGE)
            new = np.ndarray(shape, np.float32, pages)
            for slot, length in self.lengths.items():
                if length:
                    new[slot, :, :length] = old[slot, :, :length]
            self._pages[index], self.arrays[index] = pages, new
