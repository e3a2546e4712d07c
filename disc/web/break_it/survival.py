"""The automatic attacks, and how a text fares as each grows stronger."""

import math
from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from disc.core.arrays import Floats
from disc.detection.options import DEFAULT_FPR
from disc.lessons import edits
from disc.plots.style import BLUE, FAINT_BLUE, ORANGE, PERCENT_AXIS, figure, level, line
from disc.web import examples
from disc.web.break_it.challenges import Target

ATTACKS: dict[str, edits.Edit] = {
    "Delete words": edits.delete_words,
    "Replace words": edits.replace_words,
    "Swap words": edits.swap_words,
    "Cut off the start": edits.cut_start,
    "Cut off the end": edits.cut_end,
    "Bury in other text": edits.bury,
}
TRIALS = 5
_SHARES = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.75, 0.9])


def attacked(text: str, attack: str, share: float, trial: int = 0) -> str:
    return ATTACKS[attack](text, share, examples.human_text(), np.random.default_rng(trial)).strip()


def curves(target: Target, attack: str, report: Callable[[float], object]) -> tuple[go.Figure, go.Figure]:
    """Of the evidence, and of recovery. With the model, these dozens of readings would take minutes."""
    target, rows = target.without_model(), []
    for done, share in enumerate(_SHARES):
        report(done / len(_SHARES))
        texts = [attacked(target.text, attack, share, trial) for trial in range(TRIALS)]
        found = {text: target.detect(text) for text in set(texts)}
        rows.append([(found[text].log10_p, found[text].watermarked, target.survives(found[text])) for text in texts])
    log10_p, detected, read = np.moveaxis(np.array(rows), 2, 0)
    return (
        evidence_under_edits(_SHARES, log10_p, math.log10(DEFAULT_FPR)),
        recovery_under_edits(_SHARES, detected.mean(axis=1), read.mean(axis=1)),
    )


def evidence_under_edits(shares: Floats, log10_p: Floats, log10_fpr: float) -> go.Figure:
    """log10_p: (shares, trials)."""
    hover = "%{x:.0%} edited<br>−log₁₀ p = %{y:.1f}"
    band = np.r_[-log10_p.min(axis=1), -log10_p.max(axis=1)[::-1]]
    return figure(
        [
            line(
                "range", np.r_[shares, shares[::-1]], band, "rgba(0,0,0,0)", hover, fill="toself", fillcolor=FAINT_BLUE
            ),
            line("median", shares, -np.median(log10_p, axis=1), BLUE, hover, mode="lines+markers"),
            level("threshold", shares, -log10_fpr, ORANGE, "dot"),
        ],
        "Edit strength",
        "Evidence, −log₁₀ p",
        x=PERCENT_AXIS,
        y={"rangemode": "tozero"},
    )


def recovery_under_edits(shares: Floats, detected: Floats, read: Floats) -> go.Figure:
    hover = "%{x:.0%} edited<br>%{y:.0%} of trials"
    return figure(
        [
            line("watermark found", shares, detected, ORANGE, hover, "dash"),
            line("message read", shares, read, BLUE, hover, mode="lines+markers"),
        ],
        "Edit strength",
        "Share of trials",
        x=PERCENT_AXIS,
        y=PERCENT_AXIS | {"range": [-0.05, 1.05]},
    )
