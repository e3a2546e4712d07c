"""From the findings of a search to the `Detection` that a caller gets."""

import math
from collections.abc import Sequence

import numpy as np

from disc.core.messages import Message
from disc.detection import curves, notes
from disc.detection.marks import Finding, LocatedMark, distinct
from disc.detection.options import DetectOptions
from disc.detection.sentences import sentences_of
from disc.result import Checked, Detection, IdScores, Mark


def build_detection(
    findings: Sequence[Finding], options: DetectOptions, checked: Checked, *, suggests_model: bool
) -> Detection:
    """The strongest mark gives the verdict and the plots. With `suggests_model`, a doubt comes with that advice."""
    seen, fpr = [mark for finding in findings for mark in finding.marks], options.fpr
    if not (found := distinct(seen)):
        return _nothing_found(findings, options, checked, suggests_model)
    marks = tuple(_public_mark(mark, seen) for mark in found)
    shown, strongest = min(zip(found, marks, strict=True), key=lambda pair: pair[0].weakness)
    shift_curve, start_curve = curves.of_a_mark(shown.result, fpr)
    return Detection(
        watermarked=True,
        fpr=float(fpr),
        **{name: value for name, value in vars(strongest).items() if name != "sentences"},
        notes=tuple(notes.on_marks(found, options, suggests_model=suggests_model)),
        tokens=curves.scores_of_marks(found, shown),
        shift_curve=shift_curve,
        start_curve=start_curve,
        plotted_scheme=shown.scheme.name,
        with_model=shown.detector.uses_model,
        marks=marks,
        checked=checked,
        id_scores=_id_scores(findings),
    )


def _nothing_found(
    findings: Sequence[Finding], options: DetectOptions, checked: Checked, suggests_model: bool
) -> Detection:
    """Its plots show the first plain result that has any, at a shift that no message was fitted to."""
    plain = [finding for finding in findings if not finding.hypothesis.detector.uses_model]
    shown = next((finding for finding in plain if finding.result.unfitted), plain[0])
    tried = shown.hypothesis
    tokens, shift_curve, start_curve = curves.of_a_miss(tried.view.offsets(), shown.result.unfitted, options.fpr)
    fullest = max(plain, key=lambda finding: finding.result.scorable_tokens)
    too_short = notes.too_short(len(fullest.hypothesis.view.tokens), fullest.result.scorable_tokens)
    causes = () if too_short else notes.why_missed(options, suggests_model=suggests_model)
    return Detection(
        watermarked=False,
        log10_p=min(finding.result.log_p for finding in findings) / math.log(10),
        fpr=float(options.fpr),
        message=None,
        best_guess=None,
        doubtful_bytes=(),
        scheme=None,
        span=None,
        notes=causes or (too_short,),
        tokens=tokens,
        shift_curve=shift_curve,
        start_curve=start_curve,
        plotted_scheme=tried.scheme.name,
        tokenizer=tried.detector.name,
        settings=tried.scheme.settings,
        key_id=checked.key_ids[0],
        checked=checked,
        id_scores=_id_scores(findings),
        general_notes=causes,
    )


def _public_mark(mark: LocatedMark, seen: Sequence[LocatedMark]) -> Mark:
    guess = mark.result.guess
    return Mark(
        message=mark.message,
        best_guess=guess.message if guess else None,
        doubtful_bytes=guess.doubtful_bytes if guess else (),
        scheme=mark.scheme.name,
        span=(mark.start, mark.stop),
        log10_p=float(mark.result.log_p) / math.log(10),
        tokenizer=mark.detector.name,
        settings=mark.scheme.settings,
        key_id=mark.key.fingerprint(),
        sentences=sentences_of(mark, seen),
    )


def _id_scores(findings: Sequence[Finding]) -> IdScores | None:
    least: dict[Message, float] = {}
    for finding in findings:
        for name, log_p in finding.result.ids.items():
            least[name] = min(log_p, least.get(name, math.inf))
    return IdScores(tuple(least), np.array(list(least.values())) / math.log(10)) if least else None
