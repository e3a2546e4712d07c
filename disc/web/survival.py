"""The automatic attacks, and how a text fares as each grows stronger."""

import math
from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from disc.lessons import edits
from disc.watermark import DEFAULT_FPR
from disc.web import examples
from disc.web.challenges import Target
from disc.web.figures import studies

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
        studies.evidence_under_edits(_SHARES, log10_p, math.log10(DEFAULT_FPR)),
        studies.recovery_under_edits(_SHARES, detected.mean(axis=1), read.mean(axis=1)),
    )
