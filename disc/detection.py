"""Run the schemes over each view of a text, with a model or without, and turn what they find into a `Detection`."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from disc import notes, result, schemes
from disc.core.prf import Secret
from disc.core.range_checks import check_rate
from disc.marks import Sighting, distinct
from disc.result import Detection, Mark
from disc.schemes import Scheme
from disc.schemes.expectation import Expectation
from disc.schemes.finding import Finding
from disc.text.reading import Reading
from disc.text.views import readings, share_of, views_for_a_model
from disc.text.vocabulary import Vocabulary

# Past this length the model takes long, and is spared where the plain score is conclusive.
QUICK_TOKENS = 1024
DETECTORS = 2


@dataclass(frozen=True)
class Patience:
    """A sure message beyond `log_p` needs no second opinion, and under `tokens` beside it are not worth a search.

    The p-value still counts every search.
    """

    log_p: float
    tokens: int

    def is_met_by(self, mark: Sighting, fpr: float) -> bool:
        return mark.finding.log_p <= min(self.log_p, math.log(fpr / DETECTORS))

    def rest_of(self, view: Reading, settled: Iterable[Sighting]) -> Reading:
        return view.apart_from([(mark.start, mark.stop) for mark in distinct(settled)], self.tokens)


PLAIN = Patience(math.log(1e-20), 32)
# A second view costs the model another pass.
WITH_MODEL = Patience(math.log(1e-8), 96)


@dataclass(frozen=True)
class Attempt:
    """`finding` and `marks` have paid for all that is searched, except the choice between detectors."""

    scheme: Scheme
    reading: Reading
    finding: Finding
    marks: list[Sighting]

    @classmethod
    def of(cls, scheme: Scheme, view: Reading, finding: Finding, fpr: float, *, with_model: bool) -> "Attempt":
        marks = finding.marks(math.log(fpr))
        seen = [Sighting(scheme, view, each, with_model, *view.span_of(*each.span)) for each in marks if each.span]
        return cls(scheme, view, finding, seen)


def is_worth_searching(view: Reading, made: Sequence[Attempt]) -> bool:
    """A model reads the text again without its heading only if it is sure of no message."""
    return not (view.is_headless and any(mark.finding.sure for each in made for mark in each.marks))


@dataclass(frozen=True)
class Verdict:
    """`shown` is what the plots of `found` rest on, and `sightings` are its marks."""

    found: Detection
    shown: Attempt | Sighting
    sightings: list[Sighting]


class Search:
    """One text under one key, with the arguments of `Watermark.detect` checked."""

    def __init__(
        self, root: Secret, vocabulary: Vocabulary, text: str, fpr: float, scheme: Any, prompt: str | None
    ) -> None:
        if not isinstance(text, str):
            raise TypeError(f"The text must be a str, not {type(text).__name__}. Decode bytes or ids first.")
        scheme = list(schemes.DEFAULTS) if scheme is None else scheme
        named = scheme if isinstance(scheme, list | tuple) and scheme else [scheme]
        self._tried = [schemes.resolve(each) for each in named]
        check_rate("fpr", fpr)
        self._root, self._fpr, self._views = root, fpr, readings(vocabulary, text, prompt)
        self.findings: list[tuple[Scheme, Finding]] = []
        """Of every search made so far, whether or not it found a mark."""

    def without_model(self) -> Detection:
        return self._verdict(self._plain_attempts(), [])

    def with_model(self, expect: Callable[[Reading], Expectation | None]) -> Detection:
        """The better of both detectors, at twice its p-value. A view that `expect` passes over is still paid for."""
        plain, read, expected = self._plain_attempts(), dict[Reading, int](), cache(expect)

        def find(scheme: Scheme, view: Reading, rest: Reading) -> Finding | None:
            if (expectation := expected(view)) is None:
                return None
            read[view] = len(expectation.forecast)
            return scheme.find_with_model(self._root, rest.head(read[view]), expectation)

        first = self._views[0]
        spared = len(first.tokens) > QUICK_TOKENS and self._rest_of(first, plain, WITH_MODEL).unexplained == []
        views = {} if spared else views_for_a_model(self._views)
        found = self._verdict(plain, self._attempts(views, find, WITH_MODEL), DETECTORS)
        remarks = (notes.MODEL_SPARED,) if spared else notes.what_the_model_missed(read)
        alone = self._verdict(plain, []) if found.with_model else None
        return replace(found, notes=(*found.notes, *remarks), without_model=alone)

    def _plain_attempts(self) -> list[Attempt]:
        # What a repair restores adds to the evidence, even where the rest is conclusive.
        groups = (
            {view: share_of(view, self._views) for view in self._views if bool(view.undone) == repaired}
            for repaired in (False, True)
        )
        return [
            attempt
            for views in groups
            for attempt in self._attempts(views, lambda scheme, _, rest: scheme.find(self._root, rest), PLAIN)
        ]

    def _attempts(
        self,
        views: Mapping[Reading, float],
        find: Callable[[Scheme, Reading, Reading], Finding | None],
        patience: Patience,
    ) -> list[Attempt]:
        """`views` have their shares of the false-positive rate."""
        made: list[Attempt] = []
        for view, scheme in ((view, scheme) for view in views for scheme in self._tried):
            rest = self._rest_of(view, made, patience)
            if rest.unexplained != [] and is_worth_searching(view, made) and (finding := find(scheme, view, rest)):
                finding = finding.among(len(self._tried) / views[view])
                made.append(Attempt.of(scheme, view, finding, self._fpr, with_model=patience is WITH_MODEL))
                self.findings.append((scheme, finding))
        return made

    def _rest_of(self, view: Reading, made: list[Attempt], patience: Patience) -> Reading:
        sure = (mark for each in made for mark in each.marks if mark.finding.sure)
        return patience.rest_of(view, (mark for mark in sure if patience.is_met_by(mark, self._fpr)))

    def _verdict(self, plain: list[Attempt], helped: list[Attempt], detectors: int = 1) -> Detection:
        hint = notes.MODEL_HINT if detectors > 1 else notes.PLAIN_HINT
        reasons = [reason for scheme in self._tried for reason in scheme.reasons_for_a_miss()]
        return Judge(self._fpr, detectors, self._views, hint, reasons).verdict(plain, helped).found


@dataclass(frozen=True)
class Judge:
    """From attempts to a verdict. `hint` is about the model, and `reasons` are for a miss."""

    fpr: float
    detectors: int
    views: Sequence[Reading]
    hint: str
    reasons: Sequence[str]

    def verdict(self, plain: list[Attempt], helped: list[Attempt]) -> Verdict:
        attempts, price = plain + helped, math.log(self.detectors)
        log_fpr = math.log(self.fpr) - price
        sightings = [mark for each in attempts for mark in each.marks if mark.finding.log_p <= log_fpr]
        found = distinct(sightings)
        if not found:
            log_p = min(0.0, min(each.finding.log_p for each in attempts) + price)
            return self._nothing(plain, attempts, log_p, log_fpr)

        # A lone mark has the least p-value of all its sightings.
        log_ps = [each.finding.log_p for each in found] if found[1:] else [min(s.finding.log_p for s in sightings)]
        marks = tuple(_mark(each, log_p + price) for each, log_p in zip(found, log_ps, strict=True))
        shown, strongest = min(zip(found, marks, strict=True), key=lambda pair: pair[0].weakness)
        unsure = [each.scheme for each in found if not each.finding.sure]
        doubts = (notes.why_unsure(unsure[0], len(unsure), len(found)), self.hint) if unsure else ()
        workings = shown.finding.workings
        detection = Detection(
            watermarked=True,
            fpr=float(self.fpr),
            **vars(strongest),
            notes=(*doubts, *notes.what_was_undone([each.reading for each in found], found=True)),
            tokens=result.scores_of_marks(found, shown),
            shift_curve=result.shift_curve(workings, log_fpr) if workings else None,
            start_curve=result.start_curve(workings, log_fpr) if workings else None,
            plotted_scheme=shown.scheme.name,
            with_model=shown.with_model,
            marks=marks,
        )
        return Verdict(detection, shown, found)

    def _nothing(self, plain: list[Attempt], attempts: list[Attempt], log_p: float, log_fpr: float) -> Verdict:
        shown = next((each for each in plain if each.finding.unfitted), plain[0])
        workings, scorable = shown.finding.unfitted, max(each.finding.scorable_tokens for each in attempts)
        reasons = notes.why_not_found(len(shown.reading.tokens), scorable, self.hint, self.reasons)
        detection = Detection(
            watermarked=False,
            log10_p=log_p / math.log(10),
            fpr=float(self.fpr),
            message=None,
            best_guess=None,
            doubtful_bytes=(),
            scheme=None,
            span=None,
            notes=(*reasons, *notes.what_was_undone(self.views, found=False)),
            tokens=result.token_scores(shown.reading.offsets(), workings),
            shift_curve=result.shift_curve(workings, log_fpr) if workings else None,
            start_curve=result.start_curve(workings, log_fpr) if workings else None,
            plotted_scheme=shown.scheme.name,
        )
        return Verdict(detection, shown, [])


def _mark(seen: Sighting, log_p: float) -> Mark:
    guess = seen.finding.guess
    return Mark(
        message=seen.message,
        best_guess=guess.message if guess else None,
        doubtful_bytes=guess.doubtful_bytes if guess else (),
        scheme=seen.scheme.name,
        span=(seen.start, seen.stop),
        log10_p=float(log_p) / math.log(10),
    )
