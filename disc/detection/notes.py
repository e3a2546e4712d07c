"""What a detection says in plain words, beside its verdict."""

from collections.abc import Iterator, Sequence

from disc import schemes
from disc.core.display import counted, short_name
from disc.detection.marks import LocatedMark
from disc.detection.options import DetectOptions
from disc.result import Detection
from disc.schemes import Scheme

MODEL_SPARED = "The model read none of this long text, since the message is sure without it."
TRY_THE_MODEL = "Reading with the model needs far less text."
CHECKED_WITHOUT = "checked without"
"""Every note on a model that was asked for and did not read has these words."""
NOT_LOADED = "could not be loaded"
_FEWEST_USEFUL_TOKENS = 25


def listed(names: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def unread(span: tuple[int, int]) -> str:
    return (
        f"The model's limit here was reached, so the text from character {span[0] + 1:,} on was {CHECKED_WITHOUT} it. "
        "Check that part on its own, or use the command line."
    )


def model_absent(model: str, reason: str) -> str:
    return f"The model {short_name(model)} {reason}, so the text was {CHECKED_WITHOUT} it."


def facts_of(found: Detection) -> dict[str, str]:
    """What was checked, by name. A result from an old pickle does not know."""
    if (checked := found.checked) is None:
        return {}
    ids = "none" if checked.list_size is None else f"{counted(checked.list_size, 'id')}, SHA-256 {checked.list_sha256}"
    return {
        "Text": f"SHA-256 {checked.text_sha256}",
        "Key": f"fingerprint {listed(checked.key_ids)}",
        "Tokenizer": listed(checked.tokenizers),
        "Model": listed(checked.models or ["none"]),
        "List": ids,
        "Version": f"DISC {checked.version}",
    }


def on_marks(marks: Sequence[LocatedMark], options: DetectOptions, *, suggests_model: bool) -> Iterator[str]:
    """Why a mark is unsure, and with which of the options it was found."""
    for is_id in dict.fromkeys(mark.scheme.needs_list for mark in marks if not mark.result.sure):
        doubt = "to name a person, which needs a p-value of 1e-6 or less" if is_id else "to be sure of the message"
        which = "Where a mark is unsure, there" if marks[1:] else "There"
        yield (
            f"{which} is enough evidence for the watermark, but too little {doubt}. "
            f"Check more of the text, or a less edited copy. {TRY_THE_MODEL * suggests_model}"
        ).rstrip()
    if any(mark.result.is_sum for mark in marks):
        yield "The p-value rests on the whole text, in which no one piece is as sure by itself."
    key_ids = list(dict.fromkeys(key.fingerprint() for key in options.keys))
    for key_id in dict.fromkeys(mark.key.fingerprint() for mark in marks if key_ids[1:]):
        yield f"Found with key {key_ids.index(key_id) + 1} of the {len(key_ids)} given, whose fingerprint is {key_id}."
    if changes := list(dict.fromkeys(change for mark in marks for change in mark.view.undone)):
        yield f"The text was read after undoing {listed(changes)}."
    first = next(iter(options.tokenizers))
    if any(
        mark.detector.text.vocabulary != options.tokenizers[first] or mark.scheme not in options.schemes
        for mark in marks
    ):
        yield f"Found with: {'; '.join(dict.fromkeys(map(_origin, marks)))}."


def too_short(tokens: int, scorable: int) -> str:
    """Empty if the text is long enough to tell."""
    if not tokens:
        return "The text is empty, so there was nothing to check."
    repeats = " once its repeats are left out" if tokens > 2 * _FEWEST_USEFUL_TOKENS else ""
    words = f"The text is too short to tell{repeats}: {scorable} of its {tokens:,} tokens can be scored."
    return f"{words} Give 50 words or more." if scorable < _FEWEST_USEFUL_TOKENS else ""


def why_missed(options: DetectOptions, *, suggests_model: bool) -> tuple[str, ...]:
    """The one or two causes that fit these options best. They hold for every text that is checked with them."""
    causes, usual = [], schemes.DEFAULTS
    if options.ids:
        count = counted(options.ids.size, "id")
        causes.append(f"The list has {count}. One that is not on it, or is spelled otherwise there, is missed.")
    widths = {
        each.context_tokens
        for each in options.schemes
        if each.context_tokens != usual.get(each.name, each).context_tokens
    }
    chosen = [f"a context width of {width}" for width in sorted(widths)]
    if not options.any_size and (len(options.schemes) == 1 or not set(options.asked_for) <= set(usual.values())):
        chosen += filter(None, map(size_in_words, options.schemes))
    if chosen:
        whole = " It is needed from its first word." * all(each.is_seeded_by_opening() for each in options.schemes)
        causes.append(f"These settings find only a text that was written with {listed(chosen, 'or')}.{whole}")
    others = "another key, model or context width" + ("" if options.ids else ", or for an id, which needs its list")
    advice = f" {TRY_THE_MODEL}" * suggests_model
    causes.append(f"A watermark is missed if the text is short or much edited, or was written with {others}.{advice}")
    return tuple(causes[:2])


def size_in_words(scheme: Scheme) -> str:
    """Such as "8 message bits". Empty for a scheme that has no size to choose."""
    return "" if scheme.message_bits is None else counted(scheme.message_bits, "message bit")


def _origin(mark: LocatedMark) -> str:
    scheme = mark.scheme
    return ", ".join(filter(None, [short_name(mark.detector.name), f"{scheme.name} scheme", size_in_words(scheme)]))
