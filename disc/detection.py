"""Run the schemes over each view of a text, with a model or without, and turn the best finding into a `Detection`."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from disc import result, schemes
from disc.core.prf import Secret
from disc.core.range_checks import check_rate
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.expectation import Expectation
from disc.schemes.finding import Finding
from disc.text.reading import Reading, readings
from disc.text.vocabulary import Vocabulary

_FEWEST_USEFUL_TOKENS = 25
# A sure message this far beyond chance needs no second opinion. The p-value still counts every search.
_CONCLUSIVE_LOG_P = math.log(1e-20)
# A second view costs the model another pass.
_CONCLUSIVE_LOG_P_WITH_MODEL = math.log(1e-8)
# Past this length the model takes long, and is spared where the plain score is conclusive.
_QUICK_TOKENS = 1024
_LOG_BOTH_DETECTORS = math.log(2)
_PLAIN_HINT = "Reading with the model needs far less text."
_MODEL_HINT = "The model helps most if it is the one that wrote the text."


@dataclass(frozen=True)
class _Attempt:
    scheme: Scheme
    reading: Reading
    finding: Finding
    with_model: bool = False

    def is_sure(self, log_p: float) -> bool:
        return self.finding.sure and self.finding.log_p <= log_p


class Search:
    """One text under one key, with the arguments of `Watermark.detect` checked."""

    def __init__(
        self, root: Secret, vocabulary: Vocabulary, text: str, fpr: float, scheme: Any, prompt: str | None
    ) -> None:
        for name, value in (("text", text), ("prompt", "" if prompt is None else prompt)):
            if not isinstance(value, str):
                raise TypeError(f"The {name} must be a str, not {type(value).__name__}. Decode bytes or ids first.")
        scheme = list(schemes.DEFAULTS) if scheme is None else scheme
        named = scheme if isinstance(scheme, list | tuple) and scheme else [scheme]
        self._tried = [schemes.resolve(each) for each in named]
        check_rate("fpr", fpr)
        self._root, self._fpr, self._views = root, fpr, readings(vocabulary, text, prompt)
        self._log_searched = math.log(len(self._tried) * len(self._views))

    def without_model(self) -> Detection:
        return self._verdict(self._plain_attempts(), self._log_searched, _PLAIN_HINT)

    def with_model(self, expect: Callable[[Reading], Expectation]) -> Detection:
        """The better of both detectors, at twice its p-value."""
        plain, read = self._plain_attempts(), dict[Reading, int]()

        def with_model() -> Iterator[_Attempt]:
            # Most texts come unedited, and a view with no context in it has nothing to score.
            for view in (view for view in reversed(self._views) if len(view.tokens) > 1):
                expectation = expect(view)
                read[view] = len(expectation.forecast)
                head = view.head(read[view])
                for scheme in self._tried:
                    if finding := scheme.find_with_model(self._root, head, expectation):
                        yield _Attempt(scheme, view, finding, with_model=True)

        spared = len(self._views[0].tokens) > _QUICK_TOKENS and plain[-1].is_sure(self._enough(_CONCLUSIVE_LOG_P))
        helped = [] if spared else self._until_conclusive(with_model(), _CONCLUSIVE_LOG_P_WITH_MODEL)
        found = self._verdict(plain + helped, self._log_searched + _LOG_BOTH_DETECTORS, _MODEL_HINT)
        alone = self._verdict(plain, self._log_searched, _PLAIN_HINT) if found.with_model else None
        unread = ("The model read none of this long text, since the message is sure without it.",) if spared else ()
        return replace(found, notes=(*found.notes, *unread, *_what_the_model_missed(read)), without_model=alone)

    def _plain_attempts(self) -> list[_Attempt]:
        attempts = (_Attempt(each, view, each.find(self._root, view)) for view in self._views for each in self._tried)
        return self._until_conclusive(attempts, _CONCLUSIVE_LOG_P)

    def _enough(self, log_p: float) -> float:
        return min(log_p, math.log(self._fpr) - self._log_searched - _LOG_BOTH_DETECTORS)

    def _until_conclusive(self, attempts: Iterable[_Attempt], log_p: float) -> list[_Attempt]:
        made = []
        for attempt in attempts:
            made.append(attempt)
            if attempt.is_sure(self._enough(log_p)):
                break
        return made

    def _verdict(self, attempts: list[_Attempt], log_searched: float, hint: str) -> Detection:
        log10_p = min(0.0, float(min(each.finding.log_p for each in attempts)) + log_searched) / math.log(10)
        watermarked, log_fpr = 10.0**log10_p <= self._fpr, math.log(self._fpr) - log_searched

        guess, span = None, None
        if watermarked:
            shown = min(attempts, key=lambda each: (not each.is_sure(log_fpr), each.finding.log_p))
            finding = shown.finding.fuller() if shown.finding.fuller else shown.finding
            offsets = shown.reading.offsets()
            guess, workings = finding.guess, finding.workings
            if finding.span:
                span = (int(offsets[finding.span[0], 0]), int(offsets[finding.span[1], 1]))
            notes: tuple[str, ...] = () if finding.sure else (_why_unsure(shown.scheme), hint)
        else:
            shown = next((each for each in attempts if each.finding.unfitted and not each.with_model), attempts[0])
            workings, offsets = shown.finding.unfitted, shown.reading.offsets()
            scorable = max(each.finding.scorable_tokens for each in attempts)
            notes = _why_not_found(len(offsets), scorable, self._tried, hint)
        return Detection(
            watermarked=watermarked,
            log10_p=log10_p,
            fpr=float(self._fpr),
            message=guess.message if guess and guess.sure else None,
            best_guess=guess.message if guess else None,
            doubtful_bytes=guess.doubtful_bytes if guess else (),
            scheme=shown.scheme.name if watermarked else None,
            span=span,
            notes=notes,
            tokens=result.token_scores(offsets, workings),
            shift_curve=result.shift_curve(workings, log_fpr) if workings else None,
            start_curve=result.start_curve(workings, log_fpr) if workings else None,
            plotted_scheme=shown.scheme.name,
            with_model=shown.with_model,
        )


def _what_the_model_missed(read: dict[Reading, int]) -> tuple[str, ...]:
    for view, count in read.items():
        if count < len(view.tokens):
            return (
                f"The model read the first {count:,} of {len(view.tokens):,} tokens, up to character "
                f"{view.offsets()[count - 1, 1]:,}. The rest was checked without it: give that part alone to read it.",
            )
    return ()


def _why_unsure(scheme: Scheme) -> str:
    return (
        "There is enough evidence for the watermark, but too little to be sure of the message. "
        f"Check more of the text or a less edited copy; when writing, {scheme.unsure_remedy}."
    )


def _why_not_found(tokens: int, scorable: int, tried: Sequence[Scheme], hint: str) -> tuple[str, ...]:
    if scorable < _FEWEST_USEFUL_TOKENS:
        repeats = " once its repeats are left out" if tokens > 2 * _FEWEST_USEFUL_TOKENS else ""
        return (
            f"The text is too short to tell{repeats}: {scorable} of its {tokens:,} tokens can be scored. "
            "Give 50 words or more.",
        )
    return (
        "It may have no watermark, or one made with another key or another model's tokenizer.",
        "It may be too short, too predictable or too heavily edited to keep enough evidence.",
        hint,
        *(reason for scheme in tried for reason in scheme.reasons_for_a_miss()),
    )
