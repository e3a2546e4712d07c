"""The options that the commands share: the key, the model, and what it is asked, as flags or as JSON Lines fields."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from typing import Any, NoReturn

from disc import environment
from disc.cli import inputs, output
from disc.core.display import printable
from disc.models.engine import ENGINES, check_device
from disc.models.presets import CHAT_MODEL, DEFAULT_MODELS
from disc.schemes import PaperScheme
from disc.text.prompt import PROMPT_OPTIONS, Chat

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


def add_key_and_model(command: ArgumentParser, default: str = CHAT_MODEL, *, detects: bool = False) -> None:
    command.add_argument(
        "--key-file",
        action="append",
        default=[],
        metavar="FILE",
        help="a file that holds the secret key (default: DISC_KEY_FILE, else DISC_KEY)"
        + "; repeat it to try older keys too" * detects,
    )
    command.add_argument(
        "--model", metavar="NAME", help=f"a Hugging Face model or a folder (default: DISC_MODEL, else {default})"
    )
    command.add_argument(
        "--engine",
        choices=ENGINES,
        help="torch runs the model as published; onnx runs an 8-bit copy, several times as fast on a CPU "
        "(default: DISC_ENGINE, else auto, which is onnx where that runs)",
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
    add_key_and_model(command, " and ".join(DEFAULT_MODELS) if detects else CHAT_MODEL, detects=detects)
    add_switch(
        command,
        "with_model",
        ("--with-model", "let the model help to read, which needs far less text (the default)"),
        ("--without-model", "read with the tokenizer alone, which is quicker"),
    )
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


def add_switch(command: Any, name: str, on: tuple[str, str], off: tuple[str, str]) -> None:
    """`on` and `off` are each a flag and its help. With neither flag, the option is None."""
    for value, (flag, words) in ((True, on), (False, off)):
        command.add_argument(flag, dest=name, action="store_const", const=value, help=words)


def bit_count(typed: str) -> int | str:
    try:
        return ANY_BITS if typed == ANY_BITS else int(typed)
    except ValueError:
        raise ArgumentTypeError(f'give a number from 0 to 16, or "{ANY_BITS}", not {typed!r}') from None


def model_name(arguments: Namespace) -> str | None:
    """None leaves the choice to the library."""
    return arguments.model or environment.setting("MODEL")


def engine_and_device(arguments: Namespace) -> dict[str, Any]:
    """As `Writer` and `Reader` take them."""
    return {name: getattr(arguments, name) or environment.setting(name.upper()) for name in ("engine", "device")}


def read_keys(arguments: Namespace) -> list[str]:
    """The one in use, and then any older ones."""
    if arguments.key_file:
        return [environment.read_key_file(path, "--key-file") for path in arguments.key_file]
    if key := environment.key():
        return [key]
    raise ValueError("There is no key. Pass --key-file, or set DISC_KEY_FILE or DISC_KEY; `disc keygen` makes a key.")


def key_in_use(arguments: Namespace) -> str:
    """For the commands that write, which have no use for older keys."""
    key, *older = read_keys(arguments)
    if older:
        output.note("disc: warning: There is more than one --key-file. The first is the one in use, as for detect.")
    return key


def add_prompt_options(command: ArgumentParser) -> None:
    add = command.add_argument_group("chat models").add_argument
    add(
        "--system",
        metavar="TEXT",
        help='a system prompt, or "" for none (default: that of the model\'s preset, if any)',
    )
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
