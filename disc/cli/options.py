"""The options that the commands share: the key, the model, and what it is asked, as flags or as JSON Lines fields."""

import json
import os
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from typing import Any, NoReturn

from disc.cli import inputs, output
from disc.core.display import printable
from disc.documents.key_file import read_key_file
from disc.models.engine import ENGINES, check_device
from disc.schemes import PaperScheme
from disc.text.prompt import PROMPT_OPTIONS, Chat
from disc.text.vocabulary import DEFAULT_MODEL

ANY_BITS = "any"

PROMPT_FIELDS = ("prompt", "messages", *PROMPT_OPTIONS)


class Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Without abbreviations, `--key SECRET` cannot pass for --key-file and be echoed as a missing file.
        super().__init__(**settings, formatter_class=RawDescriptionHelpFormatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments") and "--key" in message:
            message = "there is no --key, since command lines are visible to others. Use DISC_KEY or --key-file"
        super().error(printable(message))


class _KeyFile(Action):
    """`key_file` is the last one given, and `key_files` has them all."""

    def __call__(self, parser: ArgumentParser, arguments: Namespace, path: Any, flag: str | None = None) -> None:
        arguments.key_file, arguments.key_files = path, (*arguments.key_files, path)


def add_key_and_model(
    command: ArgumentParser, default: str = DEFAULT_MODEL, engine: str = "torch", *, detects: bool = False
) -> None:
    key_help = "a file that holds the secret key (default: DISC_KEY)" + "; repeat it to try older keys too" * detects
    command.add_argument("--key-file", action=_KeyFile, metavar="FILE", help=key_help)
    command.set_defaults(key_files=())
    command.add_argument(
        "--model", metavar="NAME", help=f"a Hugging Face model or a folder (default: DISC_MODEL, else {default})"
    )
    command.add_argument(
        "--engine",
        choices=ENGINES,
        help="torch runs the model as published; onnx runs an 8-bit copy, several times as fast on a CPU "
        f"(default: DISC_ENGINE, else {engine})",
    )
    command.add_argument(
        "--device",
        type=_device,
        metavar="NAME",
        help="where the model runs: auto, cpu, cuda, cuda:N or mps (default: DISC_DEVICE, else auto)",
    )


def _device(typed: str) -> str:
    try:
        return check_device(typed)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def add_shared_options(command: ArgumentParser, *, detects: bool = False) -> None:
    add_key_and_model(command, detects=detects)
    any_size = f', or "{ANY_BITS}" to try them all' if detects else ""
    command.add_argument(
        "--message-bits",
        type=bit_count if detects else int,
        default=PaperScheme.message_bits,
        metavar="N",
        help=f"the paper scheme's message size, 0 to 16; the same for writing and detecting{any_size} "
        "(default: %(default)s)",
    )
    command.add_argument("--json", action="store_true", help="print each result as one line of JSON")


def bit_count(typed: str) -> int | str:
    try:
        return ANY_BITS if typed == ANY_BITS else int(typed)
    except ValueError:
        raise ArgumentTypeError(f'give a number from 0 to 16, or "{ANY_BITS}", not {typed!r}') from None


def model_name(arguments: Namespace) -> str:
    return str(arguments.model or os.environ.get("DISC_MODEL") or DEFAULT_MODEL)


def engine_and_device(arguments: Namespace) -> dict[str, Any]:
    """As `Writer` and `Reader` take them."""
    return {
        "engine": arguments.engine or os.environ.get("DISC_ENGINE", "").strip() or "torch",
        "device": arguments.device or os.environ.get("DISC_DEVICE", "").strip() or "auto",
    }


def read_keys(arguments: Namespace) -> list[str]:
    """In the order given."""
    if arguments.key_files:
        return [read_key_file(path, "--key-file") for path in arguments.key_files]
    if "DISC_KEY" not in os.environ:
        raise ValueError("There is no key. Set DISC_KEY or pass --key-file; `disc keygen` makes a key.")
    return [os.environ["DISC_KEY"].strip()]


def read_key(arguments: Namespace) -> str:
    """For the commands that write, which have one key."""
    if arguments.key_files[1:]:
        output.note("disc: warning: There is more than one --key-file. Only the last is used.")
        return read_key_file(arguments.key_file, "--key-file")
    return read_keys(arguments)[0]


def add_prompt_options(command: ArgumentParser) -> None:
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


def prompt_from_flags(arguments: Namespace, prompt: str | None) -> inputs.Record:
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


def prompt_from_line(record: inputs.Record, flags: inputs.Record) -> inputs.Record:
    """A line's own fields go before the flags, and its "prompt" before its "messages"."""
    own = _given(record)
    if "prompt" in own:
        own.pop("messages", None)
    has_its_own = "prompt" in own or "messages" in own
    return {name: value for name, value in flags.items() if not has_its_own or name in PROMPT_OPTIONS} | own


def split_prompt(fields: inputs.Record) -> tuple[str | Chat | None, dict[str, Any]]:
    """The prompt or the chat, and the options that go with it in the library."""
    options = {name: fields[name] for name in PROMPT_OPTIONS if name in fields}
    return fields.get("messages", fields.get("prompt")), options


def _given(record: inputs.Record) -> inputs.Record:
    return {name: record[name] for name in PROMPT_FIELDS if record.get(name) is not None}


def _read_chat(source: str) -> Any:
    try:
        chat = json.loads(inputs.read_source(source)[0])
    except OSError as error:
        raise OSError(f"--messages: {source}: {output.describe(error)}") from None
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
