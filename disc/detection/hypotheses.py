"""All that a search may try. A hypothesis is a detector, a view of the text, a scheme with its settings, and a key.

Each has a share of the false-positive rate, and the shares add up to at most 1. They are fixed before the key is used,
so the search may follow the evidence: a hypothesis that is skipped has still been paid for.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

from disc import schemes
from disc.core.ids import IdList
from disc.core.prf import Secret
from disc.schemes import Scheme
from disc.schemes.ids import NEEDS_LIST
from disc.text.views import TokenizedView, headless_views, views_of
from disc.text.vocabulary import Vocabulary

Option = TypeVar("Option")

# A hypothesis's share is a product, with a factor for each choice. Here is what the usual options of a choice have
# together; any others divide the rest. docs/method.md has the same table, and a test compares the two.
USUAL_SHARES = {
    "detector": 0.5,  # The plain score, against the models.
    "tokenizer": 0.7,  # The first, against the others. Models divide their half in the same way.
    "repairs": 0.9,  # The views without repairs, against those with.
    "heading": 0.9,  # A model's views of the whole text, against those without its heading.
    "list": 0.75,  # The id scheme, if a list is given, against the other schemes.
    "scheme": 1.0,  # Those asked for, in equal parts.
    "size": 0.6,  # The bit count asked for, against the scheme's others.
    "key": 0.5,  # The key in use, against the old ones.
    "spelling": 0.75,  # A key without the whitespace around it, against the key as it was given.
}


def divide(choice: str, usual: Sequence[Option], others: Sequence[Option] = ()) -> dict[Option, float]:
    """Each option's share of one choice in `USUAL_SHARES`. Without `others`, the `usual` options have it all."""
    share = USUAL_SHARES[choice] if others else 1.0
    return {each: share / len(usual) for each in usual} | {each: (1 - share) / len(others) for each in others}


@dataclass(frozen=True, eq=False)
class TokenizedText:
    """The text under one tokenizer, for all detectors that have it. It is split only once one of them looks."""

    vocabulary: Vocabulary
    text: str
    prompt: str | None

    @cached_property
    def views(self) -> list[TokenizedView]:
        return views_of(self.vocabulary, self.text, self.prompt)

    @cached_property
    def headless(self) -> list[TokenizedView]:
        return headless_views(self.views)


@dataclass(frozen=True, eq=False)
class Detector:
    """The plain score under one tokenizer, or else one model's likelihood ratio. `name` is that of the model."""

    name: str
    text: TokenizedText
    uses_model: bool
    kind_share: float
    """What all plain detectors have together, or all models."""
    own_share: float
    """Its part of that."""
    scheme_shares: Mapping[Scheme, float]
    key_shares: Mapping[Secret, float]

    @cached_property
    def views(self) -> dict[TokenizedView, float]:
        """With their shares, in the order in which they are searched."""
        views = self.text.views
        repaired = [view for view in views if view.undone]
        shares = divide("repairs", [view for view in views if not view.undone], repaired)
        if not self.uses_model:
            return shares
        headless: dict[TokenizedView | None, float] = divide("heading", [None], self.text.headless)
        # Each view costs a model a pass. Most texts come unedited, so the text as given goes before the cleaned one.
        shares = {view: headless[None] * shares[view] for view in reversed(views)}
        shares |= {view: headless[view] for view in self.text.headless}
        # A single token has no context, and so nothing to score.
        return {view: share for view, share in shares.items() if len(view.tokens) > 1}

    @cached_property
    def hypotheses(self) -> "dict[tuple[TokenizedView, Scheme, Secret], Hypothesis]":
        share = self.kind_share * self.own_share
        return {
            (view, scheme, key): Hypothesis(self, view, scheme, key, share * view_share * scheme_share * key_share)
            for view, view_share in self.views.items()
            for scheme, scheme_share in self.scheme_shares.items()
            for key, key_share in self.key_shares.items()
        }


@dataclass(frozen=True)
class Hypothesis:
    """One try. Its p-value is divided by its `share` of the false-positive rate."""

    detector: Detector
    view: TokenizedView
    scheme: Scheme
    key: Secret
    share: float


