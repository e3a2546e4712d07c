"""The message as it emerges: its letters, and the climb of the evidence."""

from itertools import zip_longest

from disc.core.display import HEADLINES, printable
from disc.lessons.live import LiveSnapshot
from disc.schemes.result import Guess
from disc.web.ui.markup import escape

_TITLES = HEADLINES | {"none": "Only a guess so far"}
_MOST_LARGE_LETTERS = 12
_WIDTH, _HEIGHT, _LEAST_TOP = 400, 56, 1.5


def live_view(snapshot: LiveSnapshot | None, tokens_expected: int) -> str:
    if snapshot is None:
        return '<div class="live"><div class="card"><h3>Too little text to read yet</h3></div></div>'
    so_far, tokens = snapshot.so_far, snapshot.climb[-1][0]
    busy = ", and without the model, which is busy" if so_far.model_is_busy else ""
    return (
        f'<div class="live"><div class="card {so_far.found.outcome}"><h3>{_TITLES[so_far.found.outcome]}</h3>'
        f"{_message(snapshot)}{_climb(snapshot.climb, tokens_expected)}"
        f'<p class="caption">Evidence: <b>{int(100 * so_far.evidence)}%</b> of the threshold. '
        f"Read from {tokens:,} tokens, without the prompt{busy}.</p></div></div>"
    )


def _message(snapshot: LiveSnapshot) -> str:
    guess, before = snapshot.so_far.guess, snapshot.previous
    letters = _letters(guess, snapshot.so_far.found.watermarked)
    locks_now = bool(guess and guess.sure and guess != before)
    tiles = "".join(
        f'<span class="{state}{" new" if locks_now or letter != old else ""}" style="--place: {place}">'
        f"{escape(letter)}</span>"
        for place, ((letter, state), (old, _)) in enumerate(
            zip_longest(letters, _letters(before, found=False)[: len(letters)], fillvalue=("", ""))
        )
    )
    name = "Message" if guess and guess.sure else "A guess, which may be wrong"
    size = " many" if len(letters) > _MOST_LARGE_LETTERS else ""
    return f'<div class="emerging{size}" role="group" aria-label="{name}">{tiles}</div>'


def _letters(guess: Guess | None, found: bool) -> list[tuple[str, str]]:
    """Each with how far it can be trusted. Until a watermark is found, none can."""
    if guess is None:
        return []
    message, letters, first = guess.message, [], 0
    has_letters = isinstance(message, str) and "\ufffd" not in message
    if isinstance(message, bytes):  # A tile for each byte, as for a text, so that the row does not leap about.
        message = message.decode("ascii", "replace")
    for character in str(message):
        places, first = range(first, first + len(character.encode())), first + len(character.encode())
        likely = found and has_letters and not any(place in guess.doubtful_bytes for place in places)
        shown = printable(character) if guess.sure or (character.isprintable() and character != "\ufffd") else "·"
        letters.append((shown, "locked" if guess.sure else "likely" if likely else "unsure"))
    return letters


def _climb(climb: tuple[tuple[int, float], ...], tokens_expected: int) -> str:
    longest, top = max(tokens_expected, climb[-1][0]), max(_LEAST_TOP, *(evidence for _, evidence in climb))

    def height(evidence: float) -> float:
        return round(_HEIGHT - (_HEIGHT - 4) * evidence / top, 1)

    points = [(round((_WIDTH - 5) * tokens / longest, 1), height(evidence)) for tokens, evidence in ((0, 0.0), *climb)]
    path, (x, y), threshold = " ".join(f"{x},{y}" for x, y in points), points[-1], height(1)
    label = threshold - 4 if threshold > _HEIGHT / 3 else threshold + 14
    return (
        f'<svg class="climb" viewBox="0 0 {_WIDTH} {_HEIGHT}" aria-hidden="true">'
        f'<polygon points="{path} {x},{_HEIGHT}"/><polyline points="{path}"/><circle cx="{x}" cy="{y}" r="3.5"/>'
        f'<line x2="{_WIDTH}" y1="{threshold}" y2="{threshold}"/><text y="{label}">threshold</text></svg>'
    )
