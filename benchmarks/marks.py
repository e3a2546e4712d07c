"""Several marks in one text: how many are read in their own place, whether an edit splits one, and the time."""

import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from benchmarks.corpus import Sample, Setting, samples
from benchmarks.report import parse_options, passages, print_table, read_all, share
from disc import Watermark
from disc.core.messages import Message
from disc.lessons import edits

SERIES = "held out"
"""It decides the keys and the documents. Tune the search under another name."""
_TOKENS = 150
_WORDS = (Path(__file__).with_name("inputs") / "words.txt").read_text(encoding="utf-8").split()
_KINDS = {
    "words": Setting(tokens=_TOKENS),
    "serial numbers": Setting(tokens=_TOKENS),
    "4 random bytes": Setting(bits=32, tokens=_TOKENS),
    "8 random bytes": Setting(tokens=_TOKENS),
    "4 bits, paper scheme": Setting("paper", 4, _TOKENS),
}
_DOCUMENTS_OF_EACH_SIZE = 4
_TIMED_RUNS = 5

Span = tuple[int, int]


@dataclass(frozen=True)
class Joinable(Sample):
    """All texts of one kind share a key. Serial numbers are the hard case: they differ in one or two bytes."""

    kind: str = ""
    series: str = ""

    @cached_property
    def watermark(self) -> Watermark:
        return Watermark(f"{self.series} {self.kind}")

    @property
    def message(self) -> Message:
        if self.kind == "words":
            return _WORDS[self.index % len(_WORDS)]
        return f"user-{self.index:04}" if self.kind == "serial numbers" else super().message


def pool(kind: str, options: Namespace, count: int | None = None, series: str = SERIES) -> list[Sample]:
    return samples(_KINDS[kind], options, count, partial(Joinable, kind=kind, series=series))


def joined(texts: Sequence[Sample], fillers: Sequence[str], gap: str) -> tuple[str, list[Span]]:
    """The texts with a filler around each, if there are any, and where each text lies."""
    whole, spans = "", []
    for place, sample in enumerate(texts):
        whole += fillers[place] + gap if fillers else ""
        spans.append((len(whole), len(whole) + len(sample.text())))
        whole += sample.text() + gap
    return whole + (fillers[len(texts)] if fillers else ""), spans


def overlap(first: Span, second: Span) -> float:
    """Intersection over union."""
    shared = max(0, min(first[1], second[1]) - max(first[0], second[0]))
    return shared / (max(first[1], second[1]) - min(first[0], second[0]))


def recovery(texts: list[Sample], human: list[str], gap: str) -> list[str]:
    random, placed, overlaps, extra = np.random.default_rng(list(SERIES.encode())), [], [], 0
    for count in np.repeat(np.arange(2, 11), _DOCUMENTS_OF_EACH_SIZE):
        # Two marks with one message, side by side, are one mark to any reader.
        chosen = list({texts[index].message: texts[index] for index in random.permutation(len(texts))}.values())[:count]
        fillers = [human[index] for index in random.permutation(len(human))]
        text, spans = joined(chosen, fillers, gap)
        marks = chosen[0].detect(text).marks
        for sample, span in zip(chosen, spans, strict=True):
            overlaps.append(max([overlap(span, mark.span) for mark in marks if mark.message == sample.message] or [0]))
            placed.append(overlaps[-1] >= 0.8)
        extra += len(marks) - sum(any(overlap(span, mark.span) > 0.5 for mark in marks) for span in spans)
    return [f"{len(placed)}", share(placed, 1), f"{np.median(overlaps):.0%}", f"{extra}"]


def splits(texts: list[Sample], human: list[str]) -> list[list[str]]:
    def inserted(words: int, text: str, index: int) -> str:
        middle = text.index(" ", len(text) // 2)
        return f"{text[:middle]} {' '.join(human[index].split()[:words])}{text[middle:]}"

    def edited(edit: edits.Edit, strength: float, text: str, index: int) -> str:
        return edit(text, strength, " ".join(human), np.random.default_rng(index))

    changes = {
        "10% of the words deleted": partial(edited, edits.delete_words, 0.1),
        "20% of the words replaced": partial(edited, edits.replace_words, 0.2),
        "20 human words put in": partial(inserted, 20),
        "60 human words put in": partial(inserted, 60),
    }
    rows = []
    for name, change in changes.items():
        counts = [len(each.detect(change(each.text(), each.index % len(human))).marks) for each in texts]
        rows.append([name, f"{len(counts)}", f"{sum(count > 0 for count in counts)}", f"{sum(n > 1 for n in counts)}"])
    return rows


def timing(texts: list[Sample], human: list[str]) -> list[str]:
    """The same hundred texts, ten to a document and all in one."""
    seconds: dict[int, list[float]] = {10: [], 100: []}
    for _ in range(_TIMED_RUNS):
        for count, taken in seconds.items():
            firsts = range(0, 100, count)
            documents = [joined(texts[first : first + count], human[first:], "\n\n")[0] for first in firsts]
            started = time.process_time()
            read = {mark.message for text in documents for mark in texts[0].detect(text).marks}
            taken.append((time.process_time() - started) / len(documents))
    few, many = (float(np.median(taken)) for taken in seconds.values())
    return [f"{few:.2f} s", f"{many:.2f} s", f"{many / few:.1f} ×", f"{len(read & {each.message for each in texts})}"]


def main() -> None:
    options = parse_options(__doc__)
    human = passages(read_all(options.human), 101, _TOKENS)
    pools = {kind: pool(kind, options) for kind in _KINDS}
    layouts = {"side by side": [], "among human text": human}
    # The paper scheme is looked for where a paragraph starts. The token scheme gets no such hint.
    gaps = {"token": " ", "paper": "\n\n"}
    print_table(
        ["Messages", "Layout", "Marks", "Read, overlap ≥ 80%", "Median overlap", "Other marks"],
        (
            [kind, layout, *recovery(texts, fillers, gaps[texts[0].setting.method])]
            for kind, texts in pools.items()
            for layout, fillers in layouts.items()
        ),
    )
    print_table(
        ["Edit", "Texts", "Found", "Split"], splits([each for texts in pools.values() for each in texts], human)
    )
    many = pool("4 random bytes", options, 128)
    rows = ([layout, *timing(many, fillers)] for layout, fillers in layouts.items())
    print_table(["Layout", "10 marks", "100 marks", "Ratio", "Read of 100"], rows)


if __name__ == "__main__":
    main()
