"""Characters that show nothing, by their Unicode properties."""

import regex

from disc.text.cleaning import INVISIBLE, Cleaned

_HIDDEN = r"[[\p{Default_Ignorable_Code_Point}\p{Cf}\p{Cc}\u2800]--[\s\x1c-\x1f\p{Prepended_Concatenation_Mark}]]"
_IS_HIDDEN = regex.compile(_HIDDEN, regex.V1)
# Where such a character does its proper work: in an emoji, a keycap, a flag, an ideograph's variant, or Braille.
_AT_WORK = (
    r"[\p{Emoji}--\p{ASCII}][\ufe0e\ufe0f]?\u200d(?=\p{Emoji})",
    r"[\p{Emoji}--\p{ASCII}][\ufe0e\ufe0f]",
    r"[0-9#*]\ufe0f\u20e3",
    r"\U0001f3f4[\U000e0030-\U000e007a]{3,7}\U000e007f",
    r"[\p{Han}\p{Mongolian}][\p{Variation_Selector}\u180e]",
    r"[\u2801-\u28ff]\u2800+",
)
_HIDDEN_OR_AT_WORK = regex.compile(f"{'|'.join(_AT_WORK)}|(?P<hidden>{_HIDDEN})", regex.V1)
# These are letters or signs, and as wide as a space.
_BLANK = regex.compile(r"[\p{L}\p{So}]")


def strip_unlisted(source: Cleaned) -> Cleaned:
    """Those that the format's cleaning leaves in. Blank ones become spaces if they seem to stand for them."""
    found = _find(source.text, listed=False)
    blanks = {place for place in found if _BLANK.match(source.text[place])}
    spaces = blanks if len(blanks) > source.text.count(" ") else set()
    return source.edited([(place, place + 1, " " if place in spaces else "") for place in found])


def strip_listed(source: Cleaned) -> Cleaned:
    return source.edited([(place, place + 1, "") for place in _find(source.text, listed=True)])


def _find(text: str, *, listed: bool) -> list[int]:
    kinds = {each for each in set(text) if _IS_HIDDEN.match(each) and bool(INVISIBLE.match(each)) == listed}
    return [match.start() for match in _HIDDEN_OR_AT_WORK.finditer(text) if match["hidden"] in kinds] if kinds else []
