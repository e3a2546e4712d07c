"""`detect`, and the search behind it: each try is made only on the part of the text that is still unexplained."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby, product

from disc.core.cancelling import raise_if_cancelled
from disc.core.prf import Secret
from disc.detection import notes
from disc.detection.marks import Finding, Hypothesis, LocatedMark, distinct
from disc.detection.options import USUAL_SHARES, DetectOptions, Detector
from disc.detection.passages import Excerpt, Passages, Span, sections
from disc.detection.verdict import build_detection
from disc.result import Checked, Detection, text_sha256
from disc.schemes import Scheme
from disc.schemes.likelihood import Expectation
from disc.text.views import TokenizedView

Expect = Callable[[TokenizedView], Expectation | None]
"""Runs a model over a view, or over as much of its beginning as a limit allows. None passes the view over."""
OpenModel = Callable[[str, bool], Expect | str]
"""Given a model's name and whether the verdict may turn on it: its `Expect`, or else a note on why not, or ""."""

# Past this length a model takes long, and reads only for a reason.
_LONG_TEXT_TOKENS = 1024
_MOST_ROUNDS_OF_SIZES, _LEAST_SHARE_REPAIRED = 8, 0.04
_WORTH_MORE_LOG_P = math.log(0.1)
# A mark with such a p is not searched again, and nor are fewer than so many tokens beside it. By whether a model reads,
# which stops sooner since each view costs it a pass.
_SETTLED_LOG_P, _FEWEST_TOKENS = {False: math.log(1e-20), True: math.log(1e-8)}, {False: 32, True: 96}
# No other tokenizer, key or size is looked for under a mark this strong, even if its message is unsure.
_OTHER_KIND_LOG_P = math.log(1e-6)


def detect(text: str, options: DetectOptions, open_model: OpenModel | None = None) -> Detection:
    """The one way from a text to its verdict. The library, the command line and the page differ in `open_model`."""
    return Search(text, options, open_model).conclude()


