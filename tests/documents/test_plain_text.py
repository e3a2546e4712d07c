import codecs
import gzip
import io
import zipfile

import numpy as np
import pytest

from disc.documents.encodings import decode_text, read_text

TEXT = "“Café”, she said – twice.\r\nSecond line."


def archive(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        file.writestr(name, "content")
    return buffer.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert decode_text(TEXT.encode(encoding)) == TEXT


def test_big_endian_with_a_mark():
    assert decode_text(codecs.BOM_UTF16_BE + "Привет".encode("utf-16-be")) == "Привет"


def test_utf8_cut_inside_a_character_stays_utf8():
    assert decode_text((TEXT + "é").encode()[:-1]) == TEXT + "\ufffd"


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b"%PDF-1.7\nplain looking", "a PDF"),
        (b"{\\rtf1 words}", "RTF"),
        (archive("word/document.xml"), "a Word document"),
        (archive("notes.txt"), "ZIP"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Word"),
        (b"\x89PNG\r\n", "PNG.*OCR"),
        (gzip.compress(b"words", mtime=0), "gzip"),
        (bytes(100), "binary"),
        (np.random.default_rng(0).bytes(2000), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named(data, kind):
    with pytest.raises(ValueError, match=f"{kind}.*paste the text"):
        decode_text(data)


def test_the_size_limit():
    assert read_text(io.BytesIO(b"a" * 2**20), 2**20) == "a" * 2**20
    with pytest.raises(ValueError, match="limit of 1 MB"):
        read_text(io.BytesIO(b"a" * (2**20 + 1)), 2**20)
