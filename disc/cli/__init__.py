"""The `disc` command. Start with `main` below.

generate.py, detect.py   the two larger commands, with shared flags from options.py
pipeline.py              checks the texts that inputs.py finds, in the processes of workers.py
reports.py               results as words, JSON or CSV, which output.py prints
"""

import io
import os
import secrets
import sys
from argparse import Namespace
from collections.abc import Sequence

from disc import __version__
from disc.cli import detect, generate
from disc.cli.options import Parser, add_key_and_model, read_key
from disc.cli.output import FAILED, report_error
from disc.core.errors import EXPECTED_ERRORS, check_whole
from disc.text.vocabulary import CHAT_MODEL, DEFAULT_MODEL

_INTERRUPTED = 130


def _parser() -> Parser:
    parser = Parser(
        prog="disc",
        description="Hide a message in a language model's text, and read it back with the key.",
        epilog="A first run:\n  disc keygen > my.key\n"
        '  disc generate "Once upon a time" --message hello --key-file my.key > story.txt\n'
        "  disc detect story.txt --key-file my.key",
    )
    parser.add_argument("--version", action="version", version=f"disc {__version__}")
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
    serve(models, key=key, address=arguments.host, port=arguments.port, engine=arguments.engine)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A redirected text is stored data, so it is UTF-8 whatever the locale.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Else Python complains again on exit.
        return FAILED
    except EXPECTED_ERRORS as error:
        report_error(error)
        return FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status
