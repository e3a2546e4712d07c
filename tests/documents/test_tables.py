import csv
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from disc.documents import limits
from tests.documents.making import read, texts

FIRST = 'She said, "The bridge is out; take the ferry."\n\nSo we did, and it rained all the way across the bay.'
SECOND = "Nobody, as far as we knew, had crossed in winter, and the ferryman did not mean to be the first."
ROWS = [["id", "essay"], ["1", FIRST], ["2", SECOND]]


def saved(rows, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(rows)
    return buffer.getvalue()


def cells(document, column):
    return {row.number: cell.text for row in document.parts for cell in row.cells if cell.column == column}


@pytest.mark.parametrize("name", ["essays.csv", "essays.txt", ""])
@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize(
    ("ending", "encoding"), [("\r\n", "utf-8-sig"), ("\n", "utf-16"), ("\r", "utf-8"), ("\r\r\n", "utf-8")]
)
def test_a_table_however_saved(name, delimiter, ending, encoding):
    text = saved(ROWS, delimiter=delimiter).replace("\r\n", ending)
    document = read(text.encode(encoding), name)
    assert (document.text, document.unit) == (text, "row")
    assert cells(document, "essay") == {1: "essay", 2: FIRST, 3: SECOND}


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("sep=#\r\n" + saved(ROWS, delimiter="#"), (2, 3)),
        ("Essays, spring term\r\n\r\n" + saved(ROWS, delimiter=";"), (4, 5)),
        ("Essays, spring term\r\n\r\n" + saved(ROWS), (4, 5)),
        (saved([["Essays", ""], ["", ""], *ROWS]), (4, 5)),
        (saved([ROWS[0], ROWS[1], [], ["", ""], ROWS[2]]), (2, 5)),
        (saved([["", "essay"], *ROWS[1:]]), (2, 3)),
        (saved([row[1:] for row in ROWS]), (2, 3)),
        (saved([row[1:] for row in ROWS], delimiter=";"), (2, 3)),
        (saved(ROWS, delimiter="^"), (2, 3)),
        (saved(ROWS, doublequote=False, escapechar="\\", quoting=csv.QUOTE_ALL), (2, 3)),
        (saved(ROWS, quoting=csv.QUOTE_ALL).replace('","', '", "'), (2, 3)),
    ],
    ids=range(11),
)
def test_rows_are_numbered_as_a_spreadsheet_shows_them(text, numbers):
    found = cells(read(text, "essays.csv"), "essay")
    assert {number: found.get(number) for number in numbers} == dict(zip(numbers, (FIRST, SECOND), strict=True))


def test_columns_without_headings_have_letters():
    assert cells(read(saved(ROWS[1:]), "a.csv"), "B") == {1: FIRST, 2: SECOND}


def test_one_column_of_sentences_is_not_cut_at_its_commas():
    assert cells(read(f"{SECOND}\nWell, no.\nYes, then, perhaps.\n", "a.csv"), "A")[1] == SECOND


def test_a_huge_cell_and_a_stray_quote():
    huge = "word " * 100_000
    document = read(f'id,essay\n1,"{huge}"\n2,"never closed\n3,last\n', "a.csv")
    assert cells(document, "essay") == {1: "essay", 2: huge, 3: '"never closed', 4: "last"}


@settings(max_examples=100, deadline=None)
@given(st.lists(st.lists(st.text('ab ,;"\n\r\\é😀', max_size=8), min_size=2, max_size=2), max_size=4))
def test_cells_are_what_the_csv_module_wrote(rows):
    document = read("sep=,\n" + saved(rows), "a.csv")
    found = [(row.number, cell) for row in document.parts for cell in row.cells]
    assert [(number, cell.text) for number, cell in found] == [
        (number, cell) for number, row in enumerate(rows, 1) for cell in row if cell.strip()
    ]
    for _, cell in found:
        sources = [document.text[cell.bounds[at] : cell.bounds[at + 1]] for at in range(len(cell.text))]
        assert sources == [character * (1 + (character == '"')) for character in cell.text]


