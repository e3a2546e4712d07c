"""The views of a pasted text. They follow from the text alone, and each has its share of the false-positive rate."""

import numpy as np

from disc.text.cleaning import Cleaned, as_given, clean, code_points
from disc.text.reading import Reading
from disc.text.repairs import repair
from disc.text.starts import heading_ends, likely_starts
from disc.text.vocabulary import Vocabulary

# Small, so that a text that only seems to need repair loses next to nothing.
REPAIRED_SHARE = HEADLESS_SHARE = 0.1
# A heading costs the first few dozen tokens their evidence, which a longer text can spare.
_MOST_TOKENS_HEADLESS = 1024
_MARGIN_CHARACTERS = 2000


def readings(vocabulary: Vocabulary, text: str, prompt: str | None = None) -> list[Reading]:
    """Those that tokenise differently: cleaned and as given, and then both again with repairs, if it needs any.

    Cleaning rescues wrapped mail, but takes the line breaks out of an unedited list, poem or program.
    No view keeps a leading `prompt`.
    """
    given = as_given(text)
    sources = [(given, clean(text), tuple[str, ...]())]
    repaired, undone = repair(vocabulary, given)
    if undone:
        repaired = _near_changes(repaired, text)
        sources.append((as_given(repaired.text).within(repaired), clean(repaired.text).within(repaired), undone))
    views: list[Reading] = []
    for given, cleaned, undone in sources:
        both = _without_prompt(cleaned, given, prompt)
        starts = likely_starts(both[1])
        # Each start takes time, and a mark that reads as given shows in the cleaned text too.
        for form, its_starts in zip(both, (starts, starts[:1]), strict=True):
            if all(form.text != each.cleaned.text for each in views):
                view = Reading(vocabulary, form, its_starts, undone)
                if not any(np.array_equal(view.tokens, each.tokens) for each in views):
                    views.append(view)
    return views


def share_of(view: Reading, views: list[Reading]) -> float:
    """Over all `views`, these sum to 1."""
    repaired = sum(bool(each.undone) for each in views)
    if view.undone:
        return REPAIRED_SHARE / repaired
    return (1 - REPAIRED_SHARE * bool(repaired)) / (len(views) - repaired)


def views_for_a_model(views: list[Reading]) -> dict[Reading, float]:
    """In the order in which a model reads them, with shares that sum to at most 1. The last ones lack the heading.

    A heading surprises the model. It would pass for the unmarked opening, and the real opening for marked text.
    """
    forms = [view for view in reversed(views) if not view.undone]
    ends = heading_ends(forms[0].cleaned) if len(forms[0].tokens) <= _MOST_TOKENS_HEADLESS else []
    bodies = {body.tokens.tobytes(): body for end in ends for body in (form.below(end) for form in forms)}
    # Most texts come unedited, so the text as given is first.
    shares = {view: share_of(view, views) * (1 - HEADLESS_SHARE * bool(bodies)) for view in reversed(views)}
    shares |= {body: HEADLESS_SHARE / len(bodies) for body in bodies.values()}
    # A view with no context in it has nothing to score.
    return {view: share for view, share in shares.items() if len(view.tokens) > 1}


def _near_changes(repaired: Cleaned, text: str) -> Cleaned:
    """Without what lies far from any change: the other views read that, and a book has capitals somewhere."""
    given = code_points(text)
    changed = code_points(repaired.text) != given[repaired.starts]
    gaps = np.flatnonzero(repaired.starts[1:] != repaired.ends[:-1])
    changed[gaps] |= given[repaired.ends[gaps] % len(text)] != ord("\r")
    places = np.r_[-_MARGIN_CHARACTERS, np.flatnonzero(changed), len(changed) + _MARGIN_CHARACTERS]
    if len(places) == 2:  # Only its ends were cut.
        return repaired
    starts, stops = places[:-1] + _MARGIN_CHARACTERS, places[1:] - _MARGIN_CHARACTERS
    far = starts < stops
    return repaired.edited([(start, stop, "\n") for start, stop in zip(starts[far], stops[far], strict=True)])


def _without_prompt(cleaned: Cleaned, given: Cleaned, prompt: str | None) -> tuple[Cleaned, Cleaned]:
    rest = cleaned.after(clean(prompt).text) if prompt else cleaned
    if len(rest.text) == len(cleaned.text):
        return cleaned, given
    return rest, given.since(int(rest.starts[0])) if rest.text else rest
