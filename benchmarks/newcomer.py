"""Ordinary requests at the page's defaults, with a name as the message, each read back as a fresh page would."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.answers import batched_model, cached, inputs
from benchmarks.report import print_table, share
from disc import Reader, Writer
from disc.web import presets
from disc.web.host import DEMO_KEY

_SAMPLING = replace(presets.CHAT.sampling, until_read=True, with_model=True)


def _write(index: int, request: str, name: str) -> dict[str, Any]:
    written = Writer(DEMO_KEY, batched_model()).generate(request, name, **vars(replace(_SAMPLING, seed=index)))
    return {"request": request, "name": name, "text": written.text, "tokens": written.tokens, "turns": written.turns}


def written_answers() -> list[dict[str, Any]]:
    orders = list(enumerate(zip(inputs("newcomer-requests"), inputs("names"), strict=True)))
    return cached((orders, _SAMPLING), lambda: batched_model().run([partial(_write, n, *each) for n, each in orders]))


def main() -> None:
    written, reader = written_answers(), Reader(DEMO_KEY, batched_model())
    read = [reader.detect(each["text"]).message == each["name"] for each in written]
    tokens, turns = (np.array([each[name] for each in written]) for name in ("tokens", "turns"))
    print_table(
        ["Requests", "Name read", "Tokens: median, most", "In 1 answer", "In 2", "In 3", "In more"],
        [
            [
                len(read),
                share(read),
                f"{np.median(tokens):.0f}, {tokens.max()}",
                *np.bincount(turns.clip(max=4), minlength=5)[1:],
            ]
        ],
    )


if __name__ == "__main__":
    main()
