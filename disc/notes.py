"""What a detection says in plain words, beside its verdict."""

from collections.abc import Sequence

from disc.schemes import Scheme
from disc.text.reading import Reading

PLAIN_HINT = "Reading with the model needs far less text."
MODEL_HINT = "The model helps most if it is the one that wrote the text."
MODEL_SPARED = "The model read none of this long text, since the message is sure without it."
_FEWEST_USEFUL_TOKENS = 25


def listed(names: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def what_was_undone(views: Sequence[Reading], *, found: bool) -> tuple[str, ...]:
    changes = next((view.undone for view in views if view.undone), ())
    if not changes:
        return ()
    return (f"The text was {'read' if found else 'also checked'} after undoing {listed(changes)}.",)


def what_the_model_missed(read: dict[Reading, int], model: str = "The model") -> tuple[str, ...]:
    for view, count in read.items():
        if count < len(view.tokens):
            return (
                f"{model} read the first {count:,} of {len(view.tokens):,} tokens, up to character "
                f"{view.span_of(0, count - 1)[1]:,}. The rest was checked without it: give that part alone to read it.",
            )
    return ()


def why_unsure(scheme: Scheme, unsure: int, marks: int) -> str:
    which = "" if marks == 1 else f"For {unsure} of the {marks} marks, "
    return (
        f"{which}{'t' if which else 'T'}here is enough evidence for the watermark, but too little to be sure of the "
        f"message. Check more of the text or a less edited copy; when writing, {scheme.unsure_remedy}."
    )


def why_not_found(tokens: int, scorable: int, hint: str, reasons: Sequence[str]) -> tuple[str, ...]:
    """`reasons` say what was tried."""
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
        *reasons,
    )
