"""The cache as Windows has it. A stand-in for its two calls makes any use of an uncommitted page fatal, as there."""

import ctypes
import mmap
import multiprocessing
import sys

import numpy as np
import pytest

from disc.models.loading import load_model
from disc.models.onnx import huge_pages, kv_cache, pages
from disc.models.onnx.network import Row

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The stand-in is made of Linux's calls.")
COMMIT, RESERVE, DECOMMIT, RELEASE = 0x1000, 0x2000, 0x4000, 0x8000


class Kernel:
    def __init__(self):
        self.reserved, self.committed, self.is_full = {}, set(), False
        self._protect = ctypes.CDLL(None).mprotect
        self._protect.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int

    def VirtualAlloc(self, address, size, kind, _):
        if kind == RESERVE:
            mapped = mmap.mmap(-1, size)
            address = ctypes.addressof(ctypes.c_char.from_buffer(mapped))
            self.reserved[address] = mapped
            self._set(address, size, 0)
            return address
        assert kind == COMMIT
        if self.is_full:
            return None
        self.committed |= self._set(address, size, mmap.PROT_READ | mmap.PROT_WRITE)
        return address

    def VirtualFree(self, address, size, kind):
        assert (kind, bool(size)) in {(DECOMMIT, True), (RELEASE, False)}
        self.committed -= self._set(address, size or len(self.reserved[address]), 0)
        if kind == RELEASE:
            del self.reserved[address]

    def _set(self, address, size, access):
        assert any(start <= address and address + size <= start + len(each) for start, each in self.reserved.items())
        first = address - address % mmap.PAGESIZE
        assert self._protect(first, address + size - first, access) == 0
        return set(range(first, address + size, mmap.PAGESIZE))


@pytest.fixture
def kernel(monkeypatch):
    kernel = Kernel()
    monkeypatch.setattr(pages, "_kernel", lambda: kernel)
    monkeypatch.setattr(pages, "reserve", lambda size: pages.WindowsPages(max(1, size)))
    return kernel


def test_only_what_holds_tokens_is_committed(kernel):
    cache, bytes_a_token = kv_cache.KVCache(2, 3, 64, 4096), 2 * 3 * 64 * 4

    def tokens_committed():
        return len(kernel.committed) * mmap.PAGESIZE / bytes_a_token

    lengths = {cache.take(): length for length in (2000, *[10] * 16)}
    cache.make_room(lengths)
    assert sum(array.nbytes for array in cache.arrays) / bytes_a_token == 32 * 2304
    assert tokens_committed() == 2048 + 16 * 64
    cache.release(0)
    assert tokens_committed() == 16 * 64
    kernel.is_full = True
    with pytest.raises(MemoryError):
        cache.make_room({1: 100})
    kernel.is_full = False
    cache.make_room({1: 100})
    assert tokens_committed() == 17 * 64
    for slot in range(1, 17):
        cache.release(slot)
    assert (kernel.committed, max(map(len, kernel.reserved.values()))) == (set(), 1)


def logits_of_a_crowd(network):
    """Rows of unlike lengths, with a start to copy, an empty slot among them, and a cache that moves."""
    cache, start = network.new_cache(), Row(network.new_cache())
    network.run([start], [[1, 2, 3]], 1)
    rows = [Row(cache, start) for _ in range(5)]
    for row, length in zip(rows, (1, 200, 60, 1140, 5), strict=True):
        network.run([row], [list(range(length))], 1)
    network.release(rows.pop(1))
    return np.stack([network.run(rows, [[token]] * 4, 1) for token in range(15)])


def test_the_runtime_touches_only_what_is_committed(llama_folder, conversions, request):
    network = load_model(llama_folder, engine="onnx")._network
    expected = logits_of_a_crowd(network)
    request.getfixturevalue("kernel")

    def compare():
        assert np.array_equal(logits_of_a_crowd(network), expected)

    process = multiprocessing.get_context("fork").Process(target=compare)
    process.start()
    process.join(60)
    process.kill()
    assert process.exitcode == 0


@pytest.mark.skipif(not huge_pages._anonymous_memory(), reason="This system has no huge pages.")
def test_only_large_new_blocks_are_moved_to_huge_pages():
    size = 40 << 20
    old = np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8)
    with huge_pages.large_blocks() as blocks:
        new = np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8)
        new[:] = 7
    assert [any(each.ctypes.data + size // 2 in block for block in blocks) for each in (old, new)] == [False, True]
    for block in blocks:
        huge_pages.move_to_huge_pages(block)
    assert (new == 7).all()
