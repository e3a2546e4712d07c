"""The default models, and each model's own settings. Every way in takes them from here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from disc.text.prompt import Chat, Prompt

CHAT_MODEL = "HuggingFaceTB/SmolLM2-360M-Instruct"
SMALL_CHAT_MODEL = "HuggingFaceTB/SmolLM2-135M-Instruct"
LARGE_CHAT_MODEL = "HuggingFaceTB/SmolLM2-1.7B-Instruct"
GPT2 = "openai-community/gpt2"
DEFAULT_MODELS = (CHAT_MODEL, GPT2)
"""The first writes. A text is checked for both."""

# A bare answer has too little entropy for a name, so this asks for a longer one.
SYSTEM_PROMPT = (
    "You are a knowledgeable and friendly writer. Answer the request directly first. Then go on, on the same subject, "
    "with background and detail, in at least three full paragraphs of plain prose."
)
_CHAT_NAME = re.compile(r"instruct|chat|[-_]it\b", re.IGNORECASE)


@dataclass(frozen=True)
class Preset:
    """A model's settings. Without any, a model is sampled as it was published, and gets no system prompt."""

    chat: bool
    """Whether it answers a request, rather than continuing a text. Only advice rests on this, so it may be a guess."""
    temperature: float = 1.0
    min_p: float = 0.0
    system: str = ""
    entropy_ratio: float = 1.0
    """The model's entropy over that of the model of its kind that the length advice was fitted to."""
    summary: str = ""


# docs/benchmarks.md gives the reasons for the chat models' settings.
_SMOL = Preset(True, 0.85, 0.01, SYSTEM_PROMPT)
_PRESETS = {
    CHAT_MODEL: replace(_SMOL, summary="0.7 GB, quick, often wrong"),
    SMALL_CHAT_MODEL: _SMOL,
    LARGE_CHAT_MODEL: Preset(True, 1.0, 0.02, SYSTEM_PROMPT, 0.75, "3.4 GB, 3.5× slower, better"),
    GPT2: Preset(False, summary="0.5 GB, quick, only continues a text"),
}


def preset_for(model: str) -> Preset:
    """By the model's name, so that it is known before the model has loaded."""
    own = (preset for name, preset in _PRESETS.items() if name.casefold() == model.casefold())
    return next(own, Preset(bool(_CHAT_NAME.search(model))))


def prompt_for(
    model: str,
    prompt: str | Chat | Prompt | None,
    system: str | None = None,
    chat: bool | None = None,
    template_options: Mapping[str, Any] | None = None,
) -> Prompt:
    """What a caller's arguments ask of `model`. Its preset's system prompt goes only with a plain prompt."""
    chat = True if chat is None else chat
    if system is None and chat and isinstance(prompt, str) and prompt.strip():
        system = preset_for(model).system
    return Prompt.of("" if prompt is None else prompt, system, chat, template_options)
