"""Whether today's `Reader`, with no options, reads every answer that a release wrote and read. It needs git.

`--weakest` prints those of each release with the least evidence to spare, as tests/frozen/ keeps them.
"""

import json
import math
import os
import subprocess
import sys
import tarfile
from argparse import ArgumentParser
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from benchmarks.corpus import CACHE
from benchmarks.report import print_table
from disc import Reader
from disc.detection.search import Search

RELEASES = ("2d994ac", "07a9ae6", "3e69ee3")
_ANSWERS, _WEAKEST = 100, 3


def answers_of(commit: str) -> list[dict[str, Any]]:
    path = CACHE / f"released-{commit}.jsonl"
    if not path.exists():
        with TemporaryDirectory() as folder:
            with tarfile.open(fileobj=BytesIO(subprocess.check_output(["git", "archive", commit]))) as archive:
                archive.extractall(folder, filter="data")
            command = [sys.executable, str(Path(__file__).with_name("old_writer.py")), commit, str(_ANSWERS)]
            written = subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": folder})
        CACHE.mkdir(exist_ok=True)
        path.write_bytes(written)
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def nats_to_spare(answer: dict[str, Any]) -> float:
    """By which its message is sure. -inf if it is not read."""
    with patch.object(Search, "conclude", autospec=True, side_effect=Search.conclude) as conclude:
        found = Reader(answer["key"]).detect(answer["text"], among=answer.get("among"))
    guesses = [mark.result.guess for mark in conclude.call_args.args[0].marks if mark.message == answer["message"]]
    return float(max(guess.margin for guess in guesses)) if found.message == answer["message"] else -math.inf


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--weakest", action="store_true")
    is_weakest, rows = parser.parse_args().weakest, []
    for commit in RELEASES:
        answers = answers_of(commit)
        read = sorted(((nats_to_spare(each), each) for each in answers if each["read"]), key=lambda pair: pair[0])
        full_names = sum(" " in str(each["message"]) for each in answers)
        rows.append(
            [commit, len(answers), full_names, len(read), sum(nats >= 0 for nats, _ in read), f"{read[0][0]:.1f}"]
        )
        for _, answer in read[: _WEAKEST * is_weakest]:
            kept = {name: value for name, value in answer.items() if name != "read"}
            print(json.dumps({"release": commit} | kept, ensure_ascii=False))
    print_table(["Release", "Answers", "Full names", "Read by it", "… and today", "Least nats to spare"], rows)


if __name__ == "__main__":
    main()
