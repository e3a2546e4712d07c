"""The `disc` command. Start with `main` below, which imports the rest only once it can catch Ctrl-C.

commands.py              the four commands, and which of statuses.py each error gives
generate.py, detect.py   the two larger ones, with shared flags from options.py
pipeline.py              checks the texts that inputs.py finds, in the processes of workers.py
reports.py               results as words, JSON or CSV, which output.py prints
streams.py               standard streams that are closed or full; interrupts.py has Ctrl-C
"""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from disc.cli import interrupts, streams
from disc.cli.statuses import FAILED, INTERRUPTED

if TYPE_CHECKING:
    from argparse import ArgumentParser


def main(argv: Sequence[str] | None = None) -> int:
    """Gives the exit status. No error leaves it, since Python would exit with 1, which means "none is watermarked"."""
    with streams.guarded() as (results, notes):
        try:
            with interrupts.always_stopping():
                parser = _parser()
            from disc.cli.commands import run

            return run(parser, argv, results, notes)
        except KeyboardInterrupt:
            return INTERRUPTED
        except SystemExit:  # From argparse.
            raise
        except MemoryError:
            print("disc: The memory ran out. Close other programs, or give less at a time.", file=sys.stderr)
        except BaseException as error:  # A panic in a library that is written in Rust is no Exception.
            sys.excepthook(type(error), error, error.__traceback__)
            print("disc: This error was not expected. Reinstall DISC, or report the lines above.", file=sys.stderr)
    return FAILED


def _parser() -> "ArgumentParser":
    from disc.cli.commands import make_parser

    return make_parser()
