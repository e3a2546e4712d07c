"""A `Reader`'s time against one forward pass over the same text, and its memory against the text's length."""

import subprocess
import sys
import textwrap
from collections.abc import Iterator
from functools import partial

import torch

from benchmarks.answers import SMALL_MODEL, Setting, answers
from benchmarks.report import parse_options, passages, print_table, read_all
from benchmarks.speed import median_seconds
from disc import Reader
from disc.models.torch_engine import from_name
from disc.text.vocabulary import CHAT_MODEL

_TEXTS = 3


def _times() -> Iterator[list[str]]:
    model, texts = from_name(CHAT_MODEL), answers(Setting(), 32)[:_TEXTS]
    tokens = [torch.tensor(model.vocabulary.encode(each.text)[0])[None].long() for each in texts]
    seconds = median_seconds(
        {
            "pass": [partial(torch.inference_mode()(model.network), each) for each in tokens],
            "A marked answer": [partial(Reader(each.key, model).detect, each.text) for each in texts],
            "Wrapped, under a wrong key: both views, and every search": [
                partial(Reader("wrong", model).detect, textwrap.fill(each.text, 100)) for each in texts
            ],
        }
    )
    for name in list(seconds)[1:]:
        yield [name, f"{seconds[name]:.1f} s", f"{seconds['pass']:.1f} s", f"{seconds[name] / seconds['pass']:.2f}"]


def _megabytes(text: str) -> float:
    """Peak memory beyond the loaded model, in a process of its own."""
    code = (
        "import sys, disc; from benchmarks.report import peak_megabytes as peak; from pathlib import Path; "
        f"reader = disc.Reader('key', {SMALL_MODEL!r}); reader.detect('Some words first.'); "
        "Path('/proc/self/clear_refs').write_text('5'); before = peak(); "
        "reader.detect(sys.stdin.buffer.read().decode()); print(peak() - before)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code], input=text.encode()))


def main() -> None:
    human = " ".join(read_all(parse_options(__doc__, prompts=False).human).encode("ascii", "ignore").decode().split())
    print_table(["Text of 200 tokens", "Reading", "One pass", "Ratio"], _times())
    rows = ([f"{count:,}", f"{_megabytes(passages(human, 1, count)[0]):.0f} MB"] for count in (1000, 3000))
    print_table(["Tokens", "Peak memory beyond the 135M model"], rows)


if __name__ == "__main__":
    main()
