"""The marked texts that a visitor tries to break: an example, their own, or one that the browser carried here."""

import json
import re
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from disc import schemes
from disc.core.messages import Message
from disc.detection.search import DEFAULT_FPR
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.vocabulary import CHAT_MODEL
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
    """All that a link holds. break_it.js packs it, and these names are part of its format."""

    original: str
    key_owner: str
    with_model: bool
    attempt: str | None = None
    """The sender's edited text. Its count and its verdict are worked out anew, and never taken on trust."""

    @classmethod
    def checked(cls, sent: dict[str, Any]) -> "Challenge":
        if sent.get("key_owner") not in _KEY_OWNERS or not isinstance(sent.get("original"), str):
            raise ValueError(DAMAGED)
        attempt = None if sent.get("attempt") is None else as_in_a_box(sent["attempt"])
        return cls(as_in_a_box(sent["original"]), sent["key_owner"], sent.get("with_model") is True, attempt)


def unpack(packed: str) -> dict[str, Any]:
    """What the browser sent, which may come from anyone's link."""
    try:
        sent = json.loads(limits.checked_text("challenge", packed, limits.TEXT_CHARACTERS))
    except (json.JSONDecodeError, RecursionError):
        raise ValueError(DAMAGED) from None
    if not isinstance(sent, dict):
        raise ValueError(DAMAGED)
    return sent


def as_in_a_box(text: object) -> str:
    """A text box would change line ends and lone surrogates, which would then count as edits."""
    text = limits.checked_text("text", text, limits.BREAK_CHARACTERS)
    return re.sub(r"\r\n?", "\n", text).encode(errors="replace").decode()


@dataclass(frozen=True)
class Target:
    """A marked text, and how it and its edits are read."""

    request: DetectRequest
    message: Message
    unedited: Detection = field(repr=False)

    @property
    def text(self) -> str:
        return self.request.text

    def detect(self, text: str, *, wrong_key: bool = False) -> Detection:
        text = limits.checked_text("text", text, limits.BREAK_CHARACTERS)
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

    def as_challenge(self, host: Host) -> Challenge:
        owner = {host.own_key: "host", DEMO_KEY: "demo"}.get(self.request.key, "visitor")
        return Challenge(self.text, owner, self.request.may_use_model)


@cache
def example(name: str) -> Target:
    request = _request(examples.texts()[name], DEMO_KEY, CHAT_MODEL, schemes.resolve(name), False, "torch")
    return Target(request, examples.MESSAGES[name], detecting.detect(request))


def own(written: Written | None) -> Target:
    if written is None:
        raise ValueError("You have not written a text yet. Generate one on the first tab, or choose an example.")
    asked = written.request
    request = _request(
        written.text, asked.key or "", asked.model, asked.scheme, asked.sampling.with_model, asked.engine
    )
    return Target(request, asked.message, written.found)


def received(host: Host, challenge: Challenge, typed_key: str) -> Target:
    """The detector finds the message, the model and the scheme, so the link need not be believed about them."""
    private = challenge.key_owner == "visitor"
    if private and not (typed_key or "").strip():
        raise ValueError(_KEY_NEEDED)
    key = typed_key if private else DEMO_KEY if challenge.key_owner == "demo" else ""
    asked = host.open_detect_request(
        challenge.original, key, None, None, DEFAULT_FPR, "yes" if challenge.with_model else "no"
    )
    *_, found = detecting.stream(asked)
    assert isinstance(found, Detection) and found.tokenizer and found.settings
    if found.message is None:
        remedy = "Check the key." if private else "It may come from a page with another key or model."
        raise ValueError(f"No message can be read in the unedited text, so there is none to break. {remedy}")
    request = _request(asked.text, asked.key, found.tokenizer, found.settings, found.with_model, host.engine)
    return Target(request, found.message, found)


def _request(text: str, key: str, model: str, scheme: Scheme, with_model: bool, engine: str) -> DetectRequest:
    use: ModelUse = "yes" if with_model else "no"
    return DetectRequest(text, key, (model,), (scheme,), models=(model,), model_use=use, engine=engine)