@pytest.mark.parametrize("name", ["notes.txt", ""])
@pytest.mark.parametrize(
    "text",
    [
        f"Dear Ann, hello\n{SECOND.replace(',', '', 2)}\nYours, Bo\n",
        f"\tA title\n\t{SECOND}\n\t{SECOND}\n",
        f"1.\t{SECOND}\n2.\t{SECOND}\n",
        f'"Hello," she said.\n"Hello," he said. {SECOND}\n',
        "床前明月光,疑是地上霜。\n举头望明月,低头思故乡。\n",
        f"| Name | Story |\n|---|---|\n| Ann | {SECOND} |\n",
        f'{{"a": "b"}}\n{SECOND}\n{SECOND}\n',
    ],
    ids=range(7),
)
def test_prose_is_not_a_table(text, name):
    document = read(text, name)
    assert (document.text, document.unit) == (text, "paragraph")


def test_too_many_cells_are_read_as_one_text(monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 5)
    document = read(saved(ROWS), "a.csv")
    assert (document.text, document.parts) == (saved(ROWS), ())
    assert "over 5 cells" in document.notes[0]


@pytest.mark.parametrize("name", ["a.jsonl", ""])
def test_json_lines_give_each_string_under_its_path(name):
    chat = {"id": 7, "messages": [{"role": "user"}, {"content": FIRST}], "tags": [None, "a:b"]}
    document = read(f"{json.dumps(chat)}\r\n\r\nnot JSON\r\n{json.dumps({'text': SECOND})}", name)
    assert [(row.number, cell.column, cell.text) for row in document.parts for cell in row.cells] == [
        (1, "messages[0].role", "user"),
        (1, "messages[1].content", FIRST),
        (1, "tags[1]", "a:b"),
        (3, "", "not JSON"),
        (4, "text", SECOND),
    ]


@settings(max_examples=100, deadline=None)
@given(st.text(min_size=1), st.booleans())
def test_each_character_of_a_json_string_maps_to_its_escape(value, escaped):
    document = read(json.dumps({"text": value}, ensure_ascii=escaped), "a.jsonl")
    [[cell]] = [row.cells for row in document.parts]
    sources = [document.text[cell.bounds[at] : cell.bounds[at + 1]] for at in range(len(cell.text))]
    assert [json.loads(f'"{source}"') for source in sources] == list(cell.text) == list(value)


@pytest.mark.parametrize(("indent", "numbers"), [(None, (2, 3)), (2, (3, 6))])
def test_a_json_array_has_a_row_for_each_line(indent, numbers):
    records = ",\n".join(json.dumps({"text": each}, indent=indent) for each in (FIRST, SECOND))
    assert cells(read(f"[\n{records}\n]", "a.json"), "text") == dict(zip(numbers, (FIRST, SECOND), strict=True))


def test_a_comma_too_many_in_json():
    assert cells(read('{"text": "a,}\\nb",}', "a.jsonl"), "text") == {1: "a,}\nb"}


def test_json_nested_too_deeply_is_one_cell():
    deep = "[" * 100_000
    assert cells(read(f'{{"a": "b"}}\n{deep}', "a.jsonl"), "") == {2: deep}


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_paragraphs_of_plain_text(ending):
    document = read("\n\nOne,\nwrapped.\n \n\nTwo.".replace("\n", ending))
    assert texts(document) == [f"One,{ending}wrapped.", "Two."]
    assert texts(read(f"Title{ending}{SECOND * 3}")) == ["Title", SECOND * 3]


def test_a_stream_has_no_rows_but_a_table_whose_values_start_with_a_space_has():
    words = [" The", " old", " bridge", " closed", " in", " autumn"]
    assert read("\n".join(json.dumps({"response": word}) for word in words), "a.jsonl").parts == ()
    prompt = "Say which one word comes next in the story that follows."
    rows = "\n".join(json.dumps({"prompt": prompt, "completion": word}) for word in words)
    assert len(read(rows, "a.jsonl").parts) == 6
