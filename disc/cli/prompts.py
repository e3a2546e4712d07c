"""The flags and the JSON Lines fields that say what a model is asked."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from disc.cli import inputs
from disc.text.prompt import PROMPT_OPTIONS, Chat

FIELDS = ("prompt", "messages", *PROMPT_OPTIONS)


def add_options(command: ArgumentParser) -> None:
    add = command.add_argument_group("chat models").add_argument
    add("--system", metavar="TEXT", help="a system prompt (default: none)")
    add("--messages", metavar="FILE", help='a whole chat in place of the prompt: a JSON list of {"role", "content"}')
    add("--no-chat", dest="chat", action="store_false", help="give the prompt as it is, without the chat template")
    add(
        "--template-option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="for the chat template, such as enable_thinking=true; repeat it for more",
    )


def from_flags(arguments: Namespace, prompt: str | None) -> inputs.Record:
    """As the fields of a JSON line would say it. What was not given is left out."""
    if prompt is not None and arguments.messages is not None:
        raise ValueError("There is both a prompt and --messages. Give one of them.")
    given = {
        "prompt": prompt,
        "messages": None if arguments.messages is None else _read_chat(arguments.messages),
        "system": arguments.system,
        "chat": None if arguments.chat else False,
        "template_options": dict(map(_template_option, arguments.template_option)) or None,
    }
    return _given(given)


def from_line(record: inputs.Record, flags: inputs.Record) -> inputs.Record:
    """A line's own fields go before the flags, and its "prompt" before its "messages"."""
    own = _given(record)
    if "prompt" in own:
        own.pop("messages", None)
    has_its_own = "prompt" in own or "messages" in own
    return {name: value for name, value in flags.items() if not has_its_own or name in PROMPT_OPTIONS} | own


def split(fields: inputs.Record) -> tuple[str | Chat | None, dict[str, Any]]:
    """The prompt or the chat, and the options that go with it in the library."""
    options = {name: fields[name] for name in PROMPT_OPTIONS if name in fields}
    return fields.get("messages", fields.get("prompt")), options


def _given(record: inputs.Record) -> inputs.Record:
    return {name: record[name] for name in FIELDS if record.get(name) is not None}


def _read_chat(source: str) -> Any:
    try:
        chat = json.loads(inputs.read_source(source)[0])
    except OSError as error:
        raise OSError(f"--messages: {source}: {error.strerror or error}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"--messages: {source} is not valid JSON ({error}). Give a list of messages.") from None
    chat = chat.get("messages") if isinstance(chat, dict) else chat
    if not isinstance(chat, list):
        raise ValueError(f'--messages: {source} holds no chat. Give a list, each item with "role" and "content".')
    return chat


def _template_option(typed: str) -> tuple[str, Any]:
    """The value is JSON, or else text."""
    name, equals, value = typed.partition("=")
    if not (name and equals):
        raise ValueError(f"--template-option takes NAME=VALUE, such as enable_thinking=true, not {typed!r}.")
    try:
        # As text, Python's False would count as true.
        return name, json.loads(value.lower() if value in ("True", "False") else value)
    except (ValueError, RecursionError):
        return name, value
