"""The keys and values of texts in progress, a slot for each, laid out so that one call attends for all of them."""

import math
from itertools import count

import numpy as np

from disc.core.arrays import Weights
from disc.models.onnx import pages

_ROOM_STEP = 1152  # A reading's longest part, or the page's longest answer, after a short prompt.
_COMMIT_STEP = 64


class KVCache:
    """It grows as needed, and only pages that hold a token take memory. One thread at a time may use it."""

    def __init__(self, arrays: int, heads: int, size: int, window: int) -> None:
        self._window = window
        self._pages: dict[int, pages.Pages] = {}
        self._committed: dict[int, int] = {}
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
            return
        self._committed.pop(slot, None)
        for index, array in enumerate(self.arrays):
            if slot < len(array):
                self._pages[index].free(slot * array[slot].nbytes, (slot + 1) * array[slot].nbytes)

    def make_room(self, lengths: dict[int, int]) -> None:
        """For so many tokens in each of these slots, whether it is taken or not."""
        # They differ after a resize that failed, or in a process that was forked in the middle of one.
        slots, _, room, _ = min(self.arrays[0].shape, self.arrays[-1].shape)
        last, longest = max(lengths), max(lengths.values())
        if last >= slots or longest > room:
            wanted = min(math.ceil(longest / _ROOM_STEP) * _ROOM_STEP, self._window)
            self._resize(max(slots, 1 << last.bit_length()), max(room, wanted))
        for slot, length in lengths.items():
            if length >= self._committed.get(slot, 0):  # With a token to spare, for a kernel that reads ahead.
                ahead = (length // _COMMIT_STEP + 1) * _COMMIT_STEP
                for index, array in enumerate(self.arrays):
                    _commit(self._pages[index], array, slot, ahead)
                self._committed[slot] = ahead

    def copy_start(self, slot: int, source: "KVCache", length: int) -> None:
        """Begin `slot` with the first tokens of the source's first slot."""
        self.make_room({slot: length})
        for ours, theirs in zip(self.arrays, source.arrays, strict=True):
            ours[slot, :, :length] = theirs[0, :, :length]
        self.lengths[slot] = length

    def _resize(self, slots: int, room: int) -> None:
        """A layer at a time, so that memory does not double meanwhile, and each layer is whole if this fails."""
        self.views.clear()
        self._committed.clear()
        for first in range(0, len(self.arrays), 2):
            moved = {index: self._moved(self.arrays[index], slots, room) for index in (first, first + 1)}
            for index, (reserved, new) in moved.items():
                self._pages[index], self.arrays[index] = reserved, new

    def _moved(self, old: Weights, slots: int, room: int) -> tuple[pages.Pages, Weights]:
        shape = slots, old.shape[1], room, old.shape[3]
        reserved = pages.reserve(old.itemsize * math.prod(shape))
        new = np.ndarray(shape, np.float32, reserved.buffer)
        for slot, length in self.lengths.items():
            if length:
                _commit(reserved, new, slot, length)
                new[slot, :, :length] = old[slot, :, :length]
        return reserved, new


def _commit(reserved: pages.Pages, array: Weights, slot: int, length: int) -> None:
    """The first tokens of each of the slot's heads."""
    slot_bytes, head_bytes, token_bytes, _ = array.strides
    heads = range(slot * slot_bytes, (slot + 1) * slot_bytes, head_bytes)
    reserved.commit(heads, min(length * token_bytes, head_bytes))
