"""The keyed function F: (context, index) -> 32 random bits. docs/format.md gives the bytes.

A *word* is such a uint32. It stands for the number (word + 0.5) / 2**32, strictly inside (0, 1),
so subtracting words wraps around just as subtracting mod 1 does.
"""

import hashlib
import hmac
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from disc.core.arrays import Indices, Words

FORMAT_VERSION = 1
CONTEXT_BYTES = 12
WORDS_PER_BLOCK = 4
WORD_RANGE = 1 << 32
_FINGERPRINT_ROUNDS, _FINGERPRINT_BYTES = 10_000, 4
_FEWEST_KEY_BYTES, _FEWEST_DIFFERENT_BYTES = 16, 6
_EACH_BLOCK_ALONE = modes.ECB()


class Secret:
    """Key material that never prints."""

    __slots__ = ("_bytes", "_fingerprint")
    _fingerprint: str
    untrimmed: "tuple[Secret, ...]" = ()
    """The secrets of the same key with the whitespace around it, under which a stored text may have been written."""
    is_weak = False
    """Whether its key is easy to guess."""

    def __init__(self, material: bytes) -> None:
        self._bytes = material

    def derive(self, label: bytes) -> "Secret":
        return Secret(hmac.digest(self._bytes, label, "sha256"))

    def tag(self, data: bytes) -> int:
        """A keyed 32-bit digest of `data`."""
        return int.from_bytes(hmac.digest(self._bytes, data, "sha256")[:4], "big")

    def aes(self) -> algorithms.AES:
        return algorithms.AES(self._bytes[:16])

    def fingerprint(self) -> str:
        """Eight hex digits that tell keys apart. Testing a guess against them is slower than against a marked text."""
        if not hasattr(self, "_fingerprint"):
            digest = hashlib.pbkdf2_hmac("sha256", self._bytes, b"fingerprint", _FINGERPRINT_ROUNDS)
            self._fingerprint = digest[:_FINGERPRINT_BYTES].hex()
        return self._fingerprint

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Secret) and hmac.compare_digest(self._bytes, other._bytes)

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __repr__(self) -> str:
        return "Secret(<hidden>)"


class RootSecret(Secret):
    """The secret that all others are derived from, given a key's bytes and its `untrimmed` spellings."""

    __slots__ = ("is_weak", "untrimmed")

    def __init__(self, key: bytes, untrimmed: Iterable[bytes] = ()) -> None:
        super().__init__(hmac.digest(key, b"disc/%d" % FORMAT_VERSION, "sha256"))
        self.is_weak = len(key) < _FEWEST_KEY_BYTES or len(set(key)) < _FEWEST_DIFFERENT_BYTES
        self.untrimmed = tuple(map(RootSecret, untrimmed))
        for each in self.untrimmed:
            each._fingerprint = self.fingerprint()  # noqa: SLF001  To its user it is all one key.


def to_unit(words: Any) -> Any:
    """The numbers in (0, 1) that a word, or an array of words, stands for."""
    return (words + 0.5) / WORD_RANGE


def to_words(numbers: Any) -> Words:
    """The words for `numbers` mod 1."""
    return np.asarray(np.floor(np.multiply(numbers, WORD_RANGE))).astype(np.int64).astype(np.uint32)


def pack_contexts(contexts: bytes | bytearray) -> Words:
    """Joined context digests as an array (contexts, 3)."""
    return np.frombuffer(contexts, "<u4").reshape(-1, CONTEXT_BYTES // 4)


def input_blocks(contexts: Words, counters: Indices) -> Words:
    """AES inputs: contexts (n, 3) and counters (n or 1, k) give (n, k, 4)."""
    blocks = np.empty((len(contexts), counters.shape[1], WORDS_PER_BLOCK), "<u4")
    for column in range(3):
        blocks[:, :, column] = contexts[:, column, None]
    blocks[:, :, 3] = counters.astype(">u4").view("<u4")
    return blocks


class Prf:
    """F under one derived key. It holds a cipher context, so each thread makes its own."""

    def __init__(self, secret: Secret) -> None:
        self._aes = secret.aes()

    @cached_property
    def _cipher(self) -> CipherContext:
        # Every input is a distinct counter block: this is counter mode with random access.
        return Cipher(self._aes, _EACH_BLOCK_ALONE).encryptor()

    def encrypt(self, blocks: Words) -> Words:
        """The output words of contiguous `input_blocks`, flat."""
        return np.frombuffer(self._cipher.update(blocks.reshape(-1).view(np.uint8).data), "<u4")

    def word(self, context: bytes, index: int) -> int:
        counter, place = divmod(index, WORDS_PER_BLOCK)
        block = self._cipher.update(context + counter.to_bytes(4, "big"))
        return int.from_bytes(block[4 * place : 4 * place + 4], "little")

    def words(self, contexts: Words, indices: Indices) -> Words:
        """Chosen words: contexts (n, 3) and indices (n or 1, k) give (n, k)."""
        blocks = input_blocks(contexts, indices // WORDS_PER_BLOCK)
        output = self.encrypt(blocks).reshape(blocks.shape)
        places = (indices % WORDS_PER_BLOCK).astype(np.intp)
        return np.take_along_axis(output, places[:, :, None], axis=2)[:, :, 0]

    def chosen_words(self, contexts: Words, indices: Indices, counts: Indices | int) -> Words:
        """`words` where each context has its own number of indices, `counts` (n,). They come and go flat."""
        blocks = np.zeros((len(contexts), WORDS_PER_BLOCK), "<u4")
        blocks[:, :3] = contexts
        words = blocks.view("V16")[:, 0].repeat(counts).view(">u4")
        words[3::WORDS_PER_BLOCK] = indices >> 2
        return self.encrypt(words).take(np.arange(0, len(words), WORDS_PER_BLOCK) + (indices & 3))

    def word_runs(self, contexts: Words, first: int, count: int) -> Words:
        """`count` words from index `first`, both multiples of 4, for each context: (n, count)."""
        counters = np.arange(first // WORDS_PER_BLOCK, (first + count) // WORDS_PER_BLOCK)
        return self.encrypt(input_blocks(contexts, counters[None])).reshape(len(contexts), count)

    def first_words(self, context: bytes, count: int) -> Words:
        """One context's words 0 to count - 1."""
        stream = Cipher(self._aes, modes.CTR(context + bytes(4))).encryptor()
        words = np.empty(count, "<u4")
        stream.update_into(_zeros(words.nbytes), words.view(np.uint8).data)
        return words


@lru_cache(maxsize=4)
def _zeros(count: int) -> bytes:
    return bytes(count)
