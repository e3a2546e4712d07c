"""From the corrected results of a search to the `Detection` that a caller gets."""

import math
from collections.abc import Sequence

import numpy as np

from disc.core.messages import Message
from disc.detection import curves, notes
from disc.detection.marks import CorrectedResult, LocatedMark, distinct
from disc.result import Checked, Detection, IdScores, Mark


def build_detection(
    results: Sequence[CorrectedResult], fpr: float, checked: Checked, reasons: Sequence[str]
) -> Detection:
    """`reasons` say why a scheme's mark may have been missed."""
    seen = [mark for each in results for mark in each.marks]
    if not (found := distinct(seen)):
        return _nothing_found(results, fpr, checked, reasons)
    # A lone mark has the least p-value of all the results that saw it.
    log_ps = [each.result.log_p for each in found] if found[1:] else [min(each.result.log_p for each in seen)]
    marks = tuple(map(_public_mark, found, log_ps))
    shown, strongest = min(zip(found, marks, strict=True), key=lambda pair: pair[0].weakness)
    unsure = [each.scheme for each in found if not each.result.sure]
    doubts = (notes.why_unsure(unsure[0], len(unsure), len(found)), notes.hint(checked)) if unsure else ()
    shift_curve, start_curve = curves.of_a_mark(shown.result, fpr)
    return Detection(
        watermarked=True,
        fpr=float(fpr),
        **vars(strongest),
        notes=(
            *doubts,
            *notes.which_keys_read(marks, checked),
            *notes.what_was_undone([each.view for each in found], found=True),
        ),
        tokens=curves.scores_of_marks(found, shown),
        shift_curve=shift_curve,
        start_curve=start_curve,
        plotted_scheme=shown.scheme.name,
        with_model=shown.detector.uses_model,
        marks=marks,
        checked=checked,
        id_scores=_id_scores(results),
    )


def _nothing_found(
    results: Sequence[CorrectedResult], fpr: float, checked: Checked, reasons: Sequence[str]
) -> Detection:
    """Its plots show the first plain result that has any, at a shift that no message was fitted to."""
    plain = [each for each in results if not each.hypothesis.detector.uses_model]
    shown = next((each for each in plain if each.result.unfitted), plain[0])
    tried = shown.hypothesis
    tokens, shift_curve, start_curve = curves.of_a_miss(tried.view.offsets(), shown.result.unfitted, fpr)
    fullest = max(results, key=lambda each: each.result.scorable_tokens)
    return Detection(
        watermarked=False,
        log10_p=min(each.result.log_p for each in results) / math.log(10),
        fpr=float(fpr),
        message=None,
        best_guess=None,
        doubtful_bytes=(),
        scheme=None,
        span=None,
        notes=(
            *notes.why_not_found(len(fullest.hypothesis.view.tokens), fullest.result.scorable_tokens, checked, reasons),
            *notes.what_was_undone(plain[0].hypothesis.detector.text.views, found=False),
        ),
        tokens=tokens,
        shift_curve=shift_curve,
        start_curve=start_curve,
        plotted_scheme=tried.scheme.name,
        tokenizer=tried.detector.name,
        settings=tried.scheme.settings,
        key_id=checked.key_ids[0],
        checked=checked,
        id_scores=_id_scores(results),
    )


def _public_mark(mark: LocatedMark, log_p: float) -> Mark:
    guess = mark.result.guess
    return Mark(
        message=mark.message,
        best_guess=guess.message if guess else None,
        doubtful_bytes=guess.doubtful_bytes if guess else (),
        scheme=mark.scheme.name,
        span=(mark.start, mark.stop),
        log10_p=float(log_p) / math.log(10),
        tokenizer=mark.detector.name,
        settings=mark.scheme.settings,
        key_id=mark.key.fingerprint(),
    )


def _id_scores(results: Sequence[CorrectedResult]) -> IdScores | None:
    least: dict[Message, float] = {}
    for each in results:
        for name, log_p in each.result.ids.items():
            least[name] = min(log_p, least.get(name, math.inf))
    return IdScores(tuple(least), np.array(list(least.values())) / math.log(10)) if least else None
