"""`disc generate`."""

import sys
from argparse import Namespace
from dataclasses import fields
from typing import Any

from disc import schemes
from disc.cli import inputs, options, output
from disc.core.display import printable
from disc.core.messages import MESSAGE_TYPES, Message
from disc.generation import Generation, Writer
from disc.models.sampling import Sampling
from disc.schemes import Scheme


def add_command(commands: Any) -> None:
    command = commands.add_parser(
        "generate",
        help="write text that hides a message",
        description="Continue a prompt with text that hides a message. The text streams to standard output,\n"
        "and is then read back; notes go to standard error.",
        epilog='Examples:\n  disc generate "Once upon a time" --message hello --until-read\n'
        "  disc generate --jsonl prompts.jsonl > texts.jsonl",
    )
    add = command.add_argument
    add("prompt", nargs="?", metavar="PROMPT", help="the prompt, or with --jsonl a file (default: standard input)")
    add("--message", "-m", metavar="M", help="up to 32 bytes of text; for the paper scheme, a number")
    add("--message-type", choices=MESSAGE_TYPES, help="how the token scheme takes M; bytes are hex (default: text)")
    add("--scheme", choices=list(schemes.DEFAULTS), default="token", help="default: %(default)s")
    options.add_shared_options(command)
    add(
        "--jsonl",
        action="store_true",
        help='the input is JSON Lines, each with "prompt" and perhaps "message", "message_type", "seed" and "id"; '
        "implies --json",
    )
    add = command.add_argument_group("sampling").add_argument
    add("--max-new-tokens", type=int, default=Sampling.max_new_tokens, metavar="N", help="default: %(default)s")
    add("--min-new-tokens", type=int, default=0, metavar="N", help="hold back the end of the text this long")
    add("--until-read", action="store_true", help="write on, past --max-new-tokens, until the message is safely in")
    add("--with-model", action="store_true", help="read the text back as `disc detect --with-model` does")
    add("--temperature", type=float, default=Sampling.temperature, metavar="T", help="default: %(default)s")
    add("--top-k", type=int, default=Sampling.top_k, metavar="K", help="default: %(default)s, which is off")
    add("--top-p", type=float, default=Sampling.top_p, metavar="P", help="default: %(default)s, which is off")
    add("--seed", type=int, metavar="N", help="the same seed, key, prompt and message give the same text")
    command.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    key = options.read_key(arguments)
    [scheme] = schemes.named(arguments.scheme, arguments.message_bits)
    sampling = {option.name: getattr(arguments, option.name) for option in fields(Sampling)}
    Sampling(**sampling)  # Bad options should not wait for the model.
    output.quieten_model_loading()
    if arguments.jsonl:
        return _run_batch(arguments, key, scheme, sampling)

    message = _message({}, arguments, scheme)
    prompt = arguments.prompt
    if prompt in (None, inputs.STANDARD_INPUT):
        if sys.stdin.isatty():
            output.note("Type the prompt, then press Ctrl-D (on Windows, Ctrl-Z and Enter).")
        prompt = inputs.read_source(inputs.STANDARD_INPUT)[0].replace("\r\n", "\n").rstrip("\n")
    stream = _writer(key, arguments).stream(prompt, message, scheme=scheme, **sampling)
    _warn(stream.warnings)
    for piece in output.with_progress(stream, "tokens") if arguments.json else stream:
        if not arguments.json:
            print(printable(piece, keep="\n\t"), end="", flush=True)
    assert stream.result is not None
    if arguments.json:
        output.print_json(stream.result.to_dict())
    else:
        print(flush=True)
        output.note(_summary(stream.result))
    _warn(stream.result.warnings)
    return 0


def _run_batch(arguments: Namespace, key: str, scheme: Scheme, sampling: dict[str, Any]) -> int:
    jobs = list(inputs.line_jobs(arguments.prompt or inputs.STANDARD_INPUT))
    writer = _writer(key, arguments)

    def generate(job: inputs.Job, record: inputs.Record) -> bool:
        prompt, message = inputs.text_field(record, "prompt"), _message(record, arguments, scheme)
        seeded = sampling | {"seed": record.get("seed", arguments.seed)}
        result = writer.generate(prompt, message, scheme=scheme, **seeded)
        output.print_json(job.labels | {"prompt": prompt} | result.to_dict())
        _warn(result.warnings, f"{job.source}: ")
        return True

    outcomes = [job.run(generate, as_json=True) for job in output.with_progress(jobs, "prompts")]
    return 0 if all(outcomes) else output.FAILED


def _writer(key: str, arguments: Namespace) -> Writer:
    return Writer(key, options.model_name(arguments), engine=options.engine_name(arguments))


def _message(record: inputs.Record, arguments: Namespace, scheme: Scheme) -> Message:
    given = record.get("message", arguments.message)
    if given is None:
        raise ValueError('There is no message to hide. Pass --message, or give each JSON line a "message".')
    kind = record.get("message_type", arguments.message_type)
    return scheme.check_message(scheme.parse_message(given, kind) if isinstance(given, str) else given)


def _warn(warnings: tuple[str, ...], source: str = "") -> None:
    for warning in warnings:
        output.note(f"disc: warning: {source}{warning}")


def _summary(result: Generation) -> str:
    verdict = " The message reads back." if result.readable else ""
    turns = f" in {result.turns} answers" if result.turns > 1 else ""
    return f"{result.tokens:,} tokens{turns}, with {result.entropy:.0f} nats of entropy.{verdict}"
