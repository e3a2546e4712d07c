"""The page's search for the model and the bit count: its false alarms, what it reads, and its time."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.report import parse_options, passages, print_table, read_all, share
from disc import Detection, PaperScheme, Writer
from disc.text.vocabulary import CHAT_MODEL, DEFAULT_MODEL
from disc.watermark import DEFAULT_FPR
from disc.web import detecting, presets
from disc.web.detecting import ModelUse
from disc.web.host import Host

_HOST = Host((CHAT_MODEL, DEFAULT_MODEL))
_PASSAGES: dict[ModelUse, int] = {"no": 500, "yes": 50}
_PASSAGE_TOKENS, _MARKED_TOKENS = 100, 150
_ALPHAS = (0.1, 0.01, 0.001)
_BIT_COUNTS = (2, 6)


def _detect(text: str, key: str, use: ModelUse, model: str | None = None, bits: int | None = None) -> Detection:
    *_, last = detecting.answer(_HOST.open_inquiry(text, key, model, bits, DEFAULT_FPR, use))
    assert isinstance(last, detecting.Answer)
    return last.found


def _false_alarms(human: str) -> Iterator[list[Any]]:
    for use, count in _PASSAGES.items():
        texts = passages(human, count, _PASSAGE_TOKENS)
        p_values = [_detect(text, f"key {index}", use).p_value for index, text in enumerate(texts)]
        yield [use, f"{count:,}", *(share([p <= alpha for p in p_values], 1) for alpha in _ALPHAS)]


def _marked(count: int) -> Iterator[list[Any]]:
    """By the host's second model, which has the smaller share."""
    prompts = list(presets.BASE.suggestions.values())
    for bits in _BIT_COUNTS:
        rows = []
        for index in range(count):
            key, message = f"key {bits} {index}", int(np.random.default_rng(index).integers(2**bits))
            lengths: dict[str, Any] = {"max_new_tokens": _MARKED_TOKENS, "min_new_tokens": _MARKED_TOKENS}
            writer, prompt = Writer(key, DEFAULT_MODEL), prompts[index % len(prompts)]
            text = writer.generate(prompt, message, scheme=PaperScheme(bits), seed=index, **lengths).text.strip()
            began = time.perf_counter()
            told = _detect(text, key, "yes", DEFAULT_MODEL, bits)
            between = time.perf_counter()
            found = _detect(text, key, "yes")
            rows.append(
                (told.message == message, found.message == message, (time.perf_counter() - between) / (between - began))
            )
        read_if_told, read, ratios = zip(*rows, strict=True)
        yield [bits, share(read_if_told), share(read), f"{np.median(ratios):.1f}"]


def main() -> None:
    options = parse_options(__doc__, prompts=False)
    print_table(["Models read", "Passages", *(f"p ≤ {a:g}" for a in _ALPHAS)], _false_alarms(read_all(options.human)))
    print_table(["Bits", "Read, if told", "Read, if not", "Time against being told"], _marked(options.texts))


if __name__ == "__main__":
    main()
