"""What the page starts from, for a chat model and for a base model."""

import re
from dataclasses import dataclass

from disc.models.sampling import Sampling


@dataclass(frozen=True)
class Preset:
    """`counted_prompt` has a next token that is likely but not certain, for the lesson on distortion."""

    chat: bool
    prompt: str
    counted_prompt: str
    sampling: Sampling


# docs/benchmarks.md gives the reason for the chat model's temperature.
CHAT = Preset(True, "Why is the sky blue?", "Tell me a story.", Sampling(300, temperature=0.7))
BASE = Preset(False, "To grow tomatoes in a small garden, you should first", "She knocked on the", Sampling())

_CHAT_NAME = re.compile(r"instruct|chat|[-_]it\b", re.IGNORECASE)


def for_model(name: str) -> Preset:
    """By its name, since the page opens before any model has loaded. A wrong guess only changes defaults."""
    return CHAT if _CHAT_NAME.search(name) else BASE
