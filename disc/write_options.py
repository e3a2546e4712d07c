"""The options of writing. The library, the command line, the page and its endpoint all fill this one dataclass."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self, TypedDict, Unpack

from disc import capacity
from disc.core.errors import check_option_names
from disc.core.messages import Message
from disc.models.presets import Preset, preset_for, prompt_for
from disc.models.sampling import Sampling
from disc.schemes import Scheme
from disc.text.prompt import Chat, Prompt


class Keywords(TypedDict, total=False):
    """The fields of `WriteOptions` as keyword arguments, for type checkers. None stands for the default."""

    max_new_tokens: int | None
    min_new_tokens: int | None
    temperature: float | None
    top_k: int | None
    top_p: float | None
    min_p: float | None
    seed: int | None
    until_read: bool | None
    with_model: bool | None
    system: str | None
    chat: bool | None
    template_options: Mapping[str, Any] | None


@dataclass(frozen=True)
class WriteOptions(Sampling):
    """How to sample, when a text may end, and how the model is asked. docs/library.md describes each."""

    until_read: bool = True
    with_model: bool = True
    system: str | None = None
    chat: bool = True
    template_options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("until_read", "with_model"):
            if getattr(self, name) not in (True, False):
                raise ValueError(f"{name} must be true or false, without quotation marks.")

    @classmethod
    def of(cls, model: str, /, **given: Unpack[Keywords]) -> Self:
        """The `given` options, and for all others the model's preset or else the default."""
        check_option_names(given, OPTION_NAMES)
        preset = preset_for(model)
        usual: dict[str, Any] = {"temperature": preset.temperature, "min_p": preset.min_p}
        usual.update((name, value) for name, value in given.items() if value is not None)
        return cls(**usual)

    def prompt_for(self, model: str, prompt: str | Chat | Prompt) -> Prompt:
        return prompt_for(model, prompt, self.system, self.chat, self.template_options)

    def tokens_advised(self, message: Message, scheme: Scheme, preset: Preset) -> int:
        """`tokens_needed` at these settings, for a model of the preset's kind."""
        entropy = preset.entropy_ratio * capacity.expected_entropy(
            chat=preset.chat, temperature=self.temperature, top_k=self.top_k, top_p=self.top_p, min_p=self.min_p
        )
        return capacity.tokens_needed(message, scheme, entropy=max(entropy, 0.01), with_model=self.with_model)


OPTION_NAMES = tuple(option.name for option in fields(WriteOptions))
