"""The marked texts that a visitor tries to break: an example, their own, or one that the browser carried here."""

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any

from disc.core.display import short_name
from disc.core.messages import Message
from disc.detection.options import DEFAULT_FPR
from disc.models.loading import has_failed
from disc.models.presets import CHAT_MODEL
from disc.result import Detection
from disc.schemes.paper import MAX_MESSAGE_BITS, PaperScheme
from disc.web import examples, limits
from disc.web.host import DEMO_KEY, Host
from disc.web.requests import DetectRequest, ModelUse
from disc.web.runtime import detecting
from disc.web.runtime.writing import Written

DAMAGED = "This challenge is damaged. Ask the sender for a new link."
_KEY_NEEDED = "This text was marked with a private key, which no link or reload keeps. Type it under “The text's key”."
_KEY_OWNERS = ("demo", "host", "visitor")


@dataclass(frozen=True)
class Challenge:
    """All that a link holds. break_it.js packs it, and these names are part of its format.

    It fixes the search that judges every attempt, the sender's too. The first links had only `with_model` for that.
    """

    original: str
    key_owner: str
    with_model: bool
    attempt: str | None = None
    """The sender's edited text. Its count and its verdict are worked out anew, and never taken on trust."""
    model: str | None = None
    scheme: str | None = None
    message_bits: int | None = None

    @classmethod
    def checked(cls, sent: dict[str, Any]) -> "Challenge":
        model, scheme, bits = (sent.get(name) for name in ("model", "scheme", "message_bits"))
        if (
            sent.get("key_owner") not in _KEY_OWNERS
            or not isinstance(sent.get("original"), str)
            or not isinstance(model, str | None)
            or scheme not in (None, *examples.MESSAGES)
            or not (bits is None or (type(bits) is int and 0 <= bits <= MAX_MESSAGE_BITS))
        ):
            raise ValueError(DAMAGED)
        attempt = None if sent.get("attempt") is None else as_in_a_box(sent["attempt"])
        with_model = sent.get("with_model") is True
        return cls(as_in_a_box(sent["original"]), sent["key_owner"], with_model, attempt, model, scheme, bits)


def unpack(packed: str) -> dict[str, Any]:
    """What the browser sent, which may come from anyone's link."""
    try:
        sent = json.loads(limits.checked_text("challenge", packed, limits.TEXT_CHARACTERS))
    except (json.JSONDecodeError, RecursionError):
        raise ValueError(DAMAGED) from None
    if not isinstance(sent, dict):
        raise ValueError(DAMAGED)
    return sent


def as_in_a_box(text: object, most: int = limits.BREAK_CHARACTERS) -> str:
    """A text box would change line ends and lone surrogates, which would then count as edits."""
    text = limits.checked_text("text", text, most)
    return re.sub(r"\r\n?", "\n", text).encode(errors="replace").decode()


@dataclass(frozen=True)
class Target:
    """A marked text, and how it and its edits are read. `caveat` says so if that is not as the challenge asks."""

    request: DetectRequest
    message: Message
    unedited: Detection = field(repr=False)
    caveat: str = ""

    @property
    def text(self) -> str:
        return self.request.text

    def detect(self, text: str, *, wrong_key: bool = False) -> Detection:
        text = limits.checked_text("edited text", text, limits.BREAK_CHARACTERS)
        if text.strip() == self.text.strip() and not wrong_key:
            return self.unedited
        return detecting.detect(replace(self.request, text=text, key="not the key" if wrong_key else self.request.key))

    def without_model(self) -> "Target":
        if not self.request.may_use_model:
            return self
        request = replace(self.request, model_use="no")
        return Target(request, self.message, detecting.detect(request))

    def survives(self, found: Detection) -> bool:
        return any(mark.message == self.message for mark in found.marks)


def example(name: str) -> Challenge:
    return Challenge(examples.texts()[name], "demo", False, None, CHAT_MODEL, name, PaperScheme.message_bits)


def own(host: Host, written: Written | None) -> Challenge:
    if written is None:
        raise ValueError("You have not written a text yet. Generate one on the first tab, or choose an example.")
    asked, owners = written.request, {host.own_key: "host", DEMO_KEY: "demo"}
    search = asked.model, asked.scheme.name, asked.scheme.message_bits
    return Challenge(
        as_in_a_box(written.text), owners.get(asked.key, "visitor"), asked.options.with_model, None, *search
    )


def target_of(host: Host, challenge: Challenge, private_key: str) -> Target:
    """The one way from a challenge to its search, for sender and receiver. The message is what that search reads."""
    private = challenge.key_owner == "visitor"
    if private and not (private_key or "").strip():
        raise ValueError(_KEY_NEEDED)
    key = private_key if private else DEMO_KEY if challenge.key_owner == "demo" else ""
    use: ModelUse = "yes" if challenge.with_model else "no"
    model, scheme, bits = challenge.model, challenge.scheme, challenge.message_bits
    if not scheme or model not in host.tokenizers:
        found = _read(host.open_detect_request(challenge.original, key, None, None, DEFAULT_FPR, use), private)
        assert found.settings is not None
        model, scheme, bits = found.tokenizer, found.settings.name, found.settings.message_bits
    bits = PaperScheme.message_bits if bits is None else bits
    request = host.detect_request(challenge.original, key, model, bits, DEFAULT_FPR, use, scheme)
    found = _read(request, private)
    assert found.message is not None
    return Target(request, found.message, found, _caveat(challenge, request))


def _read(request: DetectRequest, private: bool) -> Detection:
    found = detecting.detect(request)
    if found.message is None:
        cause = "the key may be wrong" if private else "it may come from a page with another key or model"
        raise ValueError(
            f"No message can be read in the unedited text, so there is none to break. It may be too short, or {cause}."
        )
    return found


def _caveat(challenge: Challenge, request: DetectRequest) -> str:
    readers = [name for name in request.models if not has_failed(name, request.engine)]
    if not challenge.with_model or (readers and challenge.model in (None, *readers)):
        return ""
    wanted = f"the model {short_name(challenge.model)}" if challenge.model else "a model"
    instead = f"with {short_name(readers[0])}" if readers else "without a model"
    return (
        f"This challenge asks to be read with {wanted}, which this page does not run now. "
        f"It is read {instead}, so a verdict may differ from the sender's."
    )
