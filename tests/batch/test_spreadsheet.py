import pytest

from disc.batch.results import Entry
from disc.batch.spreadsheet import as_text, csv_file
from disc.result import Mark
from tests.batch.tables import csv_records


@pytest.mark.parametrize(
    "text",
    [
        *["=1+1", "+1", "-2", "@SUM(A1)", "  =1", "＝1", '"=1', "'quoted"],
        *["007", "123456789012", "1e5", "1.50", "1/2", "12:30", "3 pm", "SEPT2", "1 March", "50%", "TRUE", "#N/A"],
    ],
)
def test_formulas_and_values_get_an_apostrophe(text):
    assert as_text(text) == f"'{text}"


@pytest.mark.parametrize("text", ["north", "Zoë", "11", "0", "user-42", "1.txt", "row 3", "may", "a=b", ""])
def test_other_text_stays_as_it_is(text):
    assert as_text(text) == text


def test_no_other_separator_starts_a_formula():
    assert as_text("a;=1\t=2\r\n=3\x1b") == "a;'=1\\t=2\\r\\n=3\\x1b"


def test_a_guess_is_not_in_the_column_of_messages():
    marks = [Mark(2**70, 2**70, (), "token", (0, 9), -900), Mark(None, "=é,", (0, 2), "token", (9, 20), -4)]
    entries = [Entry("=a.txt", mark.outcome, "page 1", mark.log10_p, mark, ("-a note",)) for mark in marks]
    content = csv_file([*entries, Entry("b", "error", notes=("Damaged.",))]).encode()
    assert content.startswith(b"\xef\xbb\xbfsource,")
    sure, unsure, failed = csv_records(content)
    assert (sure["source"], sure["message"], sure["notes"]) == ("'=a.txt", f"'{2**70}", "'-a note")
    assert float(sure["p_value"]) == 1e-300
    assert (unsure["message"], unsure["best_guess"], unsure["doubtful_bytes"]) == ("", "'=é,", "'1 3")
    assert (failed["outcome"], failed["p_value"], failed["notes"]) == ("error", "", "Damaged.")
