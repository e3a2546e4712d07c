"""From the inputs of `disc detect` to their results, in order, with the work shared among `--jobs` processes."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

from disc.batch.checks import Check, Question, checks_of
from disc.batch.results import Failure, Result
from disc.cli import inputs, options, output
from disc.cli.workers import Workers
from disc.core.errors import EXPECTED_ERRORS
from disc.core.ids import IdList
from disc.detection.search import detect
from disc.documents.document import Document
from disc.reader import Reader, read
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.prompt import Prompt
from disc.watermark import Watermark, options_of

_LONG_TEXT_CHARACTERS = 1_000_000
_MANY_TEXTS = 200


@dataclass(frozen=True)
class Settings:
    detector: Watermark | Reader | None
    with_model: bool
    schemes: Sequence[Scheme]
    any_message_bits: bool
    fpr: float
    prompt: inputs.Record
    """The fields of `prompts.FIELDS` that the flags gave."""
    encoding: str | None
    each_row: bool
    ids: IdList | None


@dataclass(frozen=True)
class _Opened:
    """An input with its checks, or else its error. `labels` go in front of each of its JSON records."""

    labels: inputs.Record
    checks: Sequence[Check] = ()
    prompt: inputs.Record = field(default_factory=dict)
    error: str = ""
    questions: int = 1


def check_all(
    given: Sequence[inputs.File | inputs.Job], settings: Settings, jobs: int
) -> Generator[tuple[inputs.Record, Result | Failure], None, None]:
    # A model uses every core by itself, and a copy for each worker would fill the memory. They only open files then.
    with_model = settings.with_model
    shared = replace(settings, detector=None) if with_model else settings
    with Workers(jobs, shared) as workers, output.Progress(len(given), "texts") as progress:

        def open_all() -> Iterator[_Opened]:
            here = workers.map(_open, given, lambda each: not (isinstance(each, inputs.File) and each.is_on_disk))
            for each, opened in zip(given, here, strict=True):
                if isinstance(opened, Exception):
                    opened = _Opened({"source": each.source}, error=str(opened))
                _announce(opened)
                progress.grow(opened.questions - 1)
                yield opened

        behind, ahead = _twice(open_all())
        asked = ((each.prompt, question) for each in ahead for check in each.checks for question in check.questions)
        answers = progress.counting(
            map(partial(_answer, settings), asked) if with_model else workers.map(_answer, asked)
        )
        for opened in behind:
            source = opened.labels["source"]
            if opened.error:
                progress.advance()
                yield opened.labels, Failure(source, opened.error)
            for check in opened.checks:
                own = islice(answers, len(check.questions))
                result: Result | Failure
                try:
                    result = check.conclude(map(_or_raise, own), partial(_detect, settings, opened.prompt))
                except EXPECTED_ERRORS as error:
                    deque(own, maxlen=0)  # Its other answers must not pass for those of the next check.
                    result = Failure(source, output.describe(error))
                yield opened.labels, result


def _open(settings: Settings, given: inputs.File | inputs.Job) -> _Opened:
    labels, prompt = {"source": given.source}, settings.prompt
    try:
        if isinstance(given, inputs.File):
            document = given.read(settings.encoding)
        else:
            record = given.load()
            labels |= {"id": record["id"]} if "id" in record else {}
            document = Document(inputs.text_field(record, "text"), notes=given.notes)
            # Without the model, fields with the other names may be the caller's own, and mean anything.
            own = record if settings.with_model else {"prompt": record.get("prompt")}
            prompt = options.prompt_from_line(own, prompt)
    except EXPECTED_ERRORS as error:
        return _Opened(labels, error=output.describe(error))
    checks = checks_of(given.source, document, each_row=settings.each_row)
    return _Opened(labels, checks, prompt, questions=sum(len(check.questions) for check in checks))


def _announce(opened: _Opened) -> None:
    characters = sum(len(question.text) for check in opened.checks for question in check.questions)
    if opened.questions > _MANY_TEXTS:
        output.note(f"{opened.labels['source']}: checking {opened.questions:,} texts in this table...")
    elif characters > _LONG_TEXT_CHARACTERS:
        output.note(f"{opened.labels['source']}: checking {characters:,} characters...")


def _detect(settings: Settings, asked: inputs.Record, question: Question) -> Detection:
    assert settings.detector is not None
    prompt, asking = options.split_prompt(asked)
    chosen: dict[str, Any] = {"fpr": settings.fpr, "any_size": settings.any_message_bits, "ids": settings.ids}
    chosen["searches"] = question.searches
    if isinstance(settings.detector, Watermark):
        dropped = None if prompt is None else Prompt.of(prompt).text
        return detect(question.text, options_of(settings.detector, settings.schemes, prompt=dropped, **chosen))
    with output.Progress(None, "tokens") as progress:
        return read(settings.detector, question.text, settings.schemes, prompt, asking, progress.show, **chosen)


def _answer(settings: Settings, asked: tuple[inputs.Record, Question]) -> Detection | Exception:
    try:
        return _detect(settings, *asked)
    except EXPECTED_ERRORS as error:
        return error


def _or_raise(answer: Detection | Exception) -> Detection:
    if isinstance(answer, Exception):
        raise answer
    return answer


def _twice(items: Iterator[_Opened]) -> tuple[Iterator[_Opened], Iterator[_Opened]]:
    """As `itertools.tee`, which would hold on to dozens of documents that both have passed."""
    queues = deque[_Opened](), deque[_Opened]()

    def follow(own: deque[_Opened]) -> Iterator[_Opened]:
        while True:
            if not own:
                if (item := next(items, None)) is None:
                    return
                for queue in queues:
                    queue.append(item)
            yield own.popleft()

    return follow(queues[0]), follow(queues[1])
