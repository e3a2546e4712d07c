"""The commands of `disc`: their parser, and the words and the exit status for what goes wrong in them."""

import ipaddress
import os
import secrets
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from disc import environment
from disc.cli import detect, generate, interrupts, output
from disc.cli.options import Parser, add_key_and_model, key_in_use
from disc.cli.statuses import FAILED
from disc.cli.streams import Output, OutputError
from disc.core.errors import EXPECTED_ERRORS, check_whole
from disc.core.version import VERSION
from disc.models.presets import CHAT_MODEL, GPT2


def make_parser() -> Parser:
    parser = Parser(
        prog="disc",
        description="Hide a message in a language model's text, and read it back with the key.",
        epilog="A first run:\n  disc keygen > my.key\n"
        '  disc generate "Why is the sky blue?" --message Ada --key-file my.key > answer.txt\n'
        "  disc detect answer.txt --key-file my.key",
    )
    parser.add_argument("--version", action="version", version=f"disc {VERSION}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    keygen = commands.add_parser(
        "keygen", help="print a new secret key", description="Print a random 256-bit key. Keep it as you do a password."
    )
    keygen.set_defaults(run=_keygen)
    generate.add_command(commands)
    detect.add_command(commands)

    demo = commands.add_parser(
        "demo",
        help="serve the web page",
        description="Serve the web page. A blank key field means your key if you give one, else a public demo key.",
    )
    demo.add_argument("--port", type=int, metavar="N", help="default: the first free port from 7860")
    demo.add_argument("--host", metavar="ADDRESS", help="default: 127.0.0.1; 0.0.0.0 opens the page to your network")
    add_key_and_model(demo, f"a choice of {CHAT_MODEL}, its 1.7B version and {GPT2}")
    demo.add_argument(
        "--key-from-environment",
        action="store_true",
        help="use DISC_KEY_FILE or DISC_KEY even if the page is open to a network, where anyone can then write with it",
    )
    demo.add_argument(
        "--allow-model",
        action="append",
        default=[],
        metavar="NAME",
        help="another model that visitors may choose; repeat it for more (also DISC_MODELS, separated by commas)",
    )
    demo.set_defaults(run=_demo)
    return parser


def _keygen(_: Namespace) -> int:
    print(secrets.token_hex(32))
    return 0


def _demo(arguments: Namespace) -> int:
    if arguments.port is not None:
        check_whole("--port", arguments.port, 1, 65535)
    key = _key_for_visitors(arguments)
    from disc.web import serve  # The other commands do without Gradio.

    models = [arguments.model or "", *arguments.allow_model]
    serve(
        models, key=key, address=arguments.host, port=arguments.port, engine=arguments.engine, device=arguments.device
    )
    return 0


def _key_for_visitors(arguments: Namespace) -> str | None:
    """Every visitor can write with it. A key in the environment may have been put there for other work."""
    if arguments.key_file or arguments.key_from_environment:
        return key_in_use(arguments)
    if (variable := environment.key_variable()) and _is_open_to_others(arguments.host):
        output.note(
            f"disc: {variable} is not used, since anyone who can reach this page could forge marks with it. "
            "To use it all the same, pass --key-from-environment."
        )
        return None
    return environment.key()


def _is_open_to_others(address: str | None) -> bool:
    """Gradio has variables of its own for the address, and for a public link."""
    address = address or os.environ.get("GRADIO_SERVER_NAME", "localhost")
    try:
        is_loopback = ipaddress.ip_address(address.strip("[]")).is_loopback
    except ValueError:
        is_loopback = address == "localhost"
    return not is_loopback or os.environ.get("GRADIO_SHARE", "").lower() == "true"


def run(parser: ArgumentParser, argv: Sequence[str] | None, results: Output, notes: Output) -> int:
    """`results` and `notes` are standard output and error."""
    if results.was_closed:
        output.note("disc: Standard output is closed. To discard the output, send it to /dev/null.")
        return FAILED
    if hasattr(results, "reconfigure"):
        # A redirected text is stored data, so it is UTF-8 whatever the locale.
        results.reconfigure(encoding=None if results.isatty() else "utf-8", errors="backslashreplace")
    try:
        with interrupts.always_stopping():
            try:
                arguments = parser.parse_args(argv)
                status: int = arguments.run(arguments)
            finally:  # After --help too.
                notes.flush()
                results.flush()
    except OutputError:
        if results.failure and not isinstance(results.failure, BrokenPipeError):  # Its reader has seen enough.
            output.report_error(results.failure, "Cannot write to standard output")
        return FAILED
    except EXPECTED_ERRORS as error:
        output.report_error(error)
        return FAILED
    # Whether a check has notes depends on its texts, and its status should not.
    return FAILED if notes.failure or (notes.was_closed and arguments.run is detect.run) else status
