"""Redraws the computed figures of the paper (arXiv:2402.16578) into one HTML file that opens offline.

    python examples/paper_figures.py figures.html

The numbers come from `disc.theory`. The paper's other figures are diagrams of its rules and proofs.
"""

from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from disc import theory

COLOURS = ("#2f83c5", "#d47500", "#555c66", "#2a9d6f")
VOCABULARY = 50_272
UNIT = np.linspace(0, 1, 401)
DELTAS = UNIT - 0.5

Captioned = tuple[str, go.Figure]


def curve(name: str, x: Any, y: Any, colour: int, dash: str = "solid") -> go.Scatter:
    return go.Scatter(name=name, x=x, y=y, mode="lines", line={"color": COLOURS[colour], "dash": dash})


def figure(curves: Sequence[go.Scatter], x_title: str, y_title: str, *, log: bool = False) -> go.Figure:
    y_axis = {"title": y_title} | ({"type": "log", "dtick": 1, "exponentformat": "power"} if log else {})
    layout = {"xaxis": {"title": x_title}, "yaxis": y_axis, "height": 380, "margin": {"t": 10, "r": 10}}
    return go.Figure(curves, layout | {"template": "plotly_white", "showlegend": True})


def minimum_lengths(**algorithm: Any) -> go.Figure:
    entropies, curves = np.linspace(0.5, 6, 23), []
    for colour, rate in enumerate((1e-2, 1e-4, 1e-6)):
        for exact in (True, False):
            length = partial(theory.minimum_length, fpr=rate, fnr=rate, vocabulary_size=VOCABULARY, exact=exact)
            lengths = [length(entropy, **algorithm) for entropy in entropies]
            name = f"{rate:.0e}, {'exact' if exact else 'approximate'}"
            curves.append(curve(name, entropies, lengths, colour, "solid" if exact else "dash"))
    drawn = figure(curves, "Entropy ζ (nats a token)", "Watermarked tokens", log=True)
    return drawn.update_layout(legend_title="FPR = FNR")


def score_function(shift: float) -> go.Figure:
    """Eq. 24, which at a shift of 0 is the zero-bit score."""
    v = (np.arange(400) + 0.5) / 400
    # The score jumps at y = δ, and a gap keeps the line from being drawn across.
    y = np.sort(np.r_[(v + shift) % 1, shift])
    v = np.where(y == shift, np.nan, (y - shift) % 1)
    curves = [curve("the bit is 1", y, -np.log(v), 0), curve("the bit is 0", y, -np.log(1 - v), 1)]
    return figure(curves, "Keyed number y", "Score s")


def moments(x: Any, x_title: str, p_one: Any, delta: Any, *, variance: bool = True) -> go.Figure:
    curves = [curve("mean", x, theory.expected_score(p_one, delta), 0)]
    curves += [curve("variance", x, theory.score_variance(p_one, delta), 1)] * variance
    return figure([*curves, curve("without a watermark", x, np.ones_like(x), 2, "dot")], x_title, "One bit's score")


def bit_errors(runs: int, seed: int | None) -> go.Figure:
    tokens, curves = np.arange(1, 21), []
    for bits in (1, 2, 3, 4):
        rates = theory.bit_error_rates(bits, len(tokens), runs, seed=seed)
        line = curve(f"{bits}-bit message", tokens, np.where(rates > 0, rates, np.nan), bits - 1)
        curves.append(line.update(mode="lines+markers"))
    return figure(curves, "Text length (tokens of 17 bits)", "Bit error rate", log=True)


def all_figures(runs: int, seed: int | None) -> Iterator[Captioned]:
    """In the paper's order, and with its numbers."""
    yield (
        f"Figure 3. L<sub>min</sub>, the least length at which a zero-bit watermark is found, for {VOCABULARY:,} "
        "tokens in the vocabulary. More entropy needs less text, and lower error rates need more.",
        minimum_lengths(algorithm="zero-bit"),
    )
    yield (
        f"Figure 5. The share of a message's bits that are read wrongly, over {runs:,} simulated texts. "
        "A length at which none was wrong has no point, since the axis is logarithmic.",
        bit_errors(runs, seed),
    )
    yield (
        "Figure 6. The zero-bit score. A 1 scores high where y is small, and a 0 where it is large.",
        score_function(0),
    )
    yield (
        "Figure 7. The mean and variance of a watermarked bit's score. The mean is greatest where the model is least "
        "sure. Without a watermark, both are 1.",
        moments(UNIT, "The model's p(1)", UNIT, 0),
    )
    yield (
        "Figure 8. L<sub>min</sub> after a random opening of 15 tokens, which is three contexts of 5.",
        minimum_lengths(algorithm="opening"),
    )
    yield "Figure 9. DISC's score at the shift δ = 0.25: Figure 6, moved by δ and wrapped around.", score_function(0.25)
    yield (
        "Figure 12. The mean and variance where p(1) is uniform, and the decoder's shift is off by Δ. "
        "The mean peaks at the true shift.",
        moments(DELTAS, "Δ", None, DELTAS),
    )
    yield "Figure 13. The mean where p(1) = 0.7.", moments(DELTAS, "Δ", 0.7, DELTAS, variance=False)
    yield (
        "Figure 15. L<sub>min</sub> for DISC, with an opening of 15 tokens and a message of 10 bits.",
        minimum_lengths(algorithm="disc", message_bits=10),
    )


def page(figures: Iterator[Captioned]) -> str:
    drawings = "".join(
        f"<figure><figcaption>{caption}</figcaption>"
        f"{drawn.to_html(config={'displayModeBar': False}, include_plotlyjs=False, full_html=False)}</figure>"
        for caption, drawn in figures
    )
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>The paper\'s figures</title>'
        "<style>body { max-width: 52em; margin: auto; font: 16px/1.5 sans-serif } figure { margin: 2em 1em }</style>"
        f"<script>{get_plotlyjs()}</script><h1>The paper's figures, redrawn</h1>{drawings}</html>"
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = ArgumentParser(description="Redraws the paper's computed figures into one HTML file.")
    parser.add_argument("output", type=Path, help="the HTML file to write")
    parser.add_argument("--runs", type=int, default=10_000, help="simulated texts for Figure 5 (default: 10,000)")
    parser.add_argument("--seed", type=int, help="makes Figure 5 repeatable")
    options = parser.parse_args(arguments)
    try:
        options.output.write_text(page(all_figures(options.runs, options.seed)), encoding="utf-8")
    except OSError as error:
        parser.error(f"{options.output} cannot be written: {error.strerror}. Name another file.")
    except ValueError as error:
        parser.error(str(error))
    print(f"Wrote {options.output}. Open it in a browser.")


if __name__ == "__main__":
    main()
