"""The search for a text whose model or message size is not known.

Every tokenizer, model, scheme and size has a share of the false-positive rate that is fixed before the text is seen.
So the order of the searches, and which of them are skipped, may follow the evidence.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import chain, groupby, product
from pathlib import PurePath

from disc import notes
from disc.core.prf import Secret
from disc.core.range_checks import check_rate
from disc.detection import (
    DETECTORS,
    PLAIN,
    QUICK_TOKENS,
    WITH_MODEL,
    Attempt,
    Judge,
    Patience,
    Verdict,
    is_worth_searching,
)
from disc.marks import Sighting
from disc.models.forecasting import MOST_TOKENS_READ
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.expectation import Expectation
from disc.schemes.finding import Finding
from disc.text.reading import Reading
from disc.text.views import readings, share_of, views_for_a_model
from disc.text.vocabulary import Vocabulary

_FIRST_MODEL_SHARE, _USUAL_SIZE_SHARE = 0.7, 0.6
# No other tokenizer or size is looked for under a mark this strong, even if its message is unsure.
_ANOTHER_KIND = Patience(math.log(1e-6), PLAIN.tokens)
_PROMISING_LOG_P = math.log(0.05)
_MOST_ROUNDS = 8

Expect = Callable[[Reading], Expectation]


@dataclass(frozen=True)
class Candidates:
    """`tokenizers` are models' names, the likeliest first, and `models` are those of them that may read."""

    tokenizers: tuple[str, ...]
    models: tuple[str, ...]
    any_size: bool
    second_opinions: tuple[str, ...] = ()
    """Models that read a text even if an earlier one with their tokenizer has: it may well be their own."""


def model_shares(names: Sequence[str]) -> dict[str, float]:
    if len(names) < 2:
        return dict.fromkeys(names, 1.0)
    return {names[0]: _FIRST_MODEL_SHARE} | dict.fromkeys(names[1:], (1 - _FIRST_MODEL_SHARE) / (len(names) - 1))


def scheme_shares(schemes: Sequence[Scheme], any_size: bool) -> dict[Scheme, float]:
    shares = {}
    for scheme in schemes:
        others = scheme.other_sizes() if any_size else []
        shares[scheme] = (_USUAL_SIZE_SHARE if others else 1) / len(schemes)
        shares |= {other: (1 - _USUAL_SIZE_SHARE) / len(others) / len(schemes) for other in others}
    return shares


def short_name(model: str) -> str:
    return PurePath(model).name or model


class _Tokenizer:
    """With the models that share it. The text is split only once somebody looks at it."""

    def __init__(self, vocabulary: Vocabulary, text: str) -> None:
        self._vocabulary, self._text = vocabulary, text
        self.names: list[str] = []

    @cached_property
    def views(self) -> list[Reading]:
        return readings(self._vocabulary, self._text)

    @cached_property
    def views_for_a_model(self) -> dict[Reading, float]:
        return views_for_a_model(self.views)


@dataclass(eq=False)
class _Pass:
    """One detector's look at the text: a tokenizer's plain score, or a model's, which `expect` gives."""

    name: str
    tokenizer: _Tokenizer
    share: float
    patience: Patience
    second_opinion: bool = True
    """Whether it reads again what another detector has read under this tokenizer."""
    expect: Expect | None = None
    made: list[Attempt] = field(default_factory=list)
    done: set[object] = field(default_factory=set)
    read: dict[Reading, int] = field(default_factory=dict)

    @property
    def views(self) -> list[Reading]:
        return self.tokenizer.views if self.patience is PLAIN else list(self.tokenizer.views_for_a_model)

    def share_of(self, view: Reading) -> float:
        if self.patience is PLAIN:
            return share_of(view, self.tokenizer.views)
        return self.tokenizer.views_for_a_model[view]

    def is_new(self, view: Reading, rest: Reading, scheme: Scheme | None) -> bool:
        work = (view, scheme, tuple(rest.unexplained or ()))
        is_new = rest.unexplained != [] and work not in self.done
        self.done.add(work)
        return is_new

    def within_reach(self, view: Reading, rest: Reading) -> tuple[Reading, Expectation | None]:
        if self.expect is None:
            return rest, None
        expectation = self.expect(view)
        self.read[view] = len(expectation.forecast)
        return rest.head(self.read[view]), expectation


