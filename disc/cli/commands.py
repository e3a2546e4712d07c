"""The commands of `disc`: their parser, and the words and the exit status for what goes wrong in them."""

import secrets
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from disc.cli import detect, generate, interrupts, output
from disc.cli.options import Parser, add_key_and_model, read_key
from disc.cli.statuses import FAILED
from disc.cli.streams import Output, OutputError
from disc.core.errors import EXPECTED_ERRORS, check_whole
from disc.core.version import VERSION
from disc.text.vocabulary import CHAT_MODEL, DEFAULT_MODEL


def make_parser() -> Parser:
    parser = Parser(
        prog="disc",
        description="Hide a message in a language model's text, and read it back with the key.",
        epilog="A first run:\n  disc keygen > my.key\n"
        '  disc generate "Once upon a time" --message hello --key-file my.key > story.txt\n'
        "  disc detect story.txt --key-file my.key",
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
    add_key_and_model(demo, f"a choice of {CHAT_MODEL}, its 1.7B version and {DEFAULT_MODEL}", "onnx")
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
    key = read_key(arguments) if arguments.key_file else None
    from disc.web import serve  # The other commands do without Gradio.

    models = [arguments.model or "", *arguments.allow_model]
    serve(
        models, key=key, address=arguments.host, port=arguments.port, engine=arguments.engine, device=arguments.device
    )
    return 0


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
