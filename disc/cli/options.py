"""The options that the commands share, and the key and model that they name."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from typing import Any, NoReturn

from disc.core.display import printable
from disc.documents.key_file import read_key_file
from disc.models.engine import ENGINES
from disc.schemes import PaperScheme
from disc.text.vocabulary import DEFAULT_MODEL

ANY_BITS = "any"


class Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Without abbreviations, `--key SECRET` cannot pass for --key-file and be echoed as a missing file.
        super().__init__(**settings, formatter_class=RawDescriptionHelpFormatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments") and "--key" in message:
            message = "there is no --key, since command lines are visible to others. Use DISC_KEY or --key-file"
        super().error(printable(message))


def add_key_and_model(command: ArgumentParser, default: str = DEFAULT_MODEL, engine: str = "torch") -> None:
    command.add_argument("--key-file", metavar="FILE", help="a file that holds the secret key (default: DISC_KEY)")
    command.add_argument(
        "--model", metavar="NAME", help=f"a Hugging Face model or a folder (default: DISC_MODEL, else {default})"
    )
    command.add_argument(
        "--engine",
        choices=ENGINES,
        help="torch runs the model as published; onnx runs an 8-bit copy, several times as fast on a CPU "
        f"(default: DISC_ENGINE, else {engine})",
    )


def add_shared_options(command: ArgumentParser, *, detects: bool = False) -> None:
    add_key_and_model(command)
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


def engine_name(arguments: Namespace) -> str:
    return str(arguments.engine or os.environ.get("DISC_ENGINE", "").strip() or "torch")


def read_key(arguments: Namespace) -> str:
    if arguments.key_file is None:
        if "DISC_KEY" not in os.environ:
            raise ValueError("There is no key. Set DISC_KEY or pass --key-file; `disc keygen` makes a key.")
        return os.environ["DISC_KEY"].strip()
    return read_key_file(arguments.key_file, "--key-file")
