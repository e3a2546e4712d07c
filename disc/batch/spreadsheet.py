"""The table of results as CSV that a spreadsheet neither runs nor rewrites."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from disc.batch.results import Entry
from disc.core.display import printable, show_p_value
from disc.core.messages import Message, to_json, type_name

BYTE_ORDER_MARK = "\ufeff"
"""Without it in front, Excel reads UTF-8 in the computer's own code page."""
_COLUMNS = ("source", "place", "outcome", "message", "best_guess", "message_type", "p_value", "scheme")
_COLUMNS_OF_DETAIL = ("span_start", "span_stop", "doubtful_bytes", "notes")
_COLUMNS_OF_FACTS = ("text_sha256", "key_id", "tokenizer", "model", "list_size", "list_sha256", "version")
# Spreadsheets hold nothing much smaller. A larger p-value is still a valid one.
_LOWEST_LOG10_P = -300.0

# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one, in quotes or not.
_FORMULA = re.compile(r"(?:^|(?<=;))(?=[\s\"]*[-=+@＝＋－＠])")
_SHOWN_AS_IT_IS = re.compile(r"0|[1-9][0-9]{0,10}")
_MONTH = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    r"|nov(?:ember)?|dec(?:ember)?"
)
_WORDS_IN_VALUES = re.compile(rf"{_MONTH}|[ap]m?|[etz]", re.IGNORECASE)
_CONSTANT = re.compile(r"\s*(?:true|false|#\S+)\s*", re.IGNORECASE)


def csv_head(*more: str) -> str:
    return _line([*_COLUMNS, *_COLUMNS_OF_DETAIL, *more, *_COLUMNS_OF_FACTS])


def csv_line(entry: Entry, *more: str) -> str:
    """Only a sure message is in the column `message`. An unsure one is in `best_guess`."""
    p_value = "" if entry.log10_p is None else show_p_value(max(entry.log10_p, _LOWEST_LOG10_P))
    cells = [as_text(entry.source), as_text(entry.place), entry.outcome]
    last = [as_text(" ".join(entry.notes)), *map(as_text, more), *map(as_text, _facts(entry))]
    if (mark := entry.mark) is None:
        return _line([*cells, "", "", "", p_value, "", "", "", "", *last])
    guess = mark.best_guess if mark.message is None else None
    cells += [_message(mark.message), _message(guess), type_name(mark.best_guess) or "", p_value, mark.scheme]
    doubts = as_text(" ".join(str(place + 1) for place in mark.doubtful_bytes))
    return _line([*cells, *map(str, mark.span), doubts, *last])


def _facts(entry: Entry) -> list[str]:
    """A mark has its own key and tokenizer, and a miss all that were tried."""
    if (checked := entry.checked) is None:
        return [""] * len(_COLUMNS_OF_FACTS)
    mark = entry.mark
    tried = [mark.key_id, mark.tokenizer] if mark else [" ".join(checked.key_ids), " ".join(checked.tokenizers)]
    facts = checked.text_sha256, *tried, " ".join(checked.models), checked.list_size, checked.list_sha256
    return [*(str(each or "") for each in facts), f"DISC {checked.version}"]


def csv_file(entries: Iterable[Entry]) -> str:
    return BYTE_ORDER_MARK + "".join(f"{line}\n" for line in [csv_head(), *map(csv_line, entries)])


def as_text(text: str) -> str:
    """An apostrophe goes before what would be taken for a formula, or be rewritten as a number or a date."""
    text = printable(text)
    if text.startswith("'") or (_looks_like_a_value(text) and not _FORMULA.match(text)):
        text = f"'{text}"
    return _FORMULA.sub("'", text)


def _looks_like_a_value(text: str) -> bool:
    if _SHOWN_AS_IT_IS.fullmatch(text):
        return False
    has_words = any(map(str.isalpha, _WORDS_IN_VALUES.sub("", text)))
    return bool(_CONSTANT.fullmatch(text)) or (any(map(str.isdigit, text)) and not has_words)


def _message(message: Message | None) -> str:
    return "" if message is None else as_text(str(to_json(message)))


def _line(cells: Sequence[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()
