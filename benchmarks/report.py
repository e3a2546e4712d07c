"""Options, confidence intervals, tables and plots that the benchmarks share."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from disc.models.presets import GPT2
from disc.text.vocabulary import load_vocabulary

_COLOURS = ("#2f83c5", "#d47500", "#555c66")
_MARKERS = "os^Dv<"

Outcomes = Sequence[bool]


def parse_options(description: str | None, *, prompts: bool = True, human: bool = True) -> Namespace:
    parser = ArgumentParser(description=description)
    if prompts:
        parser.add_argument("--prompts", type=Path, required=True, help="a text file; each line's first 20 words")
    if human:
        parser.add_argument("--human", type=Path, nargs="+", required=True, help="files of human-written text")
    parser.add_argument("--texts", type=int, default=64, help="texts generated for each setting (default: 64)")
    parser.add_argument("--plots", type=Path, default=Path("assets"), help="where plots go (default: assets)")
    return parser.parse_args()


def read_all(paths: Iterable[Path]) -> str:
    return "\n\n".join(path.read_text(encoding="utf-8") for path in paths)


def passages(text: str, count: int, tokens: int) -> list[str]:
    """`count` evenly spaced passages of `tokens` GPT-2 tokens."""
    starts = _token_starts(text)
    if len(starts) <= tokens:
        raise SystemExit(f"The human text has {len(starts):,} tokens, and this needs over {tokens:,}. Give more of it.")
    firsts = np.linspace(0, len(starts) - tokens - 1, count, dtype=int)
    return [text[starts[first] : starts[first + tokens]] for first in firsts]


@lru_cache(maxsize=1)
def _token_starts(text: str) -> list[int]:
    return [int(start) for start in load_vocabulary(GPT2).encode(text)[1][:, 0]]


def peak_megabytes(process: int | str = "self") -> float:
    """Peak resident memory, where Linux reports it."""
    status = Path(f"/proc/{process}/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6 if status.exists() else math.nan


def interval(outcomes: Outcomes) -> tuple[float, float]:
    """Wilson's 95% interval."""
    low, high = stats.binomtest(int(sum(outcomes)), len(outcomes)).proportion_ci(method="wilson")
    return low, high


def share(outcomes: Outcomes, digits: int = 0) -> str:
    """A percentage with its interval."""
    middle, low, high = (f"{100 * value:.{digits}f}" for value in (float(np.mean(outcomes)), *interval(outcomes)))
    return f"{middle} ({low}–{high})"


def mean(values: Sequence[float], digits: int = 2) -> str:
    """A mean with the half-width of its 95% interval."""
    return f"{np.mean(values):.{digits}f} ± {1.96 * stats.sem(values):.{digits}f}"


def print_table(head: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    print("\n| " + " | ".join(map(str, head)) + " |\n" + "|---" * len(head) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def plot_shares(
    path: Path,
    panels: Mapping[str, Mapping[str, Mapping[float, Outcomes]]],
    x_title: str,
    y_title: str,
    *,
    log: bool = False,
) -> None:
    """Panels of curves, each point a percentage with its interval."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    mpl.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "disc", "font.size": 9})
    figure = Figure(figsize=(3.6 * len(panels), 3.3 if log else 4.2), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True):
        for index, (name, curve) in enumerate(curves.items()):
            style: dict[str, Any] = {"color": _COLOURS[index % 3], "linestyle": "-" if index < 3 else "--"}
            axes.plot(
                list(curve),
                [100 * np.mean(each) for each in curve.values()],
                marker=_MARKERS[index],
                markersize=4,
                label=name,
                **style,
            )
            low, high = 100 * np.array([interval(each) for each in curve.values()]).T
            axes.fill_between(list(curve), low, high, color=style["color"], alpha=0.1, linewidth=0)
        axes.set(title=title, xlabel=x_title, ylabel=y_title)
        if log:
            axes.set(xscale="log", yscale="log", ylim=(1e-3, 20))
            axes.axline((1, 1), (10, 10), color="black", linewidth=0.8, label="the promise")
        axes.grid(alpha=0.25)
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.18), "frameon": False}
        axes.legend(fontsize=8, **({} if log else below))
    figure.savefig(path, metadata={"Date": None})
