"""What the page starts from, for each model that it offers, and for any other chat or base model."""

import re
from dataclasses import dataclass, replace

from disc.core.messages import Message
from disc.generation import tokens_advised
from disc.models.sampling import Sampling
from disc.schemes import Scheme
from disc.text.vocabulary import CHAT_MODEL, DEFAULT_MODEL, LARGE_CHAT_MODEL

# A bare answer has too little entropy for a name, so this asks for a longer one.
SYSTEM_PROMPT = (
    "You are a knowledgeable and friendly writer. Answer the request directly first. Then go on, on the same subject, "
    "with background and detail, in at least three full paragraphs of plain prose."
)


@dataclass(frozen=True)
class Preset:
    chat: bool
    suggestions: dict[str, str]
    """Prompts, by the names of their buttons."""
    sampling: Sampling
    system: str = ""
    entropy_ratio: float = 1.0
    """The model's entropy over that of the model of its kind that the length advice was fitted to."""

    @property
    def prompt(self) -> str:
        return next(iter(self.suggestions.values()))

    def tokens_advised(self, message: Message, scheme: Scheme, sampling: Sampling) -> int:
        return tokens_advised(message, scheme, sampling, chat=self.chat, entropy_ratio=self.entropy_ratio)


# docs/benchmarks.md gives the reasons for the chat models' settings.
CHAT = Preset(
    True,
    {
        "The sky": "Why is the sky blue?",
        "A story": "Tell me a story about a lighthouse keeper.",
        "A letter": "Write a letter that invites a friend to a picnic.",
        "A place": "Describe a market in a far-away town.",
    },
    Sampling(300, temperature=0.85, min_p=0.01),
    SYSTEM_PROMPT,
)
LARGE_CHAT = replace(CHAT, sampling=Sampling(400, temperature=1.0, min_p=0.02), entropy_ratio=0.75)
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
_IN_A_PHRASE = {
    CHAT_MODEL: "0.7 GB, quick, often wrong",
    LARGE_CHAT_MODEL: "3.4 GB, 3.5× slower, better",
    DEFAULT_MODEL: "0.5 GB, quick, only continues a text",
}


def for_model(name: str) -> Preset:
    """By its name, since the page opens before any model has loaded. A wrong guess only changes defaults."""
    if name == LARGE_CHAT_MODEL:
        return LARGE_CHAT
    return CHAT if _CHAT_NAME.search(name) else BASE


def label(name: str) -> str:
    """The model's name, with its size and speed where those are known."""
    return f"{name}: {_IN_A_PHRASE[name]}" if name in _IN_A_PHRASE else name
