"""Hostile files cost little and reach nothing."""

import select
import socket
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from disc.documents import limits
from disc.documents.refusals import Refusal
from tests.documents.making import archive, docx, lines, odt, paragraph, parsed, pdf, read
from tests.support import ROOT


def packed(piece, megabytes):
    packer = zlib.compressobj(1)
    block = piece * (2**20 // len(piece))
    return b"".join(packer.compress(block) for _ in range(megabytes)) + packer.flush()


@pytest.mark.parametrize(
    "data",
    [b"caf\xe9 " * 190, docx(paragraph("é" * 600)), pdf(lines(*["word " * 10] * 50))],
    ids=["text", "word", "pdf"],
)
def test_the_text_is_limited_as_utf8(data):
    with pytest.raises(ValueError, match=r"text is over the limit.*Split"):
        read(data, most_text_bytes=1000)


def test_a_text_at_the_limit_reads_in_any_width():
    assert read(("a" * 1000).encode("utf-32"), most_text_bytes=1000).text == "a" * 1000


def test_the_files_size(monkeypatch):
    monkeypatch.setattr(limits, "MOST_FILE_BYTES", 100)
    with pytest.raises(ValueError, match="file is over the limit"):
        read(pdf(lines("words")))


def test_pages():
    with pytest.raises(ValueError, match="limit of 1,000 pages"):
        read(pdf(*[""] * 1001))


def test_a_zip_bomb():
    with pytest.raises(ValueError, match="limit of 100 MB when unpacked"):
        read(archive({"word/document.xml": bytes(limits.MOST_UNPACKED_BYTES + 1)}))


def test_a_stream_bomb_meets_the_limit_on_memory(monkeypatch):
    monkeypatch.setattr(limits, "MOST_MEMORY_BYTES", 200 << 20)
    with pytest.raises(ValueError, match="memory"):
        read(pdf(packed(b" ", 400)))


def test_a_slow_file_is_stopped_and_leaves_no_process(monkeypatch):
    monkeypatch.setattr(limits, "MOST_SECONDS", 0.2)
    before = psutil.Process().children()
    with pytest.raises(ValueError, match=r"limit of 0\.2 seconds"):
        read(pdf(*[packed(b"q Q ", 10)] * 200))
    assert set(psutil.Process().children()) <= set(before)


def test_entities_are_not_expanded():
    levels = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(10))
    with pytest.raises(ValueError, match=r"XML.*expand"):
        read(docx(paragraph("&e10;"), f'<!DOCTYPE d [<!ENTITY e0 "ha">{levels}]>'))


def test_deep_nesting():
    with pytest.raises(ValueError, match="nested too deeply"):
        read(odt("<text:span>" * 50_000 + "</text:span>" * 50_000))
    with pytest.raises(ValueError, match="nested too deeply"):
        read("From: a\nContent-Type: message/rfc822\n\n" * 5000)


def test_files_inside_files():
    wrapper = "From: a\nContent-Type: application/octet-stream\n\n"
    assert read(wrapper * 5 + "words").text == "words"
    with pytest.raises(ValueError, match="inside more than 5 files"):
        read(wrapper * 6 + "words")


def test_nothing_is_fetched(tmp_path):
    secret = tmp_path / "secret.txt"
    secret.write_text("secret")
    with socket.create_server(("127.0.0.1", 0)) as server:
        for address in (secret.as_uri(), f"http://127.0.0.1:{server.getsockname()[1]}/"):
            with pytest.raises(ValueError, match="entities"):
                read(docx(paragraph("&e;"), f'<!DOCTYPE d [<!ENTITY e SYSTEM "{address}">]>'))
            script = f"/OpenAction<</S/JavaScript/JS(app.launchURL('{address}'))/Next<</S/URI/URI({address})>>>>"
            harmless = [
                docx(paragraph("words") + '<w:altChunk r:id="outside"/>', outside=address),
                odt("<text:p>words</text:p>", prolog=f'<!DOCTYPE d SYSTEM "{address}">'),
                f'<!DOCTYPE html SYSTEM "{address}"><iframe src="{address}"></iframe><img src="{address}">words',
                pdf(lines("words"), catalog_entries=script),
            ]
            assert [read(data).text for data in harmless] == ["words"] * 4
        assert select.select([server], [], [], 0)[0] == []


def test_no_module_is_loaded_from_the_documents_folder(tmp_path, monkeypatch):
    for name in ("json", "lxml", "webencodings"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend("")
    assert read("<html>words").text == "words"


def test_threads_read_at_the_same_time():
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda number: read(pdf(lines(f"Essay {number} of many."))).text, range(4))
        assert list(found) == [f"Essay {number} of many." for number in range(4)]


def test_plain_text_loads_no_parser():
    program = """
import io, sys
import disc
before = set(sys.modules)
from disc.documents.read import read_document
read_document(io.BytesIO("café".encode()), "a.txt", most_text_bytes=99)
print(*set(sys.modules) - before)
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert "disc.documents.table" in loaded
    assert not {"lxml", "pypdfium2", "charset_normalizer", "psutil", "email.policy"} & set(loaded)


@pytest.mark.parametrize(
    "data", [docx(paragraph("words")), odt("<text:p>words</text:p>"), pdf(lines("some", "words"))], ids=range(3)
)
def test_damage_anywhere_gives_text_or_a_refusal(data):
    outcomes = set()
    for place in range(8, len(data), 3):
        try:
            outcomes.add(bool(parsed(data[:place] + b"\xfe" + data[place + 1 :]).text.strip()))
        except Refusal:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
