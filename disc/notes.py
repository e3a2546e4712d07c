"""What a detection says in plain words, beside its verdict."""

from collections.abc import Sequence

from disc.schemes import Scheme
from disc.text.reading import Reading

PLAIN_HINT = "Reading with the model needs far less text."
MODEL_HINT = "The model helps most if it is the one that wrote the text."
MODEL_SPARED = "The model read none of this long text, since the message is sure without it."
_FEWEST_USEFUL_TOKENS = 25


def what_was_undone(views: Sequence[Reading], *, found: bool) -> tuple[str, ...]:
    changes = next((view.undone for view in views if view.undone), ())
    if not changes:
        return ()
    listed = " and ".join(filter(None, [", ".join(changes[:-1]), changes[-1]]))
    return (f"The text was {'read' if found else 'also checked'} after undoing {listed}.",)


def what_the_model_missed(read: dict[Reading, int]) -> tuple[str, ...]:
    for view, count in read.items():
        if count < len(view.tokens):
            return (
                f"The model read the first {count:,} of {len(view.tokens):,} tokens, up to character "
                f"{view.span_of(0, count - 1)[1]:,}. The rest was checked without it: give that part alone to read it.",
            )
    return ()


def why_unsure(scheme: Scheme, unsure: int, marks: int) -> str:
    which = "" if marks == 1 else f"For {unsure} of the {marks} marks, "
    return (
        f"{which}{'t' if which else 'T'}here is enough evidence for the watermark, but too little to be sure of the "
        f"message. Check more of the text or a less edited copy; when writing, {scheme.unsure_remedy}."
    )


def why_not_found(tokens: int, scorable: int, tried: Sequence[Scheme], hint: str) -> tuple[str, ...]:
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
