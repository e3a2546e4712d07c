"""A marked passage with each sentence's verdict, as HTML for the page and the report."""

from collections import Counter
from collections.abc import Callable

from disc.core.display import SENTENCE_VERDICTS, counted
from disc.result import Mark

STYLE = """
.sentences { white-space: pre-wrap; }
.judged.marked { background: #2f83c533; border-bottom: 2px solid #2f83c5; }
.judged.unclear { border-bottom: 2px dotted #858d99; }
.judged.unmarked { background: #d4750026; outline: 2px dashed #d47500; font-style: italic; }
.judged.unmarked b { font-size: 0.8em; font-style: normal; }
.sentence-key .judged { display: inline-block; margin: 3px 8px 3px 0; padding: 0 4px; }
"""
_LONGEST_PASSAGE = 20_000


def passage_html(mark: Mark, text: str, escape: Callable[[str], str]) -> str:
    """The count of each verdict, and the quotation. Past its longest, only unmarked sentences are quoted."""
    start = mark.sentences[0].span[0]
    pieces, done, left_out = [], start, 0
    for sentence in mark.sentences:
        first, last = sentence.span
        if first - start > _LONGEST_PASSAGE and sentence.verdict != "unmarked":
            left_out += 1
            continue
        gap = escape(text[done:first]) if not text[done:first].strip() else " … "
        label = "<b>[not marked]</b> " * (sentence.verdict == "unmarked")
        pieces.append(f'{gap}<span class="judged {sentence.verdict}">{label}{escape(text[first:last])}</span>')
        done = last
    counts = Counter[str](sentence.verdict for sentence in mark.sentences)
    key = "".join(
        f' <span class="judged {verdict}">{words}: {counts[verdict]:,}</span>'
        for verdict, words in SENTENCE_VERDICTS.items()
    )
    more = f"<p>It goes on for {counted(left_out, 'more sentence')}, each marked or too predictable to tell.</p>"
    quotation = f'<blockquote class="sentences">{"".join(pieces)}</blockquote>'
    return f'<p class="sentence-key">Sentences:{key}</p>{quotation}{more * bool(left_out)}'
