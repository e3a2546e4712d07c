"""Run the schemes over a text, and turn the best finding into a `Detection`."""

import math
from collections.abc import Sequence

from disc import result
from disc.core.prf import Secret
from disc.core.range_checks import check_rate
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.finding import Finding
from disc.text.reading import Reading

_FEWEST_USEFUL_TOKENS = 25
# A sure message this far beyond chance needs no second opinion. The p-value still counts every scheme.
_CONCLUSIVE_LOG_P = math.log(1e-20)


def detect(root: Secret, reading: Reading, tried: Sequence[Scheme], fpr: float) -> Detection:
    check_rate("fpr", fpr)
    findings: list[tuple[Scheme, Finding]] = []
    for scheme in tried:
        finding = scheme.find(root, reading)
        findings.append((scheme, finding))
        if finding.guess and finding.guess.sure and finding.log_p < min(_CONCLUSIVE_LOG_P, math.log(fpr / len(tried))):
            break
    return _verdict(reading, tried, findings, fpr)


def _verdict(
    reading: Reading, tried: Sequence[Scheme], findings: list[tuple[Scheme, Finding]], fpr: float
) -> Detection:
    scheme, finding = min(findings, key=lambda entry: entry[1].log_p)
    log10_p = min(0.0, float(finding.log_p) + math.log(len(tried))) / math.log(10)
    watermarked = 10.0**log10_p <= fpr

    offsets, guess, span = reading.offsets(), None, None
    if watermarked:
        guess, workings = finding.guess, finding.workings
        if finding.span:
            span = (int(offsets[finding.span[0], 0]), int(offsets[finding.span[1], 1]))
        notes: tuple[str, ...] = () if guess and guess.sure else (_why_unsure(scheme),)
    else:
        scheme, finding = next((entry for entry in findings if entry[1].unfitted), findings[0])
        workings = finding.unfitted
        notes = _why_not_found(len(offsets), max(entry[1].scorable_tokens for entry in findings), tried)
    log_fpr = math.log(fpr / len(tried))
    return Detection(
        watermarked=watermarked,
        log10_p=log10_p,
        fpr=float(fpr),
        message=guess.message if guess and guess.sure else None,
        best_guess=guess.message if guess else None,
        doubtful_bytes=guess.doubtful_bytes if guess else (),
        scheme=scheme.name if watermarked else None,
        span=span,
        notes=notes,
        tokens=result.token_scores(offsets, workings),
        shift_curve=result.shift_curve(workings, log_fpr) if workings else None,
        start_curve=result.start_curve(workings, log_fpr) if workings else None,
        plotted_scheme=scheme.name,
    )


def _why_unsure(scheme: Scheme) -> str:
    return (
        "There is enough evidence for the watermark, but too little to be sure of the message. "
        f"Check more of the text or a less edited copy; when writing, {scheme.unsure_remedy}."
    )


def _why_not_found(tokens: int, scorable: int, tried: Sequence[Scheme]) -> tuple[str, ...]:
    if scorable < _FEWEST_USEFUL_TOKENS:
        repeats = " once its repeats are left out" if tokens > 2 * _FEWEST_USEFUL_TOKENS else ""
        return (
            f"The text is too short to tell{repeats}: {scorable} of its {tokens:,} tokens can be scored. "
            "Give 50 words or more.",
        )
    return (
        "It may have no watermark, or one made with another key or another model's tokenizer.",
        "It may be too short, too predictable or too heavily edited to keep enough evidence.",
        *(reason for scheme in tried for reason in scheme.reasons_for_a_miss()),
    )
