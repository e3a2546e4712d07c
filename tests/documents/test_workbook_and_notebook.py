import json

import pytest

from disc.batch.checks import checks_of
from disc.documents import unchecked
from tests.documents.making import FILES, parsed, read, texts, xlsx
from tests.support import HUMAN, answer, toy_text


def cells(document):
    found = [(row.sheet, row.number, cell) for row in document.parts for cell in row.cells]
    assert all(document.text[cell.bounds[0] : cell.bounds[-1]] == cell.text for *_, cell in found)
    return [(sheet, number, cell.column, cell.text) for sheet, number, cell in found]


def test_what_libreoffice_saves():
    assert cells(read((FILES / "answers.xlsx").read_bytes()))[-4:] == [
        ("", 4, "Timestamp", "2026-03-01 09:30:00"),
        ("", 4, "Name", "Zoë"),
        ("", 4, "Score", "7"),
        ("", 4, "Answer", 'She said "no".\n\nIt rained.'),
    ]


def test_each_sheet_counts_its_own_rows(watermark):
    head, essay = ["Name", "Essay"], toy_text(watermark, "hi", tokens=60)
    document = read(xlsx({"Empty": [], "A": [head, ["Al", HUMAN[:200]]], "B": [[], head, ["Bo", essay]]}))

    def results(each_row):
        checks = checks_of("", document, each_row=each_row)
        return [check.run(lambda asked: answer(watermark, asked)) for check in checks]

    [whole] = results(False)
    assert (whole.found.message, whole.place(0)) == ("hi", "sheet “B”, row 3, column “Essay”")
    assert whole.to_dict()["marks"][0]["sheet"] == "B"
    assert [(each.row_name, each.found.message) for each in results(True)] == [
        ("row 2 (sheet “A”, Name: Al)", None),
        ("row 3 (sheet “B”, Name: Bo)", "hi"),
    ]


@pytest.mark.parametrize(
    ("member", "note"),
    [
        ("xl/media/image1.png", unchecked.pictures()),
        ("xl/comments1.xml", unchecked.COMMENTS),
        ("xl/drawings/drawing1.xml", unchecked.OBJECTS),
    ],
)
def test_a_workbook_names_what_lies_beside_its_cells(member, note):
    assert parsed(xlsx({"A": [["words"]]}, {member: "<shape><t>words</t></shape>"})).notes == (note,)


def test_a_workbook_is_limited():
    with pytest.raises(ValueError, match="text is over the limit"):
        read(xlsx({"A": [["x" * 600]], "B": [["x" * 600]]}), most_text_bytes=1000)
    corners = '<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(ValueError, match="too far apart"):
        read(xlsx({"A": corners}))


def notebook(*cells):
    return json.dumps({"nbformat_minor": 5, "cells": [{"cell_type": "code", **cell} for cell in cells]}, indent=1)


def test_a_notebook_gives_sources_and_outputs_by_cell():
    printed = [{"text": ["The", " old"]}, {"text": " bridge"}]
    shown = {"data": {"text/plain": ["<Markdown object>"], "text/markdown": ["# It\n", "closed"]}}
    document = parsed(notebook({"source": ["a\n", "b"]}, {"source": []}, {"source": "c", "outputs": [*printed, shown]}))
    assert (texts(document), document.notes) == (["a\nb", "c\n\nThe old bridge\n\n# It\nclosed"], ())
    assert [number for _, number, _, _ in cells(document)] == [1, 3, 3, 3]


def test_a_notebook_names_its_pictures_and_widgets():
    outputs = [{"data": {"image/png": "AAAA"}}, {"data": {"application/javascript": "show()"}}]
    document = parsed(notebook({"source": "plot()", "outputs": outputs}))
    assert (document.text, document.notes) == ("plot()", (unchecked.pictures(), unchecked.OBJECTS))


@pytest.mark.parametrize("data", [notebook({"source": "words"})[:-9], '{"cells": [7]}', '{"metadata": "words"}'])
def test_a_damaged_notebook_is_read_as_text(data):
    document = parsed(data, "a.ipynb")
    assert (document.text, "read as plain text" in document.notes[0]) == (data, True)
