"""Where sentences start in a finished text, and where one that is being written can end without breaking off."""

import re

_SENTENCE_END = re.compile(r"[.!?…。！？][\"”’')\]*_]*\Z")
# A full stop after an initial, a title or a list's number ends nothing.
_ABBREVIATION = re.compile(
    r"(?:\b(?:[A-Z]|Mrs?|Ms|Dr|Prof|St|Mt|No|vs|e\.g|i\.e)|(?:^|[:.!?] )[ \t*#]*\d+)\.\**\Z", re.MULTILINE
)
_BETWEEN_SENTENCES = re.compile(
    r"(?<=[.!?…])[\"”’')\]*_]{0,4}+\s++(?![a-z])|(?<=[:,]) (?=[\"“‘])|(?<=:)\s++(?=[A-Z])"
    r"|(?<=[。！？])[”’]?\s*+|\n(?:[ \t]*+\n\s*+|(?= *+(?:[-*•#]|\d++[.)])))"
)
_LONGEST_ABBREVIATION = 12
_SPACELESS_STOPS = "。！？"
_LONGEST_HEADING = 60


def sentence_starts(text: str) -> list[int]:
    """Of all but the first. A paragraph and an item of a list count as sentences too."""
    return [
        gap.end()
        for gap in _BETWEEN_SENTENCES.finditer(text)
        if "\n\n" in gap[0] or not _ABBREVIATION.search(text, max(0, gap.start() - _LONGEST_ABBREVIATION), gap.start())
    ]


def is_in_code(text: str) -> bool:
    """Whether a fenced block of code is still open at the end of `text`."""
    return text.count("```") % 2 == 1


def ends_sentence(text: str, following: str) -> bool:
    """Whether `text` ends with a whole sentence or paragraph, given the piece that would come next.

    A piece that is empty stands for the end of the text.
    """
    words = text.rstrip()
    if not words or is_in_code(words):
        return False
    line, gap = words.rpartition("\n")[2], text[len(words) :] + following
    if not _SENTENCE_END.search(line):
        # A verse or a list may lack its full stop. A heading or an introduction promises more.
        paragraph = words.rpartition("\n\n")[2]
        is_whole = len(paragraph) > _LONGEST_HEADING and line.rstrip("*")[-1:] not in ",:;"
        return is_whole and "\n" in following and gap.count("\n") >= 2 > text[len(words) :].count("\n")
    if text != words or _ABBREVIATION.search(line):
        return False
    if "\n" in following or not following:
        return True
    is_inside = line.count('"') % 2 or line.count("“") > line.count("”") or line.count("(") > line.count(")")
    starts_anew = (following[0].isspace() or line[-1] in _SPACELESS_STOPS) and not following.strip()[:1].islower()
    return not is_inside and (starts_anew or (following[0].isspace() and line.islower()))
