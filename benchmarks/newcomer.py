"""Ordinary requests with a name as the message and no options, written and read by each way in.

The texts are kept in `labelled/`, each with a model's judgement of whether it is whole and stays on its subject.
"""

import json
import re
import textwrap
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path, PurePath

import numpy as np

from benchmarks.answers import inputs
from benchmarks.copying import wrapped
from benchmarks.report import print_table
from benchmarks.ways_in import KEY, Answer, command, ways_in
from disc import Reader, Writer
from disc.models.presets import CHAT_MODEL, LARGE_CHAT_MODEL

_REQUESTS = {CHAT_MODEL: 50, LARGE_CHAT_MODEL: 20}
_HEADINGS = ("Homework", "My answer", "Notes for Tuesday", "Draft 2", "ESSAY")
_SENTENCE_BREAK = re.compile(r"(?<=[.!?])[\"”')]*\s+|\n\n")
_KEPT = ("text", "tokens", "made_longer", "ended_by")

Row = tuple[str, object]


def _path(model: str) -> Path:
    return Path(__file__).with_name("labelled") / f"{PurePath(model).name}.jsonl"


def write_anew(model: str, writers: dict[str, Callable[[str, str], Answer]]) -> None:
    """The writers take turns."""
    orders = zip(inputs("visitor-requests")[: _REQUESTS[model]], inputs("visitor-names"), cycle(writers), strict=False)
    with _path(model).open("w", encoding="utf-8") as file:
        for request, name, way in orders:
            written = writers[way](request, name)
            answer = {"request": request, "name": name, "written_by": way} | {fact: written[fact] for fact in _KEPT}
            print(json.dumps(answer | {"whole_and_on_subject": None, "remark": ""}, ensure_ascii=False), file=file)


def _without_last_sentence(text: str) -> str:
    ends = [each.end() for each in _SENTENCE_BREAK.finditer(text.strip())]
    return text.strip()[: ends[-1] if ends else 0].strip()


def _process_times(answers: list[Answer]) -> str:
    def seconds(answer: Answer, *flags: str) -> float:
        start = time.perf_counter()
        command("detect", *flags, text=answer["text"])
        return time.perf_counter() - start

    helped, plain = np.array([(seconds(each), seconds(each, "--without-model")) for each in answers]).T
    low, middle, high = np.percentile(helped / plain, [0, 50, 100])
    return f"{np.median(helped):.2f} s against {np.median(plain):.2f} s: {middle:.1f}× ({low:.1f} to {high:.1f})"


def measure(model: str, readers: dict[str, Callable[[str], object]]) -> Iterator[Row]:
    answers = [json.loads(line) for line in _path(model).read_text(encoding="utf-8").splitlines()]
    labels, lengths = ([each[fact] for each in answers] for fact in ("whole_and_on_subject", "tokens"))
    yield "Answers", len(answers)
    yield "Ends where the model ends it, or later", sum(each["ended_by"] == "model" for each in answers)
    yield "Made longer", sum(each["made_longer"] for each in answers)
    yield "Whole and on its subject", "not labelled" if None in labels else sum(labels)
    yield "Tokens: median and most", f"{np.median(lengths):.0f}, {max(lengths)}"
    for way, read in readers.items():
        yield f"Read by {way}", sum(read(each["text"]) == each["name"] for each in answers)
    reader = Reader(KEY, None if model == CHAT_MODEL else model)
    copies: dict[str, Callable[[str], str]] = {
        "wrapped, under a heading": wrapped,
        "… and run into one paragraph": textwrap.fill,
        "… and without its last sentence": lambda text: textwrap.fill(_without_last_sentence(text)),
    }
    for what, copy in copies.items():
        texts = (f"{heading}\r\n\r\n{copy(each['text'])}" for heading, each in zip(cycle(_HEADINGS), answers))
        yield what, sum(reader.detect(text).message == each["name"] for text, each in zip(texts, answers, strict=True))
    if model == CHAT_MODEL:
        yield "`disc detect` as a process, against `--without-model`", _process_times(answers)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="write the texts anew; they then need new labels")
    parser.add_argument("--large", action="store_true", help="the 1.7B model, by the library alone")
    options = parser.parse_args()
    if options.large:
        writer, reader = Writer(KEY, LARGE_CHAT_MODEL), Reader(KEY, LARGE_CHAT_MODEL)
        if options.write:
            write_anew(LARGE_CHAT_MODEL, {"`Writer`": lambda request, name: writer.generate(request, name).to_dict()})
        rows = list(measure(LARGE_CHAT_MODEL, {"`Reader`": lambda text: reader.detect(text).message}))
    else:
        with ways_in() as ways:
            if options.write:
                write_anew(CHAT_MODEL, ways.writers)
            rows = list(measure(CHAT_MODEL, ways.readers))
    print_table(["What", "Measured"], rows)


if __name__ == "__main__":
    main()
