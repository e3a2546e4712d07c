"""What a detection may try, and the share of the false-positive rate that each try has.

The shares add up to at most 1, and are fixed before the key is used. So the search may follow the evidence: a try that
is skipped has still been paid for.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

from disc import schemes
from disc.core.errors import check_rate
from disc.core.ids import IdList
from disc.core.prf import Secret
from disc.schemes import Scheme
from disc.schemes.ids import NEEDS_LIST
from disc.text.views import TokenizedView, views_of
from disc.text.vocabulary import Vocabulary

DEFAULT_FPR = 1e-3
Option = TypeVar("Option")

# A share is a product, with a factor for each choice. Here is what the usual options of a choice have together; any
# others divide the rest. docs/method.md has the same table, and a test compares the two.
USUAL_SHARES = {
    "detector": 0.5,  # The plain score, against the models.
    "tokenizer": 0.7,  # The first, against the others. Models divide their half in the same way.
    "repairs": 0.9,  # The views without repairs, against those with.
    "part": 0.7,  # A model's reading of the whole text, against passages of it.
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
    def views(self) -> dict[TokenizedView, float]:
        """With their shares, in the order in which the plain score searches them."""
        views = views_of(self.vocabulary, self.text, self.prompt)
        return divide("repairs", [view for view in views if not view.undone], [view for view in views if view.undone])

    @property
    def cleaned(self) -> TokenizedView:
        return next(iter(self.views))


@dataclass(frozen=True, eq=False)
class Detector:
    """The plain score under one tokenizer, or else one model's likelihood ratio. `name` is that of the model.

    kind_share: what all plain detectors have together, or all models. own_share: its part of that.
    """

    name: str
    text: TokenizedText
    uses_model: bool
    kind_share: float
    own_share: float


@dataclass(frozen=True)
class DetectOptions:
    """What a caller asks to have tried.

    keys: the one in use first.
    tokenizers: by the names of their models, the likeliest first. One that could not be had is None.
    asked_for: the schemes. One that needs a list is tried only with `ids`, and `ids` bring one in.
    models: those of the names whose model may read the text.
    any_size: whether the schemes' other bit counts are tried too.
    second_opinions: models that read a text even if another with their tokenizer has, since it may be their own.
    prompt: dropped from a text that starts with it.
    searches: how many such texts share `fpr`, as a table's cells do. The p-values pay for them all.
    in_a_batch: whether it is one of many texts, in which the plain score gives other sizes only a short look.
    as_written: for a writer's own text. A model reads it as given, and seeks no passage in it.
    only: the one scheme that is searched, by a writer who knows it. The others are paid for all the same.
    """

    keys: tuple[Secret, ...]
    tokenizers: Mapping[str, Vocabulary | None]
    asked_for: tuple[Scheme, ...]
    models: tuple[str, ...] = ()
    any_size: bool = False
    second_opinions: tuple[str, ...] = ()
    ids: IdList | None = None
    fpr: float = DEFAULT_FPR
    prompt: str | None = None
    searches: float = 1
    in_a_batch: bool = False
    as_written: bool = False
    only: Scheme | None = None

    def __post_init__(self) -> None:
        check_rate("fpr", self.fpr)

    @classmethod
    def of(
        cls, keys: Sequence[Secret], vocabularies: Sequence[Vocabulary], scheme: Any, models: int = 0, **others: Any
    ) -> Self:
        """From the arguments of `Watermark.detect`. The models of the first so many vocabularies may read."""
        named: dict[str, Vocabulary] = {}
        for number, vocabulary in enumerate(dict.fromkeys(vocabularies), 1):
            is_named = vocabulary.source and vocabulary.source not in named
            named[vocabulary.source if is_named else f"tokenizer {number}"] = vocabulary
        scheme = list(schemes.DEFAULTS) if scheme is None else scheme
        tried = map(schemes.resolve, scheme if isinstance(scheme, list | tuple) and scheme else [scheme])
        given = {name: value for name, value in others.items() if value is not None}
        return cls(tuple(keys), named, tuple(dict.fromkeys(tried)), tuple(named)[:models], **given)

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

    def detectors(self, text: str) -> list[Detector]:
        """A plain one for each different tokenizer, and then one for each model."""
        names, kinds = list(self.tokenizers), divide("detector", ["plain"], ["model"] if self.models else [])
        texts, alike = dict[str, TokenizedText](), dict[bytes, TokenizedText]()
        for name, vocabulary in self.tokenizers.items():
            if vocabulary:
                fingerprint = vocabulary.fingerprint if names[1:] else b""  # It takes time to work out.
                texts[name] = alike.setdefault(fingerprint, TokenizedText(vocabulary, text, self.prompt))
        detectors, shares = [], divide("tokenizer", names[:1], names[1:])
        for tokenized in alike.values():
            own = [name for name in texts if texts[name] is tokenized]
            detectors.append(Detector(own[0], tokenized, False, kinds["plain"], sum(shares[name] for name in own)))
        return detectors + [
            Detector(name, texts[name], True, kinds["model"], share)
            for name, share in divide("tokenizer", self.models[:1], self.models[1:]).items()
            if name in texts
        ]
