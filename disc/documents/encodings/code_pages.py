"""Guess the code page of a text that is not Unicode.

charset-normalizer tells the scripts apart. Latin code pages differ in too few letters for its statistics, so those are
judged by whether their accented letters belong to one language.
"""

import re
from collections import Counter

from charset_normalizer import CharsetMatch, from_bytes

WESTERN = "cp1252"
_WESTERN_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",  # French
    "äöüßé",  # German
    "áéíóúüñ",  # Spanish
    "áàâãçéêíóôõúü",  # Portuguese
    "àèéìíîòóùú",  # Italian
    "àçèéíïòóúü",  # Catalan
    "áéèëíïóöúü",  # Dutch
    "åæøéèóòô",  # Danish and Norwegian
    "åäöéü",  # Swedish and Finnish
    "äöõüšž",  # Estonian
    "áðéíóúýþæöø",  # Icelandic and Faroese
)
_CENTRAL_ALPHABETS = (
    "ąćęłńóśźż",  # Polish
    "áčďéěíňóřšťúůýž",  # Czech
    "áäčďéíĺľňóôŕšťúýž",  # Slovak
    "áéíóöőúüű",  # Hungarian
    "čćđšž",  # Croatian, Serbian and Slovene
    "ăâîşţ",  # Romanian
)
# In the order in which they are preferred.
_LATIN_PAGES = {
    "cp1250": _CENTRAL_ALPHABETS,
    "iso8859-2": _CENTRAL_ALPHABETS,
    "cp1254": ("âçğıîöşûü",),  # Turkish
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),  # Lithuanian and Latvian
    "mac-roman": _WESTERN_ALPHABETS,
    "cp850": _WESTERN_ALPHABETS,
    "cp852": _CENTRAL_ALPHABETS,
}
_TWO_BYTE_PAGES = ("gb18030", "cp932", "cp949", "cp950", "euc_jp")
_OTHER_PAGES = (
    *("cp1251", *_TWO_BYTE_PAGES, "cp1253", "cp1255", "cp1256", "cp874"),
    *("koi8_u", "cp866", "iso8859_7", "iso8859_5", "mac_cyrillic", "iso8859_6"),
)
_LETTER = r"[^\W\d_ªº¹²³¼½¾µƒˆˇ]"
_ACCENTED = rf"(?![\x00-\x7f]){_LETTER}"
_SIGN = rf"(?!{_LETTER})[^\x00-\x7f’‘´“”„«»–—…\xa0\xad·•°®™©ªº²³€£]"
_MISPLACED = re.compile(
    rf"[\x80-\x9f\ufffd]|(?<={_LETTER}){_SIGN}|(?![¿¡§‚‹]){_SIGN}(?={_LETTER})|(?<={_LETTER})[®™©ªº²³°«»„€£•](?={_LETTER})"
    rf"|(?<={_ACCENTED}{_ACCENTED}){_ACCENTED}|(?<=[^\x00-\x7f]{{3}}){_ACCENTED}|(?<={_ACCENTED}[^\x00-\x7f]{{2}})[ª«¬®]"
)
_STRETCH = re.compile(rb"[A-Za-z]{0,20}+[\x80-\xff](?:[ -~]{0,3}+[\x80-\xff]++)*+[0-9@-~]{0,20}+")
_PUNCTUATED_ENGLISH = re.compile(r"[\x00-\x7f‘’“”–—―…]+")
# A capital or a sign inside a word, a letter where its script never has it, or half-width kana.
_MISSPELT = re.compile(
    r"[а-џα-ω][Ѐ-ЯҐΑ-Ω]|(?<!\w)[^\w\s\x00-\x7f«“„][а-я]|[а-яα-ω][^\w\s\x00-\x7f’«»“”…—–]|[ךםןףץς]\w|\b[ьъы]|[\uff61-\uff9f]"
)
_MANY_HIGH_BYTES = re.compile(rb"[\x80-\xff]{7}")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_SAMPLE_BYTES = 8192
_FEWEST_ODDITIES = 3


def guess_code_page(data: bytes) -> str | None:
    """Windows-1252 unless there is clear evidence against it. None if that looks wrong, but nothing else is sure."""
    sample = _words_outside_ascii(data)
    for page in _TWO_BYTE_PAGES:
        if _PUNCTUATED_ENGLISH.fullmatch(sample.decode(page, "replace")):
            return page
    count = len(_HIGH_BYTE.findall(sample))
    western = sample.decode(WESTERN, "replace")
    misplaced, foreign = _misplaced(western), _foreign(western, _WESTERN_ALPHABETS)
    oddities = {page: _oddities(sample, page) for page in _LATIN_PAGES}
    latin = min(oddities, key=oddities.__getitem__)
    if misplaced + foreign < max(_FEWEST_ODDITIES, count / 50):
        # Too little to overrule Windows-1252, but enough for a warning.
        return None if misplaced > count / 4 and not oddities[latin] else WESTERN
    if oddities[latin] <= min(count / 10, (misplaced + foreign) / 4) and not _MANY_HIGH_BYTES.search(sample):
        return latin
    # Names from many languages, each spelt properly, or one language that is as rich in accents as Icelandic.
    if misplaced < max(_FEWEST_ODDITIES, count / (8 if foreign else 2)):
        return WESTERN
    return _other_script(sample)


def _other_script(sample: bytes) -> str | None:
    # The library's usual threshold turns down Korean with a few English words in it.
    matches = from_bytes(
        sample, threshold=0.5, cp_isolation=list(_OTHER_PAGES), preemptive_behaviour=False, enable_fallback=False
    )
    return _commonest_page(max(matches, key=_merit)) if matches else None


def _commonest_page(match: CharsetMatch) -> str:
    return min(match.could_be_from_charset, key=_OTHER_PAGES.index)


def _merit(match: CharsetMatch) -> float:
    """The library's measures. Short texts come close in those, so spelling and a page's rarity count too."""
    text = str(match)
    doubt = 5 * len(_MISSPELT.findall(text)) / len(text) + 0.003 * _OTHER_PAGES.index(_commonest_page(match))
    return match.coherence - match.chaos + match.multi_byte_usage - doubt


def _words_outside_ascii(data: bytes) -> bytes:
    """Markup, numbers and English around them say nothing about the code page."""
    words, size, done = [], 0, 0
    while size < _SAMPLE_BYTES and (high := _HIGH_BYTE.search(data, done)):
        stretch = _STRETCH.search(data, max(done, high.start() - 20), high.start() + _SAMPLE_BYTES)
        assert stretch
        words.append(stretch[0])
        size, done = size + len(stretch[0]), stretch.end()
    return b" ".join(words)


def _oddities(sample: bytes, page: str) -> int:
    text = sample.decode(page, "replace")
    return _misplaced(text) + _foreign(text, _LATIN_PAGES[page])


def _misplaced(text: str) -> int:
    """Signs and capitals inside words, and long runs of accents."""
    capitals = sum(word[1].islower() and word[2].isupper() for word in re.finditer(rf"(?=(\w)({_ACCENTED}))", text))
    return len(_MISPLACED.findall(text)) + capitals


def _foreign(text: str, alphabets: tuple[str, ...]) -> int:
    """Accented letters outside the alphabet that fits best."""
    letters = Counter(re.findall(_ACCENTED, text.lower()))
    return letters.total() - max(sum(letters[letter] for letter in alphabet) for alphabet in alphabets)
