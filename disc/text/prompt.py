"""What a model is asked: a plain prompt or a whole chat, with the options of its chat template."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Chat = Sequence[Mapping[str, Any]]
"""Messages as transformers takes them, each with a `role` and its `content`."""

PROMPT_OPTIONS = ("system", "chat", "template_options")

_EXAMPLE = '{"role": "user", "content": "Hello"}'
# transformers would take these as its own arguments, and the template would never see them.
_RESERVED_OPTIONS = frozenset(
    {"self", "conversation", "conversations", "messages", "chat_template", "tokenize", "tokenizer_kwargs"}
    | {"add_generation_prompt", "continue_final_message", "padding", "truncation", "max_length"}
    | {"return_tensors", "return_dict", "return_assistant_tokens_mask"}
)


@dataclass(frozen=True)
class Prompt:
    """A plain prompt is one message from the user. With `chat`, the model's template is applied if it has one."""

    messages: tuple[dict[str, Any], ...]
    chat: bool = True
    template_options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        prompt: "str | Chat | Prompt",
        system: str | None = None,
        chat: bool = True,
        template_options: Mapping[str, Any] | None = None,
    ) -> "Prompt":
        """Checks the arguments of `Writer.generate` that say what is asked."""
        if isinstance(prompt, Prompt):
            return prompt
        messages = _checked_messages(prompt)
        if system is not None and not isinstance(system, str):
            raise TypeError(f"The system prompt must be a str, not {type(system).__name__}.")
        if system and messages[0]["role"] == "system":
            raise ValueError("There are two system prompts. Give one, either as system or as the chat's first message.")
        if not isinstance(chat, bool):
            raise TypeError(f"chat must be true or false, not {type(chat).__name__}. Give a whole chat as the prompt.")
        first = [{"role": "system", "content": system}] if system else []
        checked = cls((*first, *messages), chat, _checked_options(template_options))
        if not chat and (checked.needs_template or checked.template_options):
            raise ValueError(
                "A system prompt, a whole chat and template options all need the chat template, which is turned off. "
                "Give a plain prompt alone, or leave the template on."
            )
        return checked

    @property
    def text(self) -> str:
        """The last message, which a copy of the answer may begin with."""
        return str(self.messages[-1]["content"] or "")

    @property
    def needs_template(self) -> bool:
        return len(self.messages) > 1 or self.messages[0]["role"] != "user"

    @property
    def is_blank(self) -> bool:
        return not any((message["content"] or "").strip() for message in self.messages)


def _checked_messages(prompt: object) -> list[dict[str, Any]]:
    if isinstance(prompt, str):
        return [{"role": "user", "content": prompt}]
    if not isinstance(prompt, list | tuple):
        raise TypeError(
            f"The prompt must be a str or a list of messages, not {type(prompt).__name__}. Decode bytes or ids first."
        )
    if not prompt:
        raise ValueError(f"The chat is empty. Give at least one message, such as {_EXAMPLE}.")
    return [_checked_message(message, number) for number, message in enumerate(prompt, 1)]


def _checked_message(message: object, number: int) -> dict[str, Any]:
    """Fields other than the role and the content, such as tool calls, are the template's business."""
    if not isinstance(message, Mapping) or not isinstance(message.get("role"), str):
        raise TypeError(f"Message {number} of the chat needs a role and a content, as in {_EXAMPLE}.")
    content = message.get("content")
    if isinstance(content, list) and all(_is_text_part(part) for part in content):
        content = "\n".join(part["text"] for part in content)
    if not isinstance(content, str) and not (content is None and message.get("tool_calls")):
        raise TypeError(f"The content of message {number} of the chat must be text, as in {_EXAMPLE}.")
    return {**message, "content": content}


def _is_text_part(part: object) -> bool:
    return isinstance(part, Mapping) and isinstance(part.get("text"), str)


def _checked_options(options: object) -> dict[str, Any]:
    if options is None:
        return {}
    if not isinstance(options, Mapping) or not all(isinstance(name, str) for name in options):
        raise TypeError('template_options must map names to values, as in {"enable_thinking": true}.')
    if reserved := sorted(_RESERVED_OPTIONS.intersection(options)):
        raise ValueError(f"{reserved[0]!r} is a setting of the tokenizer, and no template option. Leave it out.")
    return dict(options)
