"""A ZIP archive as a folder."""

import io
import struct
import tracemalloc
import zipfile

import pytest

from disc.batch.folders import files_in_archive
from disc.documents import limits
from tests.documents.making import archive, docx, odt, paragraph, xlsx


def contents(data, encoding=None, most_files=100):
    """Each file's bytes or its error, by its path."""

    def content(member):
        try:
            return member.open(io.BytesIO(data)).read()
        except ValueError as error:
            return str(error)

    return [(each.path, content(each)) for each in files_in_archive(io.BytesIO(data), encoding, most_files)[0]]


def test_files_keep_their_names_also_in_an_inner_archive():
    essay = docx(paragraph("words"))
    data = archive({"Bo/": "", "Bo/all.zip": archive({"a/b.txt": "two"}), "Al\\é.txt": "one", "doc.zip": essay})
    assert contents(data) == [("Al/é.txt", b"one"), ("Bo/all.zip/a/b.txt", b"two"), ("doc.zip", essay)]


@pytest.mark.parametrize("data", [docx(""), odt(""), xlsx({}), b"PK, he said.", archive({"a": "b"})[:-9]], ids=range(5))
def test_a_document_or_a_broken_archive_is_no_folder(data):
    assert files_in_archive(io.BytesIO(data), None, 9) is None


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_two_files_of_one_name_are_both_there():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        file.writestr("content.xml", "one")
        file.writestr("content.xml", "two")
    assert contents(buffer.getvalue()) == [("content.xml", b"one"), ("content.xml", b"two")]


@pytest.mark.parametrize(("written_in", "told"), [("utf-8", None), ("cp866", "cp866")])
def test_names_that_do_not_say_their_encoding(written_in, told):
    name = "Зоя".encode(written_in)
    assert contents(archive({"@" * len(name): "x"}).replace(b"@" * len(name), name), told) == [("Зоя", b"x")]


def test_hidden_files_and_clutter_are_left_out():
    data = archive({"__MACOSX/._a.txt": "x", ".git/HEAD": "x", "Thumbs.db": "x", "../a.txt": "x", "./b.txt": "x"})
    kept, left_out = files_in_archive(io.BytesIO(data), None, 9)
    assert ([each.path for each in kept], len(left_out)) == (["../a.txt", "./b.txt"], 3)
    assert "holds no files" in contents(archive({"Thumbs.db": "x"}))[0][1]
    assert "holds no files" in contents(archive({}))[0][1]


def test_a_bad_file_spoils_only_itself():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        file.writestr("bzip2", "words", zipfile.ZIP_BZIP2)
        file.writestr("damaged", "DAMAGED")
        file.writestr("good", "words")
        file.writestr("locked", "words")
        file.getinfo("locked").flag_bits |= 1
    found = dict(contents(buffer.getvalue().replace(b"DAMAGED", b"CHANGED")))
    assert found.pop("good") == b"words"
    for name, words in {"bzip2": "method", "damaged": "damaged", "locked": "password"}.items():
        assert words in found[name]


def test_the_limit_on_count_names_where_it_stopped():
    *kept, (path, error) = contents(archive(dict.fromkeys("abcd", "x")), most_files=2)
    assert ([name for name, _ in kept], path) == (["a", "b"], "")
    assert "Only 2 of its 4 files were checked, and none from c on" in error


def test_the_limit_on_size_holds_for_all_levels_together(monkeypatch):
    inner = archive({"a": bytes(600)})
    monkeypatch.setattr(limits, "MOST_ARCHIVE_BYTES", 1000 + 2 * len(inner))
    (_, first), (_, second) = contents(archive({"1.zip": inner, "2.zip": inner}))
    assert (first, "over the limit" in second) == (bytes(600), True)


def test_the_limit_on_nesting():
    data = archive({"a": "x"})
    for _ in range(limits.DEEPEST_ARCHIVE - 1):
        data = archive({"in.zip": data})
    assert contents(data) == [("in.zip/in.zip/a", b"x")]
    assert "opened 3 deep" in contents(archive({"in.zip": data}))[0][1]


def declaring(size, data):
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


def long_list():
    data = archive({"a": ""})
    start, end = data.index(b"PK\x01\x02"), data.index(b"PK\x05\x06")
    entries = data[start:end] * 100_000
    return data[:start] + entries + data[end : end + 12] + struct.pack("<I", len(entries)) + data[end + 16 :]


def test_hostile_archives_take_little_memory():
    bomb = archive({"a": bytes(20 << 20)})
    hostile = archive({"1.zip": declaring(9, bomb), "2.zip": declaring(2**31, bomb)}), long_list()
    tracemalloc.start()
    try:
        (_, understated), (_, large) = contents(hostile[0])
        assert files_in_archive(io.BytesIO(hostile[1]), None, 9) is None
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert ("damaged" in understated, "over the limit of 100 MB" in large, peak < 8 << 20) == (True, True, True)