class Search:
    """Making it runs the whole search: the plain score under each tokenizer, and then each model.

    findings: of every try, whether or not it gave a mark. marks: those that pass, of which several may be the same.
    """

    def __init__(self, text: str, options: DetectOptions, open_model: OpenModel | None = None) -> None:
        if not isinstance(text, str):
            raise TypeError(f"The text must be a str, not {type(text).__name__}. Decode bytes or ids first.")
        self._text, self._options, self._suggests_model = text, options, open_model is None
        self.findings: list[Finding] = []
        self.marks: list[LocatedMark] = []
        self._plain_findings: list[Finding] = []
        self._tried: set[object] = set()
        self._readers: list[Detector] = []
        self._notes: list[str] = []
        self._unread: Span | None = None

        detectors = options.detectors(text)
        models = [each for each in detectors if each.uses_model]
        for detector in detectors[: len(detectors) - len(models)]:
            if not self.findings or self._is_unexplained(detectors[0]):
                self._score(detector, is_screening=any(each.text is detector.text for each in models[1:]))
        for detector in sorted(models, key=lambda each: min((lead[0] for lead in self._leads(each)), default=0)):
            if open_model:
                self._ask(detector, open_model, is_first=detector is models[0])

    def conclude(self) -> Detection:
        found = self._detection(self.findings, self._readers, suggests_model=self._suggests_model)
        plain = self.conclude_without_models() if found.with_model else None
        unread = [notes.unread(self._unread)] if self._unread else []
        return replace(found, notes=(*unread, *self._notes, *found.notes), without_model=plain, unread=self._unread)

    def conclude_without_models(self) -> Detection:
        """What the same search would give if no model might read."""
        return self._detection(self._plain_findings, [], suggests_model=True)

    def _detection(
        self, findings: Sequence[Finding], readers: Sequence[Detector], *, suggests_model: bool
    ) -> Detection:
        options = self._options
        checked = Checked(
            text_sha256=text_sha256(self._text),
            key_ids=tuple(dict.fromkeys(key.fingerprint() for key in options.keys)),
            tokenizers=tuple(name for name, vocabulary in options.tokenizers.items() if vocabulary),
            models=tuple(each.name for each in readers),
            list_size=options.ids.size if options.ids else None,
            list_sha256=options.ids.sha256 if options.ids else None,
        )
        return build_detection(findings, options, checked, suggests_model=suggests_model)

    def _score(self, detector: Detector, *, is_screening: bool) -> None:
        """The plain score. When it decides whether a further model reads a long text, it tries every start."""
        for view in detector.text.views:
            view.starts_tried = "few" if self._options.in_a_batch else "usual"
        if is_screening and _is_long(detector):
            detector.text.cleaned.starts_tried = "every"
        self._try(detector, detector.text.views.items())

    def _ask(self, detector: Detector, open_model: OpenModel, *, is_first: bool) -> None:
        """Lets a model read, if part of the text is unexplained, or a short one may show more evidence."""
        if not any(each.hypothesis.detector.text is detector.text for each in self.findings):
            return
        view, is_long = detector.text.cleaned, _is_long(detector)
        if len(view.tokens) < 2 or (is_long and not is_first and not self._leads(detector)):
            return
        kinds = list(product(self._options.schemes, self._options.key_shares))
        is_open = any(self._rest(detector, view, kind, again=False).unexplained != [] for kind in kinds)
        if not (is_open or (self._reads_again(detector) and not is_long and self._marks_under(detector))):
            self._notes += [notes.MODEL_SPARED] * (is_first and is_long and bool(self._marks_under(detector)))
            return
        is_ruled_out = bool(self.marks) and not (self._marks_under(detector) or self._leads(detector))
        expect = open_model(detector.name, is_open and not is_ruled_out)
        if isinstance(expect, str):
            self._notes += [expect] * bool(expect and not is_ruled_out and expect not in self._notes)
            return
        self._readers.append(detector)
        first, *others = (list(views) for _, views in groupby(detector.text.views, lambda view: bool(view.undone)))
        best = min(self._marks_under(detector), key=lambda mark: mark.weakness, default=None)
        if others and best and best.view.undone and not self._options.as_written:
            first, others = others[0], [first]
        self._read(detector, cache(expect), first)
        for views in [] if self._options.as_written else others:
            # Where a repair changes little, a mark has shown without it.
            is_different = views[-1].share_unlike(first[-1]) > _LEAST_SHARE_REPAIRED
            if self._leads(detector) or (is_different and self._is_unexplained(detector)):
                self._read(detector, cache(expect), views)

    def _read(self, detector: Detector, expect: Expect, views: list[TokenizedView]) -> None:
        """One pass over the likeliest of `views`. Further passes go only where something showed."""
        # The last is the text as given. Most texts come unedited, but one that was wrapped has to be cleaned.
        first = views[-2] if views[1:] and views[-1].is_wrapped and not self._options.as_written else views[-1]
        views, shares = [first, *(view for view in reversed(views) if view is not first)], detector.text.views
        if len(first.tokens) < 2 or (expectation := expect(first)) is None:
            return
        if (read := len(expectation.forecast)) < len(first.tokens) and not (first.undone or self._options.as_written):
            self._unread = self._unread or (first.span_of(read, read)[0], len(self._text))
        parts, as_written = sections(read), self._options.as_written
        for tokens in parts:
            section, share = first.part(tokens, "usual" if as_written else "every"), USUAL_SHARES["part"] / len(parts)
            self._try(detector, [(section, shares[first] * share)], partial(_part_of, expectation, tokens))
        if as_written or self._is_read(first.span_of(0, -1), 0.9):
            return
        if self._leads(detector) and not _is_long(detector):
            self._try(detector, [(view, shares[view] * USUAL_SHARES["part"]) for view in views[1:]], expect)

        @cache
        def read_afresh(view: TokenizedView, excerpt: Excerpt) -> None:
            tried = view.excerpt(*excerpt.span), shares[view] * excerpt.share
            self._try(detector, [tried], partial(_afresh, expect, excerpt.tries))

        def read_all(excerpts: list[Excerpt]) -> None:
            """And then follow each lead from further starts, for as long as it holds up."""
            for excerpt in excerpts:
                if not self._is_read(excerpt.span, 0.8):
                    read_afresh(first, excerpt)
            for _, span, is_start_known in self._leads(detector):
                for excerpt, view in product(passages.around(span, is_start_known=is_start_known), views):
                    if self._is_read(span, 0.5):
                        break
                    read_afresh(view, excerpt)
                    near = (log_p for log_p, other, _ in self._leads(detector) if _shared(span, other) > 0)
                    if view is views[-1] and min(near, default=0) > _WORTH_MORE_LOG_P:
                        break

        passages = Passages(first, expectation.forecast)
        read_all(passages.likeliest())
        if self._marks_under(detector):  # Where there is one mark, more are worth the time.
            read_all(passages.others())

    def _leads(self, detector: Detector) -> list[tuple[float, Span, bool]]:
        """What looks like a mark under this tokenizer, but is not read: ln p, its span, and if its start is exact."""
        own = (finding for finding in self.findings if finding.hypothesis.detector.text is detector.text)
        seen = [mark for finding in own for mark in finding.leads]
        return sorted(
            (mark.result.log_p, (mark.start, mark.stop), mark.scheme.is_seeded_by_opening())
            for mark in distinct(seen)
            if not (mark.result.sure and mark.result.log_p <= math.log(self._options.fpr))
        )

    def _is_read(self, span: Span, share: float) -> bool:
        """Whether marks that are sure cover this share of it."""
        read = distinct(mark for mark in self.marks if mark.result.sure and _shared(span, (mark.start, mark.stop)) > 0)
        return sum(_shared(span, (mark.start, mark.stop)) for mark in read) > share * (span[1] - span[0])

    def _try(
        self, detector: Detector, views: Iterable[tuple[TokenizedView, float]], expect: Expect | None = None
    ) -> None:
        """Tests views at their shares: for the schemes asked for, and then for other sizes that promise something."""
        options, views, expect = self._options, list(views), expect and cache(expect)

        def test(schemes: Iterable[Scheme]) -> None:
            keys = dict.fromkeys([*(mark.key for mark in self.marks), *options.key_shares])
            for (view, share), key, scheme in product(views, keys, schemes):
                raise_if_cancelled()
                if options.only in (None, scheme.settings) and (
                    left := self._left(detector, view, (scheme, key), expect)
                ):
                    self._test(Hypothesis(detector, view, scheme, key, share, left[1]), left[0])

        def promising_sizes() -> Iterator[Scheme]:
            # A mark shows well enough in either form of a text, so one view of each repaired version will do.
            for _, (view, *_) in groupby((view for view, _ in views), lambda view: view.undone):
                if left := self._left(detector, view, None, expect):
                    for scheme, key in product(options.schemes, options.key_shares):
                        yield from scheme.promising_sizes(key, *left)

        def finds_more(scheme: Scheme) -> bool:
            count = len(self.marks)
            test([scheme])
            return len(self.marks) > count

        test(dict.fromkeys([*(mark.scheme for mark in self._marks_under(detector)), *options.schemes]))
        # In rounds, since each new mark shows where another may begin.
        for _ in range(_MOST_ROUNDS_OF_SIZES * (len(options.scheme_shares) > len(options.schemes))):
            if not any(map(finds_more, promising_sizes())):
                return

    def _test(self, hypothesis: Hypothesis, rest: TokenizedView) -> None:
        detector, scheme, key, options = hypothesis.detector, hypothesis.scheme, hypothesis.key, self._options
        expectation = hypothesis.expectation
        result = scheme.find_with_model(key, rest, expectation) if expectation else scheme.find(key, rest)
        if result is None:
            return
        share = detector.own_share * hypothesis.view_share * options.scheme_shares[scheme] * options.key_shares[key]
        finding = Finding.of(hypothesis, result, options.searches / share, options.fpr)
        if not detector.uses_model:  # A verdict without the models does not pay for them.
            self._plain_findings.append(finding)
        self.findings.append(finding.corrected_for(1 / detector.kind_share, options.fpr))
        self.marks += self.findings[-1].marks

    def _left(
        self, detector: Detector, view: TokenizedView, kind: tuple[Scheme, Secret] | None, expect: Expect | None
    ) -> tuple[TokenizedView, Expectation | None] | None:
        """The rest of the view, with the model's expectation of it. None if there is none, or it was searched."""
        rest = self._rest(detector, view, kind, again=self._reads_again(detector))
        work = (detector, view, kind, tuple(rest.unexplained or ()))
        if rest.unexplained == [] or work in self._tried:
            return None
        self._tried.add(work)
        if expect is None:
            return rest, None
        expectation = expect(view) if len(view.tokens) > 1 else None
        return (rest.head(len(expectation.forecast)), expectation) if expectation else None

    def _rest(
        self, detector: Detector, view: TokenizedView, kind: tuple[Scheme, Secret] | None, *, again: bool
    ) -> TokenizedView:
        """`view` apart from the marks that need no search for this `kind` of mark, or with None for a new kind.

        With `again`, what another detector has read is searched once more, for its further evidence.
        """
        (scheme, key), asked_for = kind or (None, None), self._options.schemes

        def is_settled(mark: LocatedMark) -> bool:
            log_p = mark.result.log_p + math.log(mark.detector.kind_share)
            same_kind = mark.scheme == scheme or (mark.scheme in asked_for and scheme in asked_for)
            if mark.detector.text is not detector.text or mark.key != key or not same_kind:
                return log_p <= _OTHER_KIND_LOG_P
            if not (mark.result.sure and log_p <= _SETTLED_LOG_P[detector.uses_model]):
                return False
            if mark.detector is not detector:
                return not again
            # What a repair restores adds to the plain score, even where the rest is conclusive.
            return mark.scheme != scheme or detector.uses_model or mark.view.undone == view.undone

        extent = view.span_of(0, -1) if len(view.tokens) else (0, 0)
        settled = distinct(
            mark for mark in self.marks if _shared(extent, (mark.start, mark.stop)) > 0 and is_settled(mark)
        )
        return view.apart_from([(mark.start, mark.stop) for mark in settled], _FEWEST_TOKENS[detector.uses_model])

    def _is_unexplained(self, detector: Detector) -> bool:
        """Whether any of the text could hold a new kind of mark."""
        return self._rest(detector, detector.text.cleaned, None, again=False).unexplained != []

    def _reads_again(self, detector: Detector) -> bool:
        first = next((each for each in self._readers if each.text is detector.text), detector)
        return first is detector or detector.name in self._options.second_opinions

    def _marks_under(self, detector: Detector) -> list[LocatedMark]:
        """Those with this detector's tokenizer."""
        return [mark for mark in self.marks if mark.detector.text is detector.text]


def _is_long(detector: Detector) -> bool:
    return len(detector.text.cleaned.tokens) > _LONG_TEXT_TOKENS


def _shared(first: Span, second: Span) -> int:
    return min(first[1], second[1]) - max(first[0], second[0])


def _part_of(whole: Expectation, tokens: range, _: TokenizedView) -> Expectation:
    if len(tokens) == len(whole.forecast):
        return whole
    return Expectation(whole.forecast[tokens.start : tokens.stop], prompted=whole.prompted and not tokens.start)


def _afresh(expect: Expect, tries: int, excerpt: TokenizedView) -> Expectation | None:
    expectation = expect(excerpt)
    return expectation and Expectation(expectation.forecast, expectation.prompted, tries)
