"""Several marks in one text, and how many of them are read in their own place."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from benchmarks.corpus import Sample, Setting, samples
from benchmarks.report import parse_options, passages, print_table, read_all, share
from disc import Watermark
from disc.core.messages import Message
from disc.models.presets import GPT2

SERIES = "held out"
"""It decides the keys and the documents. Tune the search under another name."""
_TOKENS = 150
_KINDS = {
    "serial numbers": Setting(tokens=_TOKENS),
    "4 random bytes": Setting(bits=32, tokens=_TOKENS),
    "4 bits, paper scheme": Setting("paper", 4, _TOKENS),
}
_DOCUMENTS_OF_EACH_SIZE = 4

Span = tuple[int, int]


@dataclass(frozen=True)
class Joinable(Sample):
    """All texts of one kind share a key. Serial numbers are the hard case: they differ in one or two bytes."""

    kind: str = ""
    series: str = ""

    @cached_property
    def watermark(self) -> Watermark:
        return Watermark(f"{self.series} {self.kind}", GPT2)

    @property
    def message(self) -> Message:
        return f"user-{self.index:04}" if self.kind == "serial numbers" else super().message


def pool(kind: str, options: Namespace) -> list[Sample]:
    return samples(_KINDS[kind], options, make=partial(Joinable, kind=kind, series=SERIES))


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


if __name__ == "__main__":
    main()
