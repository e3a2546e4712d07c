"""From tokens, one at a time, to pieces of text that never have to be taken back."""

import codecs
import json
import re
from typing import Any

from disc.text.vocabulary import Vocabulary

_BYTE_NAME = re.compile("<0x([0-9A-Fa-f]{2})>")
_CHARACTERS_IN_DOUBT = 32


class Detokenizer:
    """One text. It is what the tokenizer decodes, except that a stray byte does not spoil the characters beside it.

    `text` is all that the tokens spell so far, and `settled` is the pieces joined. After `finish` they are the same.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary, self._decoder = vocabulary, vocabulary.decoder
        self._has_byte_tokens = self._decoder is not None and self._decoder.decode(["<0x41>"]) == "A"
        self._in_doubt = _CHARACTERS_IN_DOUBT if _rewrites_across_tokens(self._decoder) else 0
        self._characters = codecs.getincrementaldecoder("utf-8")("replace")
        self._names: list[str] = []
        self.text = self.settled = ""

    def add(self, token: int) -> str:
        """The next piece, which may be empty."""
        name = self._vocabulary.name(token)
        if name is None:
            return ""
        if self._has_byte_tokens and (byte := _BYTE_NAME.fullmatch(name)):
            self._add_bytes(bytes.fromhex(byte[1]), ends_run=False)
        else:
            self._add_bytes(b"", ends_run=True)
            self._names.append(name)
        self.text = self._decoded().rstrip("\ufffd")  # The next token may complete a character.
        return self._settle(max(0, len(self.text) - self._in_doubt))

    def finish(self) -> str:
        """The last piece."""
        self._add_bytes(b"", ends_run=True)
        self.text = self._decoded()
        piece = self._settle(len(self.text))
        self.text = self.settled
        return piece

    def _add_bytes(self, data: bytes, *, ends_run: bool) -> None:
        """The decoder gets only whole characters: one bad byte would make it give up a whole run of byte tokens."""
        self._names += [f"<0x{byte:02X}>" for byte in self._characters.decode(data, ends_run).encode()]

    def _decoded(self) -> str:
        if self._decoder is None or not self._names:
            return " ".join(self._names)
        return str(self._decoder.decode(self._names))

    def _settle(self, length: int) -> str:
        piece = self.text[len(self.settled) : length]
        self.settled += piece
        return piece


def _rewrites_across_tokens(decoder: Any) -> bool:
    """Whether it joins the tokens and then edits the result, so that a later token can change earlier text."""
    steps = [] if decoder is None else _steps(json.loads(decoder.__getstate__()))
    joined = next((place for place, step in enumerate(steps) if step in ("Fuse", "ByteLevel")), len(steps))
    return any(step not in ("Strip", "Fuse") for step in steps[joined + 1 :])


def _steps(decoder: dict[str, Any]) -> list[str]:
    return (
        [step for part in decoder["decoders"] for step in _steps(part)] if "decoders" in decoder else [decoder["type"]]
    )
