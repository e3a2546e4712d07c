"""`disc detect`."""

import os
import sys
from argparse import Namespace
from contextlib import closing
from typing import Any

from disc import schemes
from disc.batch.results import Failure, Tally
from disc.cli import inputs, options, output, pipeline, reports
from disc.core.errors import check_rate, check_whole
from disc.detection.search import DEFAULT_FPR
from disc.documents.encodings import check_encoding
from disc.reader import Reader
from disc.text.prompt import Prompt
from disc.watermark import Watermark


def add_command(commands: Any) -> None:
    command = commands.add_parser(
        "detect",
        help="look for the watermark and read its message",
        description="Look for the watermark and read its message. It needs the key and the model's tokenizer,\n"
        "and with --with-model its weights. It reads plain text, Word (.docx), OpenDocument, PDF, HTML,\n"
        "mail (.eml) and tables (CSV, TSV, JSON Lines). A text may be up to 10 MB.",
        epilog="Exit status: 0 if any text is watermarked, 1 if none is, 2 if any input gave an error.\n\n"
        "Examples:\n  disc detect essay.txt essays/\n  disc detect essays/ --jobs 4 --csv > results.csv\n"
        "  disc detect answers.csv --rows\n  disc detect --jsonl texts.jsonl --no-curves > results.jsonl",
    )
    command.add_argument("files", nargs="*", metavar="FILE", help="files or folders (default: standard input)")
    options.add_shared_options(command, detects=True)
    command.add_argument(
        "--other-tokenizer",
        action="append",
        default=[],
        metavar="NAME",
        help="another model that may have written the text; repeat it for more. Only its tokenizer is fetched",
    )
    command.add_argument(
        "--jsonl",
        action="store_true",
        help='the input is JSON Lines, each with "text" and perhaps "id", and "prompt" or "messages" with their '
        "options; implies --json",
    )
    command.add_argument(
        "--csv", action="store_true", help="print a table for a spreadsheet: a row for each mark or unmarked text"
    )
    command.add_argument("--rows", action="store_true", help="give each row of a table a result of its own")
    command.add_argument(
        "--encoding", metavar="NAME", help="that of the text files, such as cp1251 or gbk (default: it is detected)"
    )
    command.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="use up to N processes, one a core (default: %(default)s)"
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
    options.add_prompt_options(command)
    command.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    check_rate("--fpr", arguments.fpr)
    check_whole("--jobs", arguments.jobs, 1)
    if arguments.csv and arguments.json:
        raise ValueError("--csv and --json are two forms of the output. Give one of them.")
    encoding = None if arguments.encoding is None else check_encoding(arguments.encoding)
    any_bits = arguments.message_bits == options.ANY_BITS
    tried = schemes.named(arguments.scheme, schemes.PaperScheme.message_bits if any_bits else arguments.message_bits)
    asked = options.prompt_from_flags(arguments, arguments.prompt)
    prompt, asking = options.split_prompt(asked)
    Prompt.of("" if prompt is None else prompt, **asking)  # A bad chat should not wait for the model.
    settings = pipeline.Settings(
        detector=_detector(arguments),
        model=options.model_name(arguments),
        with_model=arguments.with_model,
        schemes=tried,
        any_message_bits=any_bits,
        fpr=arguments.fpr,
        prompt=asked,
        encoding=encoding,
        each_row=arguments.rows,
    )
    given = _inputs(arguments, encoding)
    report, tally = _report(arguments), Tally(arguments.fpr)
    with closing(pipeline.check_all(given, settings, min(arguments.jobs, os.cpu_count() or 1))) as results:
        for labels, result in results:
            if isinstance(result, Failure):
                output.note(f"disc: {result.source}: {result.error}")
            report.add(labels, result)
            tally.add(result)
    if tally.texts + tally.failures > 1:
        for sentence in filter(None, [tally.counts(), tally.false_alarms()]):
            output.note(sentence)
    return output.FAILED if tally.failures else 0 if tally.watermarked else 1


def _detector(arguments: Namespace) -> Watermark | Reader:
    key, model = options.read_key(arguments), options.model_name(arguments)
    if not arguments.with_model:
        return Watermark(key, model, other_tokenizers=arguments.other_tokenizer)
    output.quieten_model_loading()
    reader = Reader(key, model, engine=options.engine_name(arguments), other_tokenizers=arguments.other_tokenizer)
    if arguments.jobs > 1:
        output.note(
            "One copy of the model reads all the texts, on all cores. --jobs shares out only opening the files."
        )
    return reader


def _inputs(arguments: Namespace, encoding: str | None) -> list[inputs.File | inputs.Job]:
    if not arguments.files and sys.stdin.isatty():
        output.note("Paste the text, then press Ctrl-D (on Windows, Ctrl-Z and Enter).")
    sources = inputs.expand_folders(arguments.files or [inputs.STANDARD_INPUT])
    if arguments.jsonl:
        return [job for source in sources for job in inputs.line_jobs(source, encoding)]
    return [inputs.File(source) for source in sources]


def _report(arguments: Namespace) -> reports.Report:
    if arguments.csv:
        return reports.CsvReport(with_ids=arguments.jsonl)
    if arguments.json or arguments.jsonl:
        return reports.JsonReport(curves=not arguments.no_curves)
    return reports.WordsReport()
