"""How much text a message needs, and what to say when a text falls short."""

import math

from disc import schemes
from disc.core.messages import Message
from disc.core.range_checks import check_number
from disc.result import Detection
from disc.schemes import Scheme

TYPICAL_ENTROPY = 3.9
"""Nats a token of GPT-2 at temperature 1 with no top-k."""
TOKENS_TO_JUDGE_ENTROPY = 24

_LOW_ENTROPY = 0.8
_OPENING_TOKENS = 6


def tokens_needed(message: Message, scheme: Scheme | str = "token", *, entropy: float = TYPICAL_ENTROPY) -> int:
    """About how many tokens let 19 unedited texts in 20 be read, at `entropy` nats a token.

    The constants are fitted to GPT-2; docs/benchmarks.md shows how well they hold.
    """
    check_number("entropy", entropy, 0.01, 20)
    tokens = schemes.resolve(scheme).marked_tokens_needed(message, TYPICAL_ENTROPY / entropy)
    return 5 * math.ceil((tokens + _OPENING_TOKENS) / 5)


def warning_before(needed: int, length: int) -> str | None:
    if needed <= length:
        return None
    return (
        f"This message needs about {needed:,} tokens, but at most {length:,} will be written. "
        "Write more tokens, shorten the message, or write until the message is safely in."
    )


def warning_if_predictable(entropy: float, tokens: int) -> str | None:
    if not tokens or entropy / tokens >= _LOW_ENTROPY:
        return None
    return (
        f"The text is too predictable to carry a message well: {entropy / tokens:.2f} nats of entropy a token. "
        "Raise the temperature, loosen top-k and top-p, or use a more open prompt."
    )


def warning_after(message: Message, scheme: Scheme, found: Detection, tokens: int, entropy: float) -> str | None:
    """Why the text just written does not read back, with the remedy."""
    if found.message == message:
        return None
    outcome = "The message cannot be read back for sure" if found.watermarked else "The watermark cannot be found"
    per_token = entropy / max(tokens, 1)
    if predictable := warning_if_predictable(entropy, tokens):
        return f"{outcome}. {predictable}"
    needed = tokens_needed(message, scheme, entropy=min(per_token, 20) or TYPICAL_ENTROPY)
    if needed > tokens:
        return (
            f"{outcome}: the text is too short. It has {tokens:,} tokens, and at its entropy the message needs about "
            f"{needed:,}. Write more tokens, shorten the message, or write until the message is safely in."
        )
    return f"{outcome}, though the text should be long enough. Generate again, or write more tokens."
