import pytest

from disc.documents.id_list import read_list

NAMES = ["Ada Lovelace", "Ben Okri"]


@pytest.mark.parametrize(
    ("name", "text", "column", "entries"),
    [
        ("class.txt", "Ada Lovelace\r\n\r\nBen Okri\r\n", None, NAMES),
        ("class.txt", "Name\rAda Lovelace\rBen Okri", None, NAMES),
        ("class.txt", "Name", None, ["Name"]),
        ("class.txt", "Lovelace, Ada\nOkri, Ben\n", None, ["Lovelace, Ada", "Okri, Ben"]),
        ("class.csv", "Lovelace, Ada\nOkri, Ben\n", None, ["Lovelace, Ada", "Okri, Ben"]),
        ("class.csv", 'Student\n"Lovelace, Ada"\n"Okri, Ben"\n', None, ["Lovelace, Ada", "Okri, Ben"]),
        ("class.csv", "Schüler\nAda Lovelace\nBen Okri\n", "schüler", NAMES),
        ("class.csv", "no,Full name\n1,Ada Lovelace\n2,\n3,Ben Okri\n", "full name", NAMES),
        ("class.csv", "no;Full name\n1;Ada Lovelace\n3;Ben Okri\n", "b", NAMES),
        ("class.csv", "sep=;\n1;Ada Lovelace\n3;Ben Okri\n", "2", NAMES),
        ("class.csv", "Class 7b,,\n,,\nno,name,mark\n1,Ada Lovelace,A\n2,Ben Okri,B\n", "name", NAMES),
        ("class.txt", "Ada Lovelace\tada@example.org\nBen Okri\tben@example.org\n", "A", NAMES),
        ("class.csv", "Ada Lovelace,student\nBen Okri,student\n", "1", NAMES),
        ("class.csv", "1,Ada Lovelace\n2,Ben Okri\n", "1", ["1", "2"]),
        ("class.csv", "id,name\n007,Ada Lovelace\n008,Ben Okri\n", None, ["007", NAMES[0], "008", NAMES[1]]),
        ("ids.csv", "urn:user:1\nurn:user:2\nurn:user:3\n", None, ["urn:user:1", "urn:user:2", "urn:user:3"]),
        ("class.csv", "\n \n", "name", []),
    ],
)
def test_a_list_as_people_save_it(name, text, column, entries):
    assert read_list(text, name, column).entries == entries


def test_each_guess_is_told():
    notes = read_list("id,name\n1,Ada\n2,Ben\n", "class.csv").notes("choose it")
    assert ("“id” was taken for a heading" in notes[0], "2 columns" in notes[1]) == (True, True)
    assert read_list("id,name\n1,Ada\n2,Ben\n", "class.csv", "name").notes("choose it") == []


def test_a_missing_column_is_refused_with_those_that_there_are():
    with pytest.raises(ValueError, match=r"no column 'mail'.*A \(id\), B \(name\)"):
        read_list("id,name\n1,Ada\n", "class.csv", "mail")
