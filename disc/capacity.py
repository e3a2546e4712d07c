"""How much text a message needs, and what to say when a text falls short."""

import math

from disc import schemes
from disc.core.display import counted
from disc.core.errors import check_number
from disc.core.messages import Message
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.base import OPENING_NATS

TYPICAL_ENTROPY = 3.9
"""Nats a token of GPT-2 at temperature 1 with no top-k."""
TOKENS_TO_JUDGE_ENTROPY = 24

_CHAT_ENTROPY = 2.3
_MIN_P_COST = {True: 3.8, False: 1.5}
_ENTROPY_RANGE = (0.01, 9.0)
# A direct answer begins with few choices, so a short text is predictable only if it has next to none.
_LOW_ENTROPY, _LOW_ENTROPY_IF_SHORT, _SHORT_TOKENS = 0.3, 0.1, 100
_OPENING_TOKENS = 6


def tokens_needed(
    message: Message,
    scheme: Scheme | str | None = "token",
    *,
    entropy: float = TYPICAL_ENTROPY,
    with_model: bool = False,
) -> int:
    """About how many tokens let 19 unedited texts in 20 be read, at `entropy` nats a token.

    with_model: read by a `Reader` that has the writing model. That estimate is a rough fit to a chat model.
    """
    check_number("entropy", entropy, 0.01, 20)
    chosen = schemes.resolve(scheme)
    tokens = chosen.marked_tokens_needed(message, TYPICAL_ENTROPY / entropy)
    if with_model:
        helped = (OPENING_NATS + chosen.nats_needed_with_model(message)) / entropy
        # In text as lively as GPT-2's nearly every token is a choice, and the model saves nothing.
        tokens = min(tokens, max(helped, chosen.marked_tokens_needed(message, 1)))
    return 5 * math.ceil((tokens + _OPENING_TOKENS) / 5)


def expected_entropy(*, chat: bool, temperature: float, top_k: int, top_p: float, min_p: float = 0.0) -> float:
    """A guess at the nats a token, from GPT-2 for base models and SmolLM2-360M-Instruct for chat models."""
    entropy = _CHAT_ENTROPY * temperature**2.6 if chat else TYPICAL_ENTROPY * temperature**2
    entropy = max(entropy - 3 * (1 - top_p), entropy * top_p**4)
    entropy /= 1 + entropy * _MIN_P_COST[chat] * math.sqrt(min_p)
    if top_k:
        entropy = min(entropy, 0.72 * math.log(top_k))
    return min(max(entropy, _ENTROPY_RANGE[0]), _ENTROPY_RANGE[1])


def warning_before(needed: int, length: int, *, until_read: bool) -> str | None:
    """A warning if fewer tokens will be written than the message needs."""
    if needed <= length:
        return None
    return f"This message needs about {needed:,} tokens, but at most {length:,} will be written. {_remedy(until_read)}"


def _remedy(until_read: bool) -> str:
    if until_read:
        return "Raise the temperature, shorten the message, use a more open prompt, or choose the id scheme."
    return "Write more tokens, raise the temperature, shorten the message, or write until the message is safely in."


def warning_if_predictable(entropy: float, tokens: int) -> str | None:
    """A warning if `tokens` with so little `entropy` in all carry a message badly."""
    low = _LOW_ENTROPY_IF_SHORT if tokens < _SHORT_TOKENS else _LOW_ENTROPY
    if tokens < TOKENS_TO_JUDGE_ENTROPY or entropy / tokens >= low:
        return None
    return (
        f"The text is too predictable to carry a message well: {entropy / tokens:.2f} nats of entropy a token. "
        "Raise the temperature, loosen top-k, top-p and min-p, or use a more open prompt."
    )


def warning_after(
    message: Message,
    scheme: Scheme,
    found: Detection,
    tokens: int,
    entropy: float,
    *,
    with_model: bool,
    until_read: bool,
) -> str | None:
    """Why the text just written does not read back, with the remedy."""
    if found.message == message:
        return None
    outcome = "The message cannot be read back for sure" if found.watermarked else "The watermark cannot be found"
    outcome += "" if with_model else " without the model"
    if predictable := warning_if_predictable(entropy, tokens):
        return f"{outcome}. {predictable}"
    remedy = _remedy(until_read)
    if tokens < TOKENS_TO_JUDGE_ENTROPY:
        return f"{outcome}: the text is too short. It has only {counted(tokens, 'token')}. {remedy}"
    per_token = min(entropy / tokens, 20)
    needed = tokens_needed(message, scheme, entropy=per_token, with_model=with_model)
    if needed > tokens:
        return (
            f"{outcome}: the text is too short. It has {tokens:,} tokens, and at its entropy the message needs about "
            f"{needed:,}. {remedy}"
        )
    return f"{outcome}, though the text should be long enough. Generate again, or write more tokens."
