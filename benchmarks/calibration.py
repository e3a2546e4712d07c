"""The share of human passages with p <= alpha, under a new key for each passage and under single fixed keys."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.report import parse_options, passages, plot_shares, print_table, share
from disc import Watermark

_PASSAGES = 10_000
_TOKENS = 100
_FIXED_KEYS = 2
_ALPHAS = (0.1, 0.01, 0.001)


def _p_values(fixed_key: int | None, name: str, texts: list[str]) -> list[float]:
    keys = (f"{name} {index}" if fixed_key is None else f"fixed key {fixed_key}" for index in range(len(texts)))
    return [Watermark(key).detect(text).p_value for key, text in zip(keys, texts, strict=True)]


def _row(name: str, p_values: list[float]) -> list[str]:
    return [name, f"{len(p_values):,}", *(share([p <= alpha for p in p_values], 2) for alpha in _ALPHAS)]


def main() -> None:
    options = parse_options(__doc__, prompts=False)
    sources = {path.stem: path.read_text(encoding="utf-8") for path in options.human}
    # Passages are drawn in proportion to size, so that they overlap as little as they can.
    total = sum(len(text.encode()) for text in sources.values())
    drawn = [passages(text, -(-_PASSAGES * len(text.encode()) // total), _TOKENS) for text in sources.values()]
    with ProcessPoolExecutor() as pool:
        runs = {
            "a key for each passage" if key is None else f"fixed key {key + 1}": list(
                pool.map(partial(_p_values, key), sources, drawn)
            )
            for key in (None, *range(_FIXED_KEYS))
        }
    pooled = {name: [p for source in run for p in source] for name, run in runs.items()}
    rows = [_row(f"All, {name}", p_values) for name, p_values in pooled.items()]
    rows += [_row(f"`{name}`", p_values) for name, p_values in zip(sources, next(iter(runs.values())), strict=True)]
    print_table(["Text", "Passages", *(f"p ≤ {alpha:.1%}".replace(".0", "") for alpha in _ALPHAS)], rows)
    curves = {
        name: {100 * float(alpha): [p <= alpha for p in p_values] for alpha in np.geomspace(1e-3, 0.1, 7)}
        for name, p_values in pooled.items()
    }
    plot_shares(options.plots / "calibration.svg", {"Human text": curves}, "α (%)", "Share with p ≤ α (%)", log=True)


if __name__ == "__main__":
    main()
