"""`disc detect`."""

import os
import sys
from argparse import Namespace
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from disc import schemes
from disc.batch.results import Failure, Tally
from disc.cli import inputs, options, output, pipeline, reports
from disc.cli.statuses import FAILED, NONE_WATERMARKED
from disc.core.errors import check_rate, check_whole
from disc.detection.options import DEFAULT_FPR
from disc.documents.encodings import check_encoding
from disc.models.presets import DEFAULT_MODELS
from disc.reader import Reader
from disc.schemes.ids import NEEDS_LIST
from disc.text.prompt import Prompt
from disc.watermark import Watermark


def add_command(commands: Any) -> None:
    command = commands.add_parser(
        "detect",
        help="look for the watermark and read its message",
        description="Look for the watermark and read its message. It needs the key, and the model or with\n"
        "--without-model only its tokenizer. It reads plain text, Word (.docx), OpenDocument, PDF, HTML,\n"
        "mail (.eml), notebooks and tables (Excel, CSV, TSV, JSON Lines). A text may be up to 10 MB.",
        epilog="Exit status: 0 if any text is watermarked, 1 if none is, 2 after any error.\n\n"
        "Examples:\n  disc detect essay.txt essays/\n  disc detect essays/ --jobs 4 --csv > results.csv\n"
        "  disc detect leak.txt --among class.csv --column name --report leak.html\n"
        "  disc detect answers.csv --rows\n  disc detect --jsonl texts.jsonl --no-curves > results.jsonl",
    )
    command.add_argument("files", nargs="*", metavar="FILE", help="files, folders or ZIPs (default: standard input)")
    options.add_shared_options(command, detects=True)
    command.add_argument(
        "--among", metavar="FILE", help="the ids that the text may have been written for: one a line, or a table"
    )
    command.add_argument("--column", help="that table's column of ids, by heading, letter or number (default: all)")
    command.add_argument("--report", type=Path, metavar="FILE.html", help="also write a report that can be handed on")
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
    command.add_argument("--scheme", choices=list(schemes.DEFAULTS), help="try only this scheme (default: all)")
    command.add_argument("--prompt", help="dropped from a text that starts with it; it also guides the model")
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
    ids = None if arguments.among is None else inputs.read_id_list(arguments.among, arguments.column, encoding)
    if ids is None and arguments.column is not None:
        raise ValueError("--column chooses a column of the list of ids, but there is no list. Add --among FILE.")
    if ids is None and all(each.needs_list for each in tried):
        raise ValueError(f"{NEEDS_LIST} with --among FILE.")
    keys = options.read_keys(arguments)
    given, detector = _inputs(arguments, encoding), _detector(arguments, keys)
    settings = pipeline.Settings(
        detector=detector,
        with_model=isinstance(detector, Reader),
        schemes=tried,
        any_message_bits=any_bits,
        fpr=arguments.fpr,
        prompt=asked,
        encoding=encoding,
        each_row=arguments.rows,
        ids=ids,
    )
    with ExitStack() as stack:
        file = arguments.report and stack.enter_context(closing(_file_report(arguments.report, given)))
        forms, tally = [_report(arguments), *filter(None, [file])], Tally(arguments.fpr)
        jobs = min(arguments.jobs, os.cpu_count() or 1)
        for labels, result in stack.enter_context(closing(pipeline.check_all(given, settings, jobs))):
            if isinstance(result, Failure):
                output.note(f"disc: {result.source}: {result.error}")
            for form in forms:
                form.add(labels, result)
            tally.add(result)
        is_batch = tally.texts + tally.failures > 1
        summary = list(filter(None, [tally.counts(), tally.standing(), tally.false_alarms()])) if is_batch else []
        if file:
            file.finish(summary)
    for sentence in [*summary, *(tally.general_notes if arguments.csv else ())]:
        output.note(sentence)
    if tally.texts and not (tally.watermarked or options.model_name(arguments)):
        assumed = " and ".join(DEFAULT_MODELS)
        output.note(f"No model was named, so {assumed} were tried. If another wrote the text, pass --model.")
    return FAILED if tally.failures else 0 if tally.watermarked else NONE_WATERMARKED


def _file_report(report: Path, given: list[inputs.File | inputs.Job]) -> reports.FileReport:
    """Before the work, so that a bad path costs none of it."""
    if report.suffix.lower() not in {".html", ".htm"}:
        raise ValueError("--report writes a web page. Give a file name that ends in .html.")
    if any(Path(each.source).resolve() == report.resolve() for each in given):
        raise ValueError(f"--report would overwrite {report}, which is to be checked. Give it another name or folder.")
    return reports.FileReport(report)


def _detector(arguments: Namespace, keys: list[str]) -> Watermark | Reader:
    (key, *old_keys), model = keys, options.model_name(arguments)
    more = {"other_tokenizers": arguments.other_tokenizer, "old_keys": old_keys}
    if arguments.with_model is False:
        return Watermark(key, model, **more)
    output.quieten_model_loading()
    try:
        reader = Reader(key, model, **options.engine_and_device(arguments), **more)
    except OSError as error:
        if arguments.with_model:
            raise
        watermark = Watermark(key, model, **more)
        output.note(f"disc: warning: {error} The texts are checked without the model, as with --without-model.")
        return watermark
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
    return [each for source in sources for each in inputs.File(source).expanded(encoding)]


def _report(arguments: Namespace) -> reports.Report:
    if arguments.csv:
        return reports.CsvReport(with_ids=arguments.jsonl)
    if arguments.json or arguments.jsonl:
        return reports.JsonReport(curves=not arguments.no_curves)
    return reports.WordsReport()
