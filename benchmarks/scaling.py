"""How a check's time grows from a long text to one of ten times its size, which is the page's limit."""

import time
from collections.abc import Iterator
from itertools import cycle

from benchmarks.answers import BARE, inputs
from benchmarks.report import print_table
from disc import Watermark, Writer
from disc.core.messages import Message
from disc.models.presets import CHAT_MODEL, GPT2
from disc.web import limits
from disc.write_options import Keywords

_KEY, _TEXTS, _TOKENS = "the benchmark's key", 8, 150


def _written(scheme: str) -> list[tuple[Message, str]]:
    messages: list[Message] = [*range(_TEXTS)] if scheme == "paper" else [*inputs("names")[:_TEXTS]]
    writer, options = Writer(_KEY, GPT2), BARE | Keywords(max_new_tokens=_TOKENS, min_new_tokens=_TOKENS)
    return [
        (
            message,
            writer.generate(
                inputs("requests")[seed], message, scheme=scheme, **options | Keywords(seed=seed)
            ).text.strip(),
        )
        for seed, message in enumerate(messages)
    ]


def _check(texts: list[tuple[Message, str]], size: int, among: list[str] | None) -> tuple[float, str]:
    """The seconds of the page's search, and how many of the copies lie in a mark with their own message."""
    whole, middles = "", []
    for message, text in cycle(texts):
        if len(whole) + len(text) > size:
            break
        middles.append((message, len(whole) + len(text) // 2))
        whole += f"{text}\n\n"
    watermark, start = Watermark(_KEY, GPT2, other_tokenizers=[CHAT_MODEL]), time.process_time()
    marks = watermark.detect(whole, any_message_bits=True, among=among).marks
    seconds = time.process_time() - start
    read = sum(any(each.message == own and at in range(*each.span) for each in marks) for own, at in middles)
    return seconds, f"{read} of {len(middles)}"


def _rows() -> Iterator[list[str]]:
    for scheme in ("token", "paper", "id"):
        texts, among = _written(scheme), inputs("names") if scheme == "id" else None
        _check(texts, 5000, among)  # Loads the tokenizers.
        for layout, some in (("one text, repeated", texts[:1]), (f"{_TEXTS} texts in turn", texts)):
            (short, few), (long, many) = (_check(some, limits.TEXT_CHARACTERS // each, among) for each in (10, 1))
            yield [scheme, layout, f"{short:.1f} s", f"{long:.1f} s", f"{long / short:.0f}", few, many]


if __name__ == "__main__":
    sizes = [f"{limits.TEXT_CHARACTERS // each:,}" for each in (10, 1)]
    print_table(["Scheme", "Layout", *sizes, "Ratio", *(f"Read of {size}" for size in sizes)], _rows())
