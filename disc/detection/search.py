"""The search itself. It tries the hypotheses in turn, each only on the part of the text that is still unexplained."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby, product
from typing import Any

from disc.core.cancelling import raise_if_cancelled
from disc.core.display import short_name
from disc.core.errors import check_rate
from disc.core.ids import IdList
from disc.core.prf import Secret
from disc.detection import notes
from disc.detection.hypotheses import Detector, Hypothesis, SearchSpace
from disc.detection.marks import CorrectedResult, LocatedMark, distinct
from disc.detection.verdict import build_detection
from disc.result import Checked, Detection, text_sha256
from disc.schemes import Scheme
from disc.schemes.likelihood import Expectation
from disc.text.views import TokenizedView
from disc.text.vocabulary import Vocabulary

DEFAULT_FPR = 1e-3
# Past this length a model takes long. It is left out where the plain score is conclusive.
_LONG_TEXT_TOKENS = 1024
_PROMISING_LOG_P = math.log(0.05)
_MOST_ROUNDS_OF_SIZES = 8

Kind = tuple[Scheme, Secret]
Expect = Callable[[TokenizedView], Expectation | None]
"""Runs a model over the first tokens of a view. None passes the view over."""


@dataclass(frozen=True)
class EarlyStop:
    """A mark with at most this `log_p` is not searched again, and nor is a stretch beside it of under `tokens`."""

    log_p: float
    tokens: int


_PLAIN = EarlyStop(math.log(1e-20), 32)
# A model stops sooner, since each view costs it another pass.
_WITH_MODEL = EarlyStop(math.log(1e-8), 96)
# No other tokenizer, key or size is looked for under a mark this strong, even if its message is unsure.
_OTHER_KIND_LOG_P = math.log(1e-6)


def search_text(
    keys: Sequence[Secret],
    vocabularies: Sequence[Vocabulary],
    text: str,
    scheme: Any = None,
    *,
    fpr: float | None = None,
    prompt: str | None = None,
    any_size: bool = False,
    expect: Expect | None = None,
    ids: IdList | None = None,
    only: Scheme | None = None,
) -> "Search":
    """A whole search in one call, ready to `conclude`. `expect` runs the model of the first vocabulary."""
    space = SearchSpace.of(keys, vocabularies, scheme, models=1 if expect else 0, any_size=any_size, ids=ids)
    search = Search(replace(space, only=only), text, fpr, prompt)
    if expect and search.has_use_for(space.models[0]):
        search.read_with(space.models[0], expect)
    return search


def _promising_log_p(results: Iterable[CorrectedResult]) -> float:
    """The least of their log p-values, or 0 if luck explains it."""
    least = min((each.result.log_p for each in results), default=0.0)
    return least if least <= _PROMISING_LOG_P else 0.0


class Search:
    """The search of one text. Making it runs the plain detectors; then let each model `read_with`, and `conclude`."""

    def __init__(self, space: SearchSpace, text: str, fpr: float | None, prompt: str | None = None) -> None:
        if not isinstance(text, str):
            raise TypeError(f"The text must be a str, not {type(text).__name__}. Decode bytes or ids first.")
        fpr = DEFAULT_FPR if fpr is None else fpr
        check_rate("fpr", fpr)
        self._space, self._text, self._fpr = space, text, fpr
        detectors = space.detectors(text, prompt)
        self._plain = [each for each in detectors if not each.uses_model]
        self._models = {each.name: each for each in detectors if each.uses_model}
        self._readers: dict[Detector, Expect] = {}
        self._tokens_read: dict[Detector, dict[TokenizedView, int]] = {}
        self._tried: set[object] = set()
        self.results: list[CorrectedResult] = []
        """Of every hypothesis tried so far, whether or not it gave a mark."""
        self.marks: list[LocatedMark] = []
        """Those that pass. Several results may have seen the same one."""
        self._results_without_models: list[CorrectedResult] = []

        first, *others = self._plain
        self._try(first, first.views, space.schemes)
        for detector in others:
            if self._unexplained(first) != []:
                self._try(detector, detector.views, space.schemes)
        self._try_other_sizes([each for each in self._plain if self._results_under(each)])

    @property
    def has_read(self) -> bool:
        return any(mark.result.sure for mark in self.marks)

    def models(self, is_loaded: Callable[[str], bool]) -> list[str]:
        """In the order to ask them: first those whose tokenizer showed something, then those that have loaded."""

        def rank(name: str) -> tuple[float, bool]:
            return _promising_log_p(self._results_under(self._models[name])), not is_loaded(name)

        return sorted(self._models, key=rank)

    def views_for(self, model: str) -> list[TokenizedView]:
        """All that `read_with` may ask this model to read. Those in which the plain score showed something go first."""
        detector = self._models[model]

        def rank(view: TokenizedView) -> float:
            return _promising_log_p(each for each in self._results_under(detector) if each.hypothesis.view is view)

        return [self._part_read(model, view) for view in sorted(detector.views, key=rank)]

    def has_use_for(self, model: str, *, again: bool = True) -> bool:
        """Whether any of the text is left for this model to explain, or with `again` to find more evidence in."""
        detector = self._models[model]
        if not (self._results_under(detector) and detector.views):
            return False
        view = detector.text.views[0]
        again = again and self._reads_again(detector) and len(view.tokens) <= _LONG_TEXT_TOKENS
        kinds = product(self._schemes_for(detector), self._keys_seen_first())
        return any(self._rest(detector, view, kind, again).unexplained != [] for kind in kinds)

    def is_ruled_out(self, model: str) -> bool:
        """Whether marks were found, and all have another tokenizer than this model's."""
        seen = {mark.detector.text for mark in self.marks}
        return bool(seen) and self._models[model].text not in seen

    def read_with(self, model: str, expect: Expect) -> None:
        """Tries this model's hypotheses. `expect` is asked once for each view that is needed."""
        detector = self._models[model]
        self._readers[detector] = cache(lambda view: expect(self._part_read(model, view)))
        self._tokens_read[detector] = {}
        for view in detector.views:
            self._try(detector, [view], self._schemes_for(detector))
            self._try_other_sizes([detector])

    def conclude(self) -> Detection:
        found = self._detection(self.results, list(self._readers))
        plain = self.conclude_without_models() if found.with_model else None
        return replace(found, notes=(*found.notes, *self._remarks(found)), without_model=plain)

    def conclude_without_models(self) -> Detection:
        """What the same search would give if no model might read."""
        return self._detection(self._results_without_models, [])

    def _detection(self, results: Sequence[CorrectedResult], readers: Sequence[Detector]) -> Detection:
        space = self._space
        checked = Checked(
            text_sha256=text_sha256(self._text),
            key_ids=tuple(dict.fromkeys(key.fingerprint() for key in space.keys)),
            tokenizers=tuple(name for name, vocabulary in space.tokenizers.items() if vocabulary),
            models=tuple(each.name for each in readers),
            list_size=space.ids.size if space.ids else None,
            list_sha256=space.ids.sha256 if space.ids else None,
        )
        reasons = [reason for each in space.schemes for reason in notes.why_missed(each, space.any_size)]
        return build_detection(results, self._fpr, checked, reasons)

    def _try(self, detector: Detector, views: Iterable[TokenizedView], schemes: Sequence[Scheme]) -> None:
        for view, key, scheme in product(views, self._keys_seen_first(), filter(self._space.is_searched, schemes)):
            raise_if_cancelled()
            # A model reads the text again without its heading only while it is sure of no message.
            if view.is_headless and any(mark.detector is detector and mark.result.sure for mark in self.marks):
                return
            if left := self._left_to_search(detector, view, (scheme, key)):
                self._test(detector.hypotheses[view, scheme, key], *left)

    def _test(self, hypothesis: Hypothesis, rest: TokenizedView, expectation: Expectation | None) -> None:
        scheme, detector, key = hypothesis.scheme, hypothesis.detector, hypothesis.key
        found = scheme.find_with_model(key, rest, expectation) if expectation else scheme.find(key, rest)
        if found is None:
            return
        # In two steps, since a verdict without the models does not pay for them.
        result = CorrectedResult.of(hypothesis, found.corrected_for(detector.kind_share / hypothesis.share), self._fpr)
        if not detector.uses_model:
            self._results_without_models.append(result)
        self.results.append(result.corrected_for(1 / detector.kind_share, self._fpr))
        self.marks += self.results[-1].marks

    def _try_other_sizes(self, detectors: Sequence[Detector]) -> None:
        """In rounds, since each new mark shows where another may begin."""
        for _ in range(_MOST_ROUNDS_OF_SIZES * self._space.tries_other_sizes):
            if not any(self._explains_more(each, size) for each in detectors for size in self._promising_sizes(each)):
                return

    def _promising_sizes(self, detector: Detector) -> Iterator[Scheme]:
        # A mark shows well enough in either form of a text, so one view of each repaired version will do.
        for _, (view, *_) in groupby(detector.views, lambda view: view.undone):
            if left := self._left_to_search(detector, view, None):
                for scheme, key in product(self._space.schemes, self._space.key_shares):
                    yield from scheme.promising_sizes(key, *left)

    def _explains_more(self, detector: Detector, scheme: Scheme) -> bool:
        before = self._unexplained(detector)
        self._try(detector, detector.views, [scheme])
        return self._unexplained(detector) != before

    def _left_to_search(
        self, detector: Detector, view: TokenizedView, kind: Kind | None
    ) -> tuple[TokenizedView, Expectation | None] | None:
        """The rest of the view, with the model's expectation of it. None if there is none, or it was searched."""
        rest = self._rest(detector, view, kind, self._reads_again(detector))
        work = (detector, view, kind, tuple(rest.unexplained or ()))
        if rest.unexplained == [] or work in self._tried:
            return None
        self._tried.add(work)
        if not detector.uses_model:
            return rest, None
        if (expectation := self._readers[detector](view)) is None:
            return None
        self._tokens_read[detector][view] = len(expectation.forecast)
        return rest.head(len(expectation.forecast)), expectation

    def _rest(self, detector: Detector, view: TokenizedView, kind: Kind | None, again: bool) -> TokenizedView:
        """`view` apart from the marks that need no search for this `kind` of mark, or with None for a new kind.

        With `again`, what another detector has read is searched once more, for its further evidence.
        """
        stop, asked_for = _WITH_MODEL if detector.uses_model else _PLAIN, self._space.schemes
        scheme, key = kind or (None, None)

        def is_settled(mark: LocatedMark) -> bool:
            log_p = mark.result.log_p + math.log(mark.detector.kind_share)
            same_kind = mark.scheme == scheme or (mark.scheme in asked_for and scheme in asked_for)
            if mark.detector.text is not detector.text or mark.key != key or not same_kind:
                return log_p <= _OTHER_KIND_LOG_P
            if not (mark.result.sure and log_p <= stop.log_p):
                return False
            if mark.detector is not detector:
                return not again
            if mark.scheme != scheme:
                return True
            # What a repair restores adds to the plain score, even where the rest is conclusive.
            return detector.uses_model or mark.view.undone == view.undone

        settled = distinct(filter(is_settled, self.marks))
        return view.apart_from([(mark.start, mark.stop) for mark in settled], stop.tokens)

    def _unexplained(self, detector: Detector) -> list[range] | None:
        """The tokens that could hold a new kind of mark. None stands for all."""
        return self._rest(detector, next(iter(detector.views)), None, False).unexplained

    def _part_read(self, model: str, view: TokenizedView) -> TokenizedView:
        # By the caller's order and never by the evidence, since another length would be another hypothesis.
        return view if model == self._space.models[0] else view.head(_LONG_TEXT_TOKENS)

    def _reads_again(self, detector: Detector) -> bool:
        first = next((each for each in self._readers if each.text is detector.text), detector)
        return first is detector or detector.name in self._space.second_opinions

    def _results_under(self, detector: Detector) -> list[CorrectedResult]:
        """The plain score's, under this detector's tokenizer."""
        return [each for each in self._results_without_models if each.hypothesis.detector.text is detector.text]

    def _schemes_for(self, detector: Detector) -> list[Scheme]:
        """Those that its tokenizer has shown go first."""
        seen = (mark.scheme for mark in self.marks if mark.detector.text is detector.text)
        return list(dict.fromkeys([*seen, *self._space.schemes]))

    def _keys_seen_first(self) -> list[Secret]:
        return list(dict.fromkeys([*(mark.key for mark in self.marks), *self._space.key_shares]))

    @property
    def _has_choices(self) -> bool:
        """Whether the caller left the tokenizer or the size open, so that the notes must name them."""
        return len(self._space.tokenizers) > 1 or self._space.any_size

    def _remarks(self, found: Detection) -> Iterator[str]:
        if self._has_choices:
            yield from notes.how_marks_differ(distinct(self.marks))
        for detector, read in self._tokens_read.items():
            if not self.is_ruled_out(detector.name):
                name = f"The model {short_name(detector.name)}" if self._has_choices else "The model"
                yield from notes.what_the_model_missed(read, name)
        tokens = len(self._plain[0].text.views[0].tokens)
        if tokens <= _LONG_TEXT_TOKENS:
            return
        if self._space.tries_other_sizes:
            gaps = self._unexplained(self._plain[0])
            if gaps is None or sum(map(len, gaps)) > _LONG_TEXT_TOKENS:
                yield notes.where_sizes_were_tried(self._space.schemes)
        is_spared = self._models and not self._readers and not any(map(self.has_use_for, self._models))
        if is_spared and found.outcome == "read":
            yield notes.MODEL_SPARED