class OpenSearch:
    """Making one searches without any model. `vocabularies` are those that could be had, and there is at least one."""

    def __init__(
        self,
        root: Secret,
        text: str,
        fpr: float,
        schemes: Sequence[Scheme],
        candidates: Candidates,
        vocabularies: Mapping[str, Vocabulary],
    ) -> None:
        check_rate("fpr", fpr)
        self._root, self._fpr, self._schemes, self._candidates = root, fpr, schemes, candidates
        self._shares = scheme_shares(schemes, candidates.any_size)
        # Where a model may read, the plain score has half of the rate, whether or not one comes to read.
        self._detectors = DETECTORS if candidates.models else 1
        alike: dict[bytes, _Tokenizer] = {}
        for name, vocabulary in vocabularies.items():
            alike.setdefault(vocabulary.fingerprint, _Tokenizer(vocabulary, text)).names.append(name)
        shares = model_shares(candidates.tokenizers)
        self._plain = [
            _Pass(each.names[0], each, sum(map(shares.__getitem__, each.names)), PLAIN) for each in alike.values()
        ]
        self._plain_of = {name: each for each in self._plain for name in each.tokenizer.names}
        self._helped: list[_Pass] = []
        self._sightings: list[tuple[_Pass, Sighting]] = []
        for each in self._plain:
            if each is self._plain[0] or self._has_room(self._plain[0]):
                self._try(each, schemes, each.views)
        self._try_other_sizes([each for each in self._plain if each.made])

    @property
    def has_read(self) -> bool:
        return any(mark.finding.sure for _, mark in self._sightings)

    def models(self, is_ready: Callable[[str], bool]) -> list[str]:
        """First those whose tokenizer showed something, and then those that need no loading."""

        def rank(name: str) -> tuple[float, bool]:
            least = min((each.finding.log_p for each in self._plain_of[name].made), default=0.0)
            return least if least <= _PROMISING_LOG_P else 0.0, not is_ready(name)

        return sorted((name for name in self._candidates.models if name in self._plain_of), key=rank)

    def has_use_for(self, model: str) -> bool:
        if not self._plain_of[model].made:
            return False
        reader = self._reader(model)
        if len(reader.tokenizer.views[0].tokens) > QUICK_TOKENS:
            reader.second_opinion = False
        views = reader.tokenizer.views[:1] if reader.views else []
        rests = (self._rest(reader, view, scheme) for view in views for scheme in self._schemes_for(reader))
        return any(rest.unexplained != [] for rest in rests)

    def read_with(self, model: str, expect: Expect) -> None:
        """`expect` is asked for a view's first tokens, and only once."""
        # By the host's order and never by the evidence, since another length would be another search.
        most = MOST_TOKENS_READ if model == self._candidates.models[0] else QUICK_TOKENS
        reader = replace(self._reader(model), expect=cache(lambda view: expect(view.head(most))))
        self._helped.append(reader)
        for view in reader.views:
            self._try(reader, self._schemes_for(reader), [view])
            self._try_other_sizes([reader])

    def conclude(self) -> tuple[Detection, str, Scheme]:
        """With the model and the scheme that its plots rest on."""
        verdict = self._verdict(self._helped, self._detectors)
        alone = self._verdict([], 1).found if verdict.found.with_model else None
        found = replace(verdict.found, notes=(*verdict.found.notes, *self._remarks(verdict)), without_model=alone)
        return found, self._source(verdict.shown).name, verdict.shown.scheme

    def is_ruled_out(self, model: str) -> bool:
        """Whether the marks that were found all have another tokenizer."""
        seen = {source.tokenizer for source, _ in self._sightings}
        return bool(seen) and self._plain_of[model].tokenizer not in seen

    def _reader(self, model: str) -> _Pass:
        tokenizer = self._plain_of[model].tokenizer
        is_first = all(each.tokenizer is not tokenizer for each in self._helped)
        reads_again = is_first or model in self._candidates.second_opinions
        return _Pass(model, tokenizer, model_shares(self._candidates.models)[model], WITH_MODEL, reads_again)

    def _schemes_for(self, reader: _Pass) -> list[Scheme]:
        seen = (mark.scheme for source, mark in self._sightings if source.tokenizer is reader.tokenizer)
        return list(dict.fromkeys([*seen, *self._schemes]))

    def _try(self, look: _Pass, schemes: Sequence[Scheme], views: Sequence[Reading]) -> None:
        for view, scheme in product(views, schemes):
            rest = self._rest(look, view, scheme)
            if not (is_worth_searching(view, look.made) and look.is_new(view, rest, scheme)):
                continue
            rest, expectation = look.within_reach(view, rest)
            root = self._root
            finding = scheme.find_with_model(root, rest, expectation) if expectation else scheme.find(root, rest)
            if finding:
                self._record(look, scheme, view, finding)

    def _record(self, look: _Pass, scheme: Scheme, view: Reading, finding: Finding) -> None:
        view_share = look.share_of(view)
        finding = finding.among(1 / (look.share * self._shares[scheme] * view_share))
        attempt = Attempt.of(scheme, view, finding, self._fpr, with_model=look.expect is not None)
        # More candidates would give more false alarms a sure message, so that threshold pays for them too.
        sure_log_p = scheme.sure_log_p() + math.log(len(self._schemes) / view_share)
        marks = [mark if mark.finding.log_p <= sure_log_p else _doubted(mark) for mark in attempt.marks]
        look.made.append(replace(attempt, marks=marks))
        self._sightings += [
            (look, mark) for mark in marks if mark.finding.log_p <= math.log(self._fpr / self._detectors)
        ]

    def _try_other_sizes(self, looks: Sequence[_Pass]) -> None:
        """Each new mark shows where another may begin."""
        for _ in range(_MOST_ROUNDS * self._candidates.any_size):
            if not any(self._finds_more(look, scheme) for look in looks for scheme in self._promising(look)):
                return

    def _promising(self, look: _Pass) -> Iterator[Scheme]:
        # A mark shows well enough in either form of a text, so one with repairs and one without will do.
        for _, (view, *_) in groupby(look.views, lambda view: bool(view.undone)):
            if look.is_new(view, rest := self._rest(look, view, None), None):
                rest, expectation = look.within_reach(view, rest)
                for scheme in self._schemes:
                    yield from scheme.promising_sizes(self._root, rest, expectation)

    def _finds_more(self, look: _Pass, scheme: Scheme) -> bool:
        before = self._rest(look, look.views[0], None).unexplained
        self._try(look, [scheme], look.views)
        return self._rest(look, look.views[0], None).unexplained != before

    def _rest(self, look: _Pass, view: Reading, scheme: Scheme | None) -> Reading:
        """What is left of `view` for `scheme`, or with None for any kind of mark that has not been seen."""

        def settles(source: _Pass, mark: Sighting) -> bool:
            akin = mark.scheme == scheme or (mark.scheme in self._schemes and scheme in self._schemes)
            if source.tokenizer is not look.tokenizer or not akin:
                return _ANOTHER_KIND.is_met_by(mark, self._fpr)
            if not (mark.finding.sure and look.patience.is_met_by(mark, self._fpr)):
                return False
            if mark.scheme != scheme:
                return True
            if source is not look:
                return not look.second_opinion
            # What a repair restores adds to the plain score, even where the rest is conclusive.
            return look.patience is WITH_MODEL or bool(mark.reading.undone) == bool(view.undone)

        return look.patience.rest_of(view, (mark for source, mark in self._sightings if settles(source, mark)))

    def _has_room(self, look: _Pass) -> bool:
        return self._rest(look, look.views[0], None).unexplained != []

    def _source(self, shown: Attempt | Sighting) -> _Pass:
        return next(
            look
            for look in (*self._plain, *self._helped)
            for attempt in look.made
            if attempt.finding is shown.finding or any(mark.finding is shown.finding for mark in attempt.marks)
        )

    def _verdict(self, helped: list[_Pass], detectors: int) -> Verdict:
        any_size = self._candidates.any_size
        reasons = [
            _what_was_tried(list(self._plain_of), [each.name for each in helped]),
            *chain(
                *(s.reasons_for_a_miss_at_any_size() if any_size else s.reasons_for_a_miss() for s in self._schemes)
            ),
        ]
        hint = notes.MODEL_HINT if helped else notes.PLAIN_HINT
        plain, by_model = ([attempt for look in looks for attempt in look.made] for looks in (self._plain, helped))
        return Judge(self._fpr, detectors, self._plain[0].views, hint, reasons).verdict(plain, by_model)

    def _remarks(self, verdict: Verdict) -> Iterator[str]:
        origins = [origin(self._source(mark).name, mark.scheme) for mark in verdict.sightings]
        kinds = {(self._source(mark).tokenizer, mark.scheme) for mark in verdict.sightings}
        if len(kinds) > len({scheme.name for _, scheme in kinds}) or len({tokenizer for tokenizer, _ in kinds}) > 1:
            yield f"The marks differ. They were found with: {'; '.join(dict.fromkeys(origins))}."
        for reader in self._helped:
            if not self.is_ruled_out(reader.name):
                yield from notes.what_the_model_missed(reader.read, f"The model {short_name(reader.name)}")
        first = self._plain[0].views[0]
        rest = self._rest(self._plain[0], first, None).unexplained
        left = len(first.tokens) if rest is None else sum(map(len, rest))
        if left > QUICK_TOKENS and len(self._shares) > len(self._schemes):
            usual = notes.listed([each.settings_in_words() for each in self._schemes if each.other_sizes()])
            yield (
                f"In so long a text, sizes other than {usual} were looked for only at its start and right after "
                "other marks. Choose a size to search further for it."
            )
        is_spared = len(first.tokens) > QUICK_TOKENS and verdict.found.outcome == "read" and not left
        if is_spared and self._candidates.models and not self._helped:
            yield notes.MODEL_SPARED


def origin(model: str, scheme: Scheme) -> str:
    return ", ".join(filter(None, [short_name(model), f"{scheme.name} scheme", scheme.settings_in_words()]))


def _what_was_tried(tokenizers: Sequence[str], models: Sequence[str]) -> str:
    words = f"It was checked for {notes.listed(list(map(short_name, tokenizers)))}"
    if not models:
        return f"{words}."
    if len(models) == len(tokenizers):
        return f"{words}, and read with {'that model' if len(models) == 1 else 'each'}."
    return f"{words}, and read with {notes.listed(list(map(short_name, models)))}."


def _doubted(mark: Sighting) -> Sighting:
    guess = mark.finding.guess
    return replace(mark, finding=replace(mark.finding, guess=guess and replace(guess, sure=False)))
