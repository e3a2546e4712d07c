"""Other ways to spell a text: HTML, Markdown's backslashes, citation markers, a tokenizer's marks, many strings."""

import html
import re
from itertools import pairwise

from tokenizers.decoders import ByteLevel

from disc.documents import html_tags
from disc.documents.pieces import PROSE, find_pieces
from disc.text.cleaning import Cleaned
from disc.text.repairs.transport import undo_escapes


def _tag(names: set[str]) -> str:
    """Its attributes need a value among them, or "a <b and c> d" would be a tag."""
    return rf"</?(?:{'|'.join(sorted(names))})(?:\s(?=[^<>=]*+=)[^<>]*+)?\s?/?>"


# Subtitles have tags of their own, for a style, a voice or a word's time.
_CUE_TAG = r"</?c(?:\.[\w.-]++)?>|</?v(?:[ .][^<>\n]{1,60}+)?>|<\d[\d:]++\.\d{3}>"
_BLOCK, _BREAK, _INLINE = _tag(html_tags.BLOCKS), _tag({"br"}), _tag(html_tags.INLINE)
_TAG = re.compile(rf"({_BLOCK}(?:\s*+(?:{_BLOCK}|{_BREAK}))*+)\s*+|({_BREAK})\n?|{_INLINE}|{_CUE_TAG}", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:amp;)?(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|[a-zA-Z]\w{1,31});")
_MARKDOWN_ESCAPE = re.compile(r"\\([!-/:-@\[-`{-~\n])")
_ADDRESS = r"\(https?://[^\s()]++\)"
_CITATIONS = (
    r"\ue200\w{0,12}cite[^\ue201\n]{0,400}+\ue201",  # ChatGPT's, in its private characters.
    r"(?:file)?cite(?:turn\d++[a-z]++\d++)++",
    r"【[^【】†\n]{1,20}+†[^】\n]{0,200}+】",
    r":contentReference\[oaicite:\d++\]\{index=\d++\}",
    rf"\(\[[^\[\]\n]{{1,100}}+\]{_ADDRESS}\)",
    r"\[cite: ?[\d, -]++\]",  # Gemini's.
    rf"(?<=[^\n])\[\^?\d{{1,3}}+(?:, ?\d{{1,3}}+)*+\](?:{_ADDRESS})?(?=[\s.,;:\[]|\Z)",
)
_CITATION = re.compile(rf" ?(?:{'|'.join(_CITATIONS)})|\[cite_(?:start|end)\]")

_WHITESPACE_MARKS = {"Ġ": " ", "Ċ": "\n", "ĉ": "\t", "č": "", "▁": " ", "<0x0A>": "\n"}
_MARKED_STRETCH = re.compile("(?:[ĠĊ▁][^ĠĊ▁]{0,60}+){7,}[ĠĊ▁]\\S*(?: [.!?])?")
_IN_MARKED_STRETCH = re.compile(rf"{'|'.join(_WHITESPACE_MARKS)}|(\s+)|([\xa1-\xff\u0122-\u0143]+)")


def join_pieces(source: Cleaned) -> Cleaned:
    """Takes out what lies around the pieces, but for other prose, which the later repairs may still help."""
    if not (runs := find_pieces(source.text)):
        return source
    edges, firsts = (
        [(0, 0), *(span for run in runs for span in run), (len(source.text), 0)],
        {run[0][0] for run in runs},
    )
    edits = []
    for (_, start), (stop, _) in pairwise(edges):
        if PROSE.search(source.text, start, stop):
            edits += [(start, start + 1, "\n\n")] * (start > 0) + [(stop - 1, stop, "\n\n")] * (stop < len(source.text))
        else:
            edits.append((start, stop, "\n\n" if start and stop in firsts else ""))
    return source.edited(edits)


def strip_html(source: Cleaned) -> Cleaned:
    """Tags and entities. Markup that was escaped as a whole takes a second round."""
    for _ in range(2):
        tags = [(*tag.span(), "\n\n" if tag[1] else "\n" if tag[2] else "") for tag in _TAG.finditer(source.text)]
        source = source.edited(tags)
        entities = [(*each.span(), _character(each[0])) for each in _ENTITY.finditer(source.text)]
        source = source.edited(entities)
        if tags or not entities:
            break
    return source


def _character(entity: str) -> str:
    # An editor puts in no-break spaces where the writer had plain ones.
    return html.unescape(html.unescape(entity)).replace("\xa0", " ")


def strip_citations(source: Cleaned) -> Cleaned:
    may_have_any = any(sign in source.text for sign in ("cite", "[", "†"))
    return source.without(_CITATION.finditer(source.text)) if may_have_any else source


def strip_markdown_escapes(source: Cleaned) -> Cleaned:
    return undo_escapes(source, _MARKDOWN_ESCAPE, lambda escape: escape[1])


def restore_whitespace(source: Cleaned) -> Cleaned:
    """Where a text is spelled as a tokenizer names its tokens, which are run together or listed apart."""
    if not any(mark in source.text for mark in "Ġ▁"):
        return source
    edits = []
    for stretch in _MARKED_STRETCH.finditer(source.text):
        marks, words = sum(map(stretch[0].count, "Ġ▁")), len(stretch[0].split())
        if 2 * marks < words:  # Maltese has Ġ too, but not at every other word.
            continue
        listed_apart = 2 * words > marks
        for each in _IN_MARKED_STRETCH.finditer(source.text, max(stretch.start() - 1, 0), stretch.end()):
            if each[1]:
                edits += [(*each.span(), "")] * listed_apart
            elif each[2]:
                # A byte-level tokenizer has a letter for each byte of the other characters too.
                decoded = ByteLevel().decode([each[2]])
                edits += [(*each.span(), decoded)] * ("\ufffd" not in decoded)
            else:
                edits.append((*each.span(), _WHITESPACE_MARKS[each[0]]))
    return source.edited(edits)
