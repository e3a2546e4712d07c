"""A copy of one answer for each name. They are written together, as so many visitors' texts would be."""

import io
import json
import re
from collections.abc import Generator
from concurrent.futures import wait
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from threading import Event
from zipfile import ZIP_DEFLATED, ZipFile

from disc.core.cancelling import cancelled_when, raise_if_cancelled
from disc.core.errors import EXPECTED_ERRORS
from disc.core.ids import IdList
from disc.schemes import IdScheme
from disc.web import limits
from disc.web.host import Host
from disc.web.requests import WriteRequest
from disc.web.runtime import writing
from disc.web.runtime.jobs import Waiting, in_background

PROMPT = "Write a short story about a class that finds a locked box in the school garden."
READY_MADE = Path(__file__).with_name("ready_made.json")

# Each copy is a whole answer, whose name reads without the model.
_LEAST_TOKENS, _USUAL_TOKENS = 200, 450
_WORDS_LEAKED = 80
_SECONDS_BETWEEN_UPDATES = 0.5
_AFTER_A_SENTENCE = re.compile(r"(?<=[.!?])(?=\s)|(?<=[.!?][\"”])(?=\s)")
_LONGEST_FILE_NAME = 60


@dataclass(frozen=True)
class Copies:
    """The `texts` by name, in the list's order."""

    texts: dict[str, str] = field(repr=False)

    def as_zip(self) -> bytes:
        """A text file for each, and the list that tracing them needs."""
        data = io.BytesIO()
        with ZipFile(data, "w", ZIP_DEFLATED) as archive:
            for number, (name, text) in enumerate(self.texts.items(), 1):
                safe = re.sub(r"[^\w@.-]+", " ", name)[:_LONGEST_FILE_NAME].strip(" .")
                archive.writestr(f"copies/{number:02} {safe}.txt", f"{text}\n")
            archive.writestr("names.txt", "".join(f"{name}\n" for name in self.texts))
        return data.getvalue()


@cache
def ready_made() -> Copies:
    """Written by the chat model with the public demo key. scripts/ready_made_class.py does that."""
    return Copies(json.loads(READY_MADE.read_text(encoding="utf-8")))


def piece_of(text: str) -> str:
    """A few sentences from the middle."""
    sentences = _AFTER_A_SENTENCE.split(text)
    while len(sentences) > 1:
        shorter = sentences[:-1] if len(sentences) % 2 else sentences[1:]
        if len("".join(shorter).split()) < _WORDS_LEAKED:
            break
        sentences = shorter
    return "".join(sentences).strip()


def requests_for(host: Host, names: IdList | None, prompt: str, key: str) -> list[WriteRequest]:
    if names is None:
        raise ValueError("There are no names. Give one on each line.")
    if names.size > limits.COPIES:
        raise ValueError(
            f"The list has {names.size:,} names, and the limit here is {limits.COPIES} copies at once. "
            "Write them in parts, or use the command line. Tracing takes the whole list."
        )
    plain = host.unmarked_request(None, prompt or "", min_new_tokens=_LEAST_TOKENS, with_model=False)
    scheme = IdScheme(list_size=names.size)
    return [replace(plain, key=host.key(key), message=str(name).strip(), scheme=scheme) for name in names.entries]


@dataclass(frozen=True)
class Progress:
    """`weak` names the finished copies that came with a warning. `waiting` says why nothing is written yet."""

    copies: Copies
    tokens: int
    share: float
    weak: list[str]
    errors: list[str]
    waiting: str


def write(requests: list[WriteRequest]) -> Generator[Progress, None, None]:
    """The progress now and then, and at the end. Closing this stops the writing."""
    latest: list[writing.Progress | Waiting | None] = [None] * len(requests)
    errors, abandoned = list[str](), Event()

    def follow(index: int) -> None:
        try:
            with cancelled_when(abandoned.is_set), closing(writing.write(requests[index])) as updates:
                for latest[index] in updates:
                    raise_if_cancelled()
        except EXPECTED_ERRORS as error:
            errors.append(str(error))

    jobs = [in_background(partial(follow, index)) for index in range(len(requests))]
    try:
        while wait(jobs, _SECONDS_BETWEEN_UPDATES).not_done:
            yield _progress(requests, list(latest), errors)
        for job in jobs:
            job.result()  # It raises an error that was not expected.
        yield _progress(requests, latest, errors)
    finally:
        abandoned.set()


def _progress(
    requests: list[WriteRequest], latest: list[writing.Progress | Waiting | None], errors: list[str]
) -> Progress:
    names = (str(request.message) for request in requests)
    begun = {name: each for name, each in zip(names, latest, strict=True) if isinstance(each, writing.Progress)}
    done = {name: each for name, each in begun.items() if each.result}
    shares = (1 if each.result else 0.9 * min(each.tokens / _USUAL_TOKENS, 1) for each in begun.values())
    return Progress(
        Copies({name: each.text.strip() for name, each in done.items()}),
        tokens=sum(each.tokens for each in begun.values()),
        share=sum(shares) / len(requests),
        weak=[name for name, each in done.items() if each.warnings],
        errors=list(errors),
        waiting="" if begun else next((each.words for each in latest if isinstance(each, Waiting)), ""),
    )
