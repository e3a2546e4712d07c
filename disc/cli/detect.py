"""`disc detect`."""

import sys
from argparse import Namespace
from typing import Any

from disc import schemes
from disc.cli import inputs, options, output
from disc.core.display import HEADLINES, printable, show_doubts, show_message, show_p_value
from disc.core.range_checks import check_rate
from disc.reader import Reader
from disc.result import Detection
from disc.watermark import DEFAULT_FPR, Watermark

_LONG_TEXT_CHARACTERS = 1_000_000


def add_command(commands: Any) -> None:
    command = commands.add_parser(
        "detect",
        help="look for the watermark and read its message",
        description="Look for the watermark and read its message. It needs the key and the model's tokenizer,\n"
        "and with --with-model its weights. A text may be up to 10 MB.",
        epilog="Exit status: 0 if any text is watermarked, 1 if none is, 2 if any input gave an error.\n\n"
        "Examples:\n  disc detect essay.txt essays/\n  disc detect --jsonl texts.jsonl --no-curves > results.jsonl",
    )
    command.add_argument("files", nargs="*", metavar="FILE", help="text files or folders (default: standard input)")
    options.add_shared_options(command)
    command.add_argument(
        "--jsonl",
        action="store_true",
        help='the input is JSON Lines, each with "text" and perhaps "prompt" and "id"; implies --json',
    )
    command.add_argument("--no-curves", action="store_true", help="leave token scores and curves out of the JSON")
    command.add_argument("--scheme", choices=list(schemes.DEFAULTS), help="try only this scheme (default: both)")
    command.add_argument(
        "--with-model", action="store_true", help="let the model help: it takes seconds, and needs far less text"
    )
    command.add_argument("--prompt", help="dropped from a text that starts with it; with --with-model, also a guide")
    command.add_argument(
        "--fpr", type=float, default=DEFAULT_FPR, help="the false-positive rate allowed (default: %(default)s)"
    )
    command.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    check_rate("--fpr", arguments.fpr)
    tried = schemes.named(arguments.scheme, arguments.message_bits)
    key, model = options.read_key(arguments), options.model_name(arguments)
    if arguments.with_model:
        output.quieten_model_loading()
    engine = options.engine_name(arguments)
    detector = Reader(key, model, engine=engine) if arguments.with_model else Watermark(key, model)
    as_json = arguments.json or arguments.jsonl
    if not arguments.files and sys.stdin.isatty():
        output.note("Paste the text, then press Ctrl-D (on Windows, Ctrl-Z and Enter).")
    sources = inputs.expand_folders(arguments.files or [inputs.STANDARD_INPUT])
    if arguments.jsonl:
        jobs = [job for source in sources for job in inputs.line_jobs(source)]
    else:
        jobs = [inputs.file_job(source) for source in sources]

    def detect(job: inputs.Job, record: inputs.Record) -> bool:
        text = inputs.text_field(record, "text")
        if len(text) > _LONG_TEXT_CHARACTERS:
            output.note(f"{job.source}: checking {len(text):,} characters...")
        found = detector.detect(text, fpr=arguments.fpr, scheme=tried, prompt=record.get("prompt", arguments.prompt))
        if as_json:
            output.print_json(job.labels | found.to_dict(curves=not arguments.no_curves))
        else:
            output.print_line(_report(job.source, found))
        return found.watermarked

    outcomes = [job.run(detect, as_json=as_json) for job in output.with_progress(jobs, "texts")]
    return output.FAILED if None in outcomes else 0 if any(outcomes) else 1


def _report(source: str, found: Detection) -> str:
    name = "" if source == inputs.STANDARD_INPUT else f"{printable(source)}: "
    lines = [f"{name}{HEADLINES[found.outcome]} (p = {show_p_value(found.log10_p)})"]
    if found.best_guess is not None:
        lines.append(f"{'Message' if found.outcome == 'read' else 'Best guess'}: {show_message(found.best_guess)}")
    if found.span:
        lines.append(f"Marked by the {found.scheme} scheme, from character {found.span[0]:,} to {found.span[1]:,}.")
    return "\n  ".join(filter(None, [*lines, show_doubts(found.doubtful_bytes), *found.notes]))