@dataclass(frozen=True)
class SearchSpace:
    """What a caller asks to have tried.

    keys: the one in use first.
    tokenizers: by the names of their models, the likeliest first. One that could not be had is None.
    asked_for: the schemes. One that needs a list is tried only with `ids`, and `ids` bring one in.
    models: those of the names whose model may read the text.
    any_size: whether the schemes' other bit counts are tried too.
    second_opinions: models that read a text even if another with their tokenizer has, since it may be their own.
    only: the one scheme that is searched, by a writer who knows it. The others are paid for all the same.
    """

    keys: tuple[Secret, ...]
    tokenizers: Mapping[str, Vocabulary | None]
    asked_for: tuple[Scheme, ...]
    models: tuple[str, ...] = ()
    any_size: bool = False
    second_opinions: tuple[str, ...] = ()
    ids: IdList | None = None
    only: Scheme | None = None

    @classmethod
    def of(
        cls,
        keys: Sequence[Secret],
        vocabularies: Sequence[Vocabulary],
        scheme: Any,
        *,
        models: int,
        any_size: bool,
        ids: IdList | None = None,
    ) -> Self:
        """From the arguments of `Watermark.detect`. The models of the first so many vocabularies may read."""
        named: dict[str, Vocabulary] = {}
        for number, each in enumerate(dict.fromkeys(vocabularies), 1):
            is_named = each.source and each.source not in named
            named[each.source if is_named else f"tokenizer {number}"] = each
        scheme = list(schemes.DEFAULTS) if scheme is None else scheme
        tried = map(schemes.resolve, scheme if isinstance(scheme, list | tuple) and scheme else [scheme])
        return cls(tuple(keys), named, tuple(dict.fromkeys(tried)), tuple(named)[:models], any_size, (), ids)

    @cached_property
    def schemes(self) -> tuple[Scheme, ...]:
        """Those that are searched, in order."""
        others = tuple(each for each in self.asked_for if not each.needs_list)
        if self.ids is None:
            if not others:
                raise ValueError(f"{NEEDS_LIST}: as among= in Python and at the endpoint, or with --among FILE.")
            return others
        listed = [each for each in self.asked_for if each.needs_list] or [schemes.IdScheme()]
        return (*(each.among(self.ids) for each in listed), *others)

    def is_searched(self, scheme: Scheme) -> bool:
        return self.only in (None, scheme.settings)

    @cached_property
    def key_shares(self) -> dict[Secret, float]:
        first, *old = dict.fromkeys(self.keys)
        shares: dict[Secret, float] = defaultdict(float)
        for key, share in divide("key", [first], old).items():
            for spelled, part in divide("spelling", [key], key.untrimmed).items():
                shares[spelled] += share * part
        return dict(shares)

    @cached_property
    def scheme_shares(self) -> dict[Scheme, float]:
        shares: dict[Scheme, float] = defaultdict(float)
        listed, others = ([each for each in self.schemes if each.needs_list is kind] for kind in (True, False))
        for scheme, share in (divide("list", listed, others) if listed else divide("scheme", others)).items():
            for sized, part in divide("size", [scheme], scheme.other_sizes() if self.any_size else []).items():
                shares[sized] += share * part
        return dict(shares)

    @property
    def tries_other_sizes(self) -> bool:
        return len(self.scheme_shares) > len(self.schemes)

    def detectors(self, text: str, prompt: str | None) -> list[Detector]:
        """A plain one for each different tokenizer, and then one for each model. No view keeps a leading `prompt`."""
        names, kinds = list(self.tokenizers), divide("detector", ["plain"], ["model"] if self.models else [])
        texts, alike = dict[str, TokenizedText](), dict[bytes, TokenizedText]()
        for name, vocabulary in self.tokenizers.items():
            if vocabulary:
                fingerprint = vocabulary.fingerprint if names[1:] else b""  # It takes time to work out.
                texts[name] = alike.setdefault(fingerprint, TokenizedText(vocabulary, text, prompt))
        detectors, shares = [], divide("tokenizer", names[:1], names[1:])
        inner = self.scheme_shares, self.key_shares
        for tokenized in alike.values():
            own = [name for name in texts if texts[name] is tokenized]
            share = sum(shares[name] for name in own)
            detectors.append(Detector(own[0], tokenized, False, kinds["plain"], share, *inner))
        return detectors + [
            Detector(name, texts[name], True, kinds["model"], share, *inner)
            for name, share in divide("tokenizer", self.models[:1], self.models[1:]).items()
            if name in texts
        ]
