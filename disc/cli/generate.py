"""`disc generate`."""

import sys
import warnings
from argparse import Namespace
from typing import Any

from disc import schemes
from disc.cli import inputs, options, output
from disc.cli.statuses import FAILED, NOT_READ_BACK
from disc.core.display import printable
from disc.core.keys import WEAK_KEY, WeakKeyWarning, root_secret
from disc.core.messages import MESSAGE_TYPES, Message
from disc.generation import Generation, Writer
from disc.models.sampling import BASE_LENGTH, CHAT_LENGTH
from disc.schemes import Scheme
from disc.text.prompt import Prompt
from disc.write_options import OPTION_NAMES, WriteOptions

_MESSAGE_FIELDS = ("message", "message_type", "scheme", "message_bits", "list_size")
_WRITING_FIELDS = tuple(name for name in OPTION_NAMES if name not in options.PROMPT_FIELDS)
_FIELDS = ("id", *options.PROMPT_FIELDS, *_MESSAGE_FIELDS, *_WRITING_FIELDS)
_SAMPLING_FLAGS = {
    "max_new_tokens": (
        int,
        f"end with the first sentence past this length (default: {CHAT_LENGTH} for a chat model, else {BASE_LENGTH})",
    ),
    "min_new_tokens": (int, "hold back the end of the text this long"),
    "temperature": (float, "default: the model's preset, else 1"),
    "top_k": (int, "default: 0, which is off"),
    "top_p": (float, "default: 1, which is off"),
    "min_p": (float, "default: the model's preset, else 0, which is off"),
    "seed": (int, "the same seed, key, prompt and message give the same text"),
}
_ENDINGS = {
    "model": "",
    "limit": " The limit on its length ended it before the model did: raise --max-new-tokens for more.",
    "stall": " It got no further, and was ended before the model ended it.",
}


def add_command(commands: Any) -> None:
    command = commands.add_parser(
        "generate",
        help="write text that hides a message",
        description="Answer a prompt with text that hides a message. The text streams to standard output,\n"
        "and is then read back; notes go to standard error.",
        epilog="Exit status: 0 if every message reads back, 3 if one does not, 2 after any error.\n\n"
        'Examples:\n  disc generate "Why is the sky blue?" --message Ada\n'
        "  disc generate --jsonl prompts.jsonl > texts.jsonl",
    )
    add = command.add_argument
    add("prompt", nargs="?", metavar="PROMPT", help="the prompt, or with --jsonl a file (default: standard input)")
    add(
        "--message",
        "-m",
        metavar="M",
        help="up to 32 bytes of text; for the paper scheme, a number; for the id scheme, any id",
    )
    add("--message-type", choices=MESSAGE_TYPES, help="how the token scheme takes M; bytes are hex (default: text)")
    add("--scheme", choices=list(schemes.DEFAULTS), default="token", help="default: %(default)s")
    add(
        "--list-size",
        type=int,
        default=schemes.IdScheme.list_size,
        metavar="N",
        help="for the id scheme, how many ids a reader's list will have (default: %(default)s)",
    )
    options.add_shared_options(command)
    add(
        "--jsonl",
        action="store_true",
        help='the input is JSON Lines, each with "prompt" or "messages", and perhaps "id", "message", "system", '
        '"temperature" or any other option by its name in the library; implies --json',
    )
    options.add_prompt_options(command)
    add = command.add_argument_group("sampling").add_argument
    for name, (kind, words) in _SAMPLING_FLAGS.items():
        add(f"--{name.replace('_', '-')}", type=kind, metavar="N" if kind is int else "X", help=words)
    options.add_switch(
        command,
        "until_read",
        ("--until-read", "let the text end only once the message is safely in (the default)"),
        ("--no-until-read", "end where the model does, or at exactly --max-new-tokens, even if the message is lost"),
    )
    command.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    key = options.key_in_use(arguments)
    if root_secret(key).is_weak:
        _warn((WEAK_KEY,))
    [scheme] = schemes.named(arguments.scheme, arguments.message_bits, arguments.list_size)
    sampling = {name: getattr(arguments, name) for name in _WRITING_FIELDS}
    WriteOptions.of("", **sampling)  # Bad options should not wait for the model.
    output.quieten_model_loading()
    if arguments.jsonl:
        return _run_batch(arguments, key, sampling)

    message = _message({}, arguments, scheme)
    prompt, asking = options.split_prompt(options.prompt_from_flags(arguments, arguments.prompt))
    if prompt in (None, inputs.STANDARD_INPUT):
        if sys.stdin.isatty():
            output.note("Type the prompt, then press Ctrl-D (on Windows, Ctrl-Z and Enter).")
        prompt = inputs.read_source(inputs.STANDARD_INPUT)[0].replace("\r\n", "\n").rstrip("\n")
    assert prompt is not None
    Prompt.of(prompt, **asking)  # Nor should a bad chat.
    stream = _writer(key, arguments).stream(prompt, message, scheme=scheme, **asking, **sampling)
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
    return 0 if stream.result.readable else NOT_READ_BACK


