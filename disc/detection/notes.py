"""What a detection says in plain words, beside its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from disc.core.display import counted, short_name
from disc.detection.marks import LocatedMark
from disc.result import Checked, Detection, Mark
from disc.schemes import Scheme
from disc.text.views import TokenizedView

MODEL_SPARED = "The model read none of this long text, since the message is sure without it."
TRY_THE_MODEL = "Reading with the model needs far less text."
CHECKED_WITHOUT = "checked without"
"""Every note on a model that was asked for and did not read has these words."""
NOT_LOADED = "could not be loaded"
_FEWEST_USEFUL_TOKENS = 25


def listed(names: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def what_was_undone(views: Sequence[TokenizedView], *, found: bool) -> tuple[str, ...]:
    changes = list(dict.fromkeys(change for view in views for change in view.undone))
    if not changes:
        return ()
    return (f"The text was {'read' if found else 'also checked'} after undoing {listed(changes)}.",)


def what_the_model_missed(read: dict[TokenizedView, int], model: str) -> tuple[str, ...]:
    for view, count in read.items():
        if count < len(view.tokens):
            return (
                f"{model} read the first {count:,} of {len(view.tokens):,} tokens, up to character "
                f"{view.span_of(0, count - 1)[1]:,}. The rest was checked without it: give that part alone to read it.",
            )
    return ()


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


def hint(checked: Checked) -> str:
    if checked.models:
        return "The model helps most if it is the one that wrote the text."
    return TRY_THE_MODEL


def which_keys_read(marks: Sequence[Mark], checked: Checked) -> Iterator[str]:
    if checked.key_ids[1:]:
        for key_id in dict.fromkeys(str(mark.key_id) for mark in marks):
            number = checked.key_ids.index(key_id) + 1
            yield f"Found with key {number} of the {len(checked.key_ids)} given, whose fingerprint is {key_id}."


def why_unsure(scheme: Scheme, unsure: int, marks: int) -> str:
    remedy = "hide a shorter message" if scheme.message_bits is None else "use fewer message bits"
    which = "" if marks == 1 else f"For {unsure} of the {marks} marks, "
    return (
        f"{which}{'t' if which else 'T'}here is enough evidence for the watermark, but too little to be sure of the "
        f"message. Check more of the text or a less edited copy; when writing, {remedy}."
    )


def why_not_found(tokens: int, scorable: int, checked: Checked, reasons: Sequence[str]) -> tuple[str, ...]:
    if scorable < _FEWEST_USEFUL_TOKENS:
        repeats = " once its repeats are left out" if tokens > 2 * _FEWEST_USEFUL_TOKENS else ""
        return (
            f"The text is too short to tell{repeats}: {scorable} of its {tokens:,} tokens can be scored. "
            "Give 50 words or more.",
            _what_was_tried(checked),
        )
    return (
        "It may have no watermark, or one made with another key or another model's tokenizer.",
        "It may be too short, too predictable or too heavily edited to keep enough evidence. If it is a chat's answer "
        "that has lost its Markdown, take it anew with the chat's Copy button.",
        hint(checked),
        _what_was_tried(checked),
        *reasons,
        _about_ids(checked.list_size),
    )


def why_missed(scheme: Scheme, any_size: bool) -> Iterator[str]:
    """What hides this scheme's mark in particular."""
    if scheme.is_seeded_by_opening():
        yield (
            f"The {scheme.name} scheme needs the text from its first word: a cut or changed opening hides it, "
            "and so do more than a few paragraphs of other text in front."
        )
    if scheme.message_bits is not None and any_size:
        sizes = sorted(each.message_bits or 0 for each in (scheme, *scheme.other_sizes()))
        yield f"The {scheme.name} scheme was tried with {sizes[0]} to {sizes[-1]} message bits."
    elif scheme.message_bits is not None:
        yield f"The {scheme.name} scheme was tried with {size_in_words(scheme)}, and these must match."


def _what_was_tried(checked: Checked) -> str:
    tokenizers, models = checked.tokenizers, checked.models
    words = f"It was checked for {listed(list(map(short_name, tokenizers)))}"
    if len(models) == len(tokenizers):
        words += f", and read with {'that model' if len(models) == 1 else 'each'}"
    elif models:
        words += f", and read with {listed(list(map(short_name, models)))}"
    return f"{words}. Text from a model with another tokenizer is missed."


def _about_ids(list_size: int | None) -> str:
    if list_size is None:
        return "A text that hides an id is found only by its list, and no list was given."
    return f"The list has {counted(list_size, 'id')}. One that is not on it, or is spelled otherwise there, is missed."


def where_sizes_were_tried(schemes: Sequence[Scheme]) -> str:
    usual = listed([size_in_words(each) for each in schemes if each.other_sizes()])
    return (
        f"In so long a text, sizes other than {usual} were looked for only at its start and right after "
        "other marks. Choose a size to search further for it."
    )


def how_marks_differ(marks: Sequence[LocatedMark]) -> Iterator[str]:
    """A sentence if they have different tokenizers, or one scheme with different settings."""
    schemes = {mark.scheme for mark in marks}
    if len({mark.detector.text for mark in marks}) > 1 or len(schemes) > len({each.name for each in schemes}):
        origins = dict.fromkeys(_origin(mark.detector.name, mark.scheme) for mark in marks)
        yield f"The marks differ. They were found with: {'; '.join(origins)}."


def with_origin(found: Detection, tokenizer: str, schemes: Sequence[Scheme]) -> Detection:
    """`found`, with a note that names any tokenizer or settings but these, unless `how_marks_differ` has done so."""
    kinds = dict.fromkeys((mark.tokenizer or "", mark.settings) for mark in found.marks if mark.settings)
    others = [_origin(name, settings) for name, settings in kinds if name != tokenizer or settings not in schemes]
    if not others or len({name for name, _ in kinds}) > 1 or len(kinds) > len({each.name for _, each in kinds}):
        return found
    return replace(found, notes=(f"Found with: {'; '.join(others)}.", *found.notes))


def size_in_words(scheme: Scheme) -> str:
    """Such as "8 message bits". Empty for a scheme that has no size to choose."""
    return "" if scheme.message_bits is None else counted(scheme.message_bits, "message bit")


def _origin(tokenizer: str, scheme: Scheme) -> str:
    return ", ".join(filter(None, [short_name(tokenizer), f"{scheme.name} scheme", size_in_words(scheme)]))
