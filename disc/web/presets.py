"""What the page starts from, for a chat model and for a base model."""

import re
from dataclasses import dataclass

from disc.models.sampling import Sampling


@dataclass(frozen=True)
class Preset:
    chat: bool
    suggestions: dict[str, str]
    """Open prompts, by the names of their buttons. A closed question leaves the model few choices."""
    sampling: Sampling

    @property
    def prompt(self) -> str:
        return next(iter(self.suggestions.values()))


# docs/benchmarks.md gives the reason for the chat model's temperature.
CHAT = Preset(
    True,
    {
        "The sky": "Why is the sky blue?",
        "A story": "Tell me a story about a lighthouse keeper.",
        "A letter": "Write a letter that invites a friend to a picnic.",
        "A place": "Describe a market in a far-away town.",
    },
    Sampling(300, temperature=0.7),
)
BASE = Preset(
    False,
    {
        "A garden": "To grow tomatoes in a small garden, you should first",
        "A story": "The lighthouse keeper woke at midnight, and",
        "The news": "The town council announced on Monday that",
        "A place": "The market in the old town is famous for",
    },
    Sampling(),
)

_CHAT_NAME = re.compile(r"instruct|chat|[-_]it\b", re.IGNORECASE)


def for_model(name: str) -> Preset:
    """By its name, since the page opens before any model has loaded. A wrong guess only changes defaults."""
    return CHAT if _CHAT_NAME.search(name) else BASE
