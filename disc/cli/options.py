"""Options and output that the commands share."""

import json
import os
import sys
import time
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Iterable, Iterator, Sized
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from tqdm import tqdm

from disc.core.display import printable
from disc.documents.plain_text import read_text
from disc.schemes import PaperScheme
from disc.text.vocabulary import DEFAULT_MODEL

FAILED = 2
EXPECTED_ERRORS = (OSError, TypeError, ValueError)
_MOST_KEY_BYTES = 1 << 20
_SECONDS_BEFORE_BAR = 2
_SECONDS_BETWEEN_LINES = 5

Item = TypeVar("Item")


class Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Without abbreviations, `--key SECRET` cannot pass for --key-file and be echoed as a missing file.
        super().__init__(**settings, formatter_class=RawDescriptionHelpFormatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments") and "--key" in message:
            message = "there is no --key, since command lines are visible to others. Use DISC_KEY or --key-file"
        super().error(printable(message))


def add_key_and_model(command: ArgumentParser) -> None:
    command.add_argument("--key-file", metavar="FILE", help="a file that holds the secret key (default: DISC_KEY)")
    command.add_argument(
        "--model", metavar="NAME", help=f"a Hugging Face model or a folder (default: DISC_MODEL, else {DEFAULT_MODEL})"
    )


def add_shared_options(command: ArgumentParser) -> None:
    add_key_and_model(command)
    command.add_argument(
        "--message-bits",
        type=int,
        default=PaperScheme.message_bits,
        metavar="N",
        help="the paper scheme's message size, 0 to 16; the same for writing and detecting (default: %(default)s)",
    )
    command.add_argument("--json", action="store_true", help="print each result as one line of JSON")


def model_name(arguments: Namespace) -> str:
    return str(arguments.model or os.environ.get("DISC_MODEL") or DEFAULT_MODEL)


def read_key(arguments: Namespace) -> str:
    if arguments.key_file is None:
        if "DISC_KEY" not in os.environ:
            raise ValueError("There is no key. Set DISC_KEY or pass --key-file; `disc keygen` makes a key.")
        return os.environ["DISC_KEY"].strip()
    # Neither error repeats the argument or the content: either may be the key itself.
    try:
        with Path(arguments.key_file).open("rb") as file:
            key = read_text(file, _MOST_KEY_BYTES).strip()
    except OSError as error:
        raise OSError(f"Cannot read the key file: {error.strerror}. Check the path given to --key-file.") from None
    except ValueError:
        raise ValueError("The key file is not a short text file. Make one with `disc keygen > my.key`.") from None
    if not key:
        raise ValueError("The key file is empty. Make one with `disc keygen > my.key`.")
    return key


def describe(error: Exception) -> str:
    return f"{error.strerror}. Check the path." if isinstance(error, OSError) and error.strerror else str(error)


def note(text: str) -> None:
    tqdm.write(printable(text), file=sys.stderr)


def report_error(error: Exception, source: str | None = None) -> None:
    note(f"disc: {source + ': ' if source else ''}{describe(error)}")


def print_line(line: str) -> None:
    tqdm.write(line, file=sys.stdout)
    sys.stdout.flush()


def print_json(record: dict[str, Any]) -> None:
    print_line(json.dumps(record))


def with_progress(items: Iterable[Item], unit: str) -> Iterator[Item]:
    """Once the work has proved long: a bar on a terminal, and else a line now and then."""
    if sys.stderr.isatty():
        yield from tqdm(items, unit=f" {unit}", delay=_SECONDS_BEFORE_BAR, leave=False)
        return
    total = f" of {len(items):,}" if isinstance(items, Sized) else ""
    due = time.monotonic() + _SECONDS_BETWEEN_LINES
    for done, item in enumerate(items):
        if time.monotonic() > due:
            note(f"{done:,}{total} {unit} done")
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
        yield item