def _run_batch(arguments: Namespace, key: str, sampling: dict[str, Any]) -> int:
    flags, jobs = (
        options.prompt_from_flags(arguments, None),
        list(inputs.line_jobs(arguments.prompt or inputs.STANDARD_INPUT)),
    )
    writer, seen = _writer(key, arguments), set(_FIELDS)

    def generate(job: inputs.Job, record: inputs.Record) -> bool:
        if unknown := [name for name in record if name not in seen]:
            seen.update(unknown)
            _warn((_not_used(unknown),), f"{job.source}: ")
        asked, scheme = options.prompt_from_line(record, flags), _scheme(record, arguments)
        if record.get("messages") is not None and "messages" not in asked:
            _warn(('The line has a "prompt", so its "messages" are not used. Remove one of them.',), f"{job.source}: ")
        prompt, asking = options.split_prompt(asked)
        prompt = inputs.text_field(asked, "prompt") if "messages" not in asked else prompt
        assert prompt is not None
        settings = asking | sampling | _own_sampling(record)
        result = writer.generate(prompt, _message(record, arguments, scheme), scheme=scheme, **settings)
        output.print_json(job.labels | asked | result.to_dict())
        _warn(result.warnings, f"{job.source}: ")
        return result.readable

    outcomes = [job.run(generate, as_json=True) for job in output.with_progress(jobs, "prompts")]
    return FAILED if None in outcomes else 0 if all(outcomes) else NOT_READ_BACK


def _not_used(names: list[str]) -> str:
    return f"DISC does not use {', '.join(map(repr, names))}, here or later. A line may have: {', '.join(_FIELDS)}."


def _scheme(record: inputs.Record, arguments: Namespace) -> Scheme:
    own = {name: record[name] for name in ("message_bits", "list_size") if record.get(name) is not None}
    sizes = {"message_bits": arguments.message_bits, "list_size": arguments.list_size} | own
    return schemes.named(record.get("scheme") or arguments.scheme, **sizes)[0]


def _own_sampling(record: inputs.Record) -> dict[str, Any]:
    """A null leaves an option as the flags set it, except that a null seed means none."""
    own = {name: record[name] for name in _WRITING_FIELDS if name in record}
    return {name: value for name, value in own.items() if value is not None or name == "seed"}


def _writer(key: str, arguments: Namespace) -> Writer:
    with warnings.catch_warnings(action="ignore", category=WeakKeyWarning):  # It has been said in our own form.
        return Writer(key, options.model_name(arguments), **options.engine_and_device(arguments))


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
    origin = (
        f"It was made longer: the model first wanted to stop after {result.first_stop:,} characters."
        if result.made_longer
        else f"It is the model's own{' from start to end' * (result.ended_by == 'model')}."
    )
    size = f"{result.tokens:,} tokens, with {result.entropy:.0f} nats of entropy."
    return f"{size} {origin}{_ENDINGS[result.ended_by]}{verdict}"
