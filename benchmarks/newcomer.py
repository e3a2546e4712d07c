"""Ordinary requests at the page's defaults, with a name as the message, each read back as a fresh page would.

The texts are kept in `labelled/`, each with a model's judgement of whether it stays on its subject.
"""

import json
import re
import textwrap
from argparse import ArgumentParser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from benchmarks.answers import inputs
from benchmarks.copying import wrapped
from benchmarks.report import print_table
from disc import Detection, Writer
from disc.detection.search import DEFAULT_FPR
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL, GPT2, LARGE_CHAT_MODEL
from disc.web import presets
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import detecting

_REQUESTS = {CHAT_MODEL: 50, LARGE_CHAT_MODEL: 20}
_AT_ONCE = 25
_HEADINGS = ("Homework", "My answer", "Notes for Tuesday", "Draft 2", "ESSAY")
_SENTENCE_BREAK = re.compile(r"(?<=[.!?])[\"”')]*\s+|\n\n")

Answer = dict[str, Any]


def _path(model: str) -> Path:
    return Path(__file__).with_name("labelled") / f"{PurePath(model).name}.jsonl"


def _write(model: str, index: int) -> Answer:
    preset, request, name = presets.for_model(model), inputs("visitor-requests")[index], inputs("visitor-names")[index]
    sampling = replace(preset.sampling, until_read=True, with_model=True, seed=index)
    written = Writer(DEMO_KEY, model, engine=Host.engine).generate(
        request, name, system=preset.system, **vars(sampling)
    )
    facts = {field: getattr(written, field) for field in ("text", "tokens", "entropy", "turns", "first_stop")}
    return {"request": request, "name": name, **facts, "on_subject": None, "remark": ""}


def write_anew(model: str) -> None:
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        answers = pool.map(partial(_write, model), range(_REQUESTS[model]))
        lines = [json.dumps(answer, ensure_ascii=False) + "\n" for answer in answers]
    _path(model).write_text("".join(lines), encoding="utf-8")


def _without_last_sentence(text: str) -> str:
    ends = [each.end() for each in _SENTENCE_BREAK.finditer(text.strip())]
    return text.strip()[: ends[-1] if ends else 0].strip()


def _names_read(host: Host, answers: list[Answer], change: Callable[[str], str]) -> str:
    """Wrapped paragraph by paragraph, and wrapped as one."""

    def is_read(index: int, answer: Answer, wrap: Callable[[str], str]) -> bool:
        text = f"{_HEADINGS[index % len(_HEADINGS)]}\r\n\r\n{wrap(change(answer['text']))}"
        *_, last = detecting.stream(host.open_detect_request(text, "", None, None, DEFAULT_FPR, "yes"))
        return isinstance(last, Detection) and last.message == answer["name"]

    apart, as_one = (sum(is_read(*each, wrap) for each in enumerate(answers)) for wrap in (wrapped, textwrap.fill))
    return f"{apart} of {len(answers)}; as one paragraph, {as_one}"


def measure(model: str) -> list[object]:
    answers = [json.loads(line) for line in _path(model).read_text(encoding="utf-8").splitlines()]
    host = Host((CHAT_MODEL, LARGE_CHAT_MODEL, GPT2), on_request=(LARGE_CHAT_MODEL,))
    load_model(model, engine=host.engine)
    labels = [answer["on_subject"] for answer in answers]
    lengths = [[each["tokens"] for each in answers if (" " in each["name"]) == full] for full in (False, True)]
    return [
        PurePath(model).name,
        "not labelled" if None in labels else f"{sum(labels)} of {len(labels)}",
        _names_read(host, answers, str.strip),
        _names_read(host, answers, _without_last_sentence),
        *(f"{np.median(tokens):.0f}, {max(tokens)}" for tokens in lengths),
        f"{np.median([each['entropy'] / each['tokens'] for each in answers]):.2f}",
        sum(each["turns"] == 1 for each in answers),
    ]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="write the texts anew; they then need new labels")
    parser.add_argument("--model", choices=list(_REQUESTS), help="default: both")
    options = parser.parse_args()
    models = [options.model] if options.model else list(_REQUESTS)
    head = ["Model", "On its subject", "Read, wrapped under a heading", "And without its last sentence"]
    head += ["Tokens for a first name: median, most", "For a full name", "Nats a token", "In one part"]
    rows = []
    for model in models:
        if options.write:
            write_anew(model)
        rows.append(measure(model))
    print_table(head, rows)


if __name__ == "__main__":
    main()
