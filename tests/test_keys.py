"""One key file is one key, however it is read; and a weak key gets a warning."""

import json
import math
import warnings

import pytest

import disc
from disc import environment
from disc.core.keys import WeakKeyWarning, root_secret
from disc.core.prf import RootSecret
from tests.support import GPT2, HUMAN, ROOT, tiny_model, toy_text

KEY = "5f0c6a8e41d27b93"
SAVED = [f"{KEY}\n".encode(), f"{KEY}\r\n".encode(), f"{KEY}\r\n".encode("utf-8-sig"), f"{KEY}\r\n".encode("utf-16")]


@pytest.mark.parametrize("content", SAVED)
def test_a_key_file_is_one_key_as_text_as_bytes_and_by_its_path(tmp_path, content):
    (path := tmp_path / "my.key").write_bytes(content)
    text = path.read_text("utf-16" if b"\0" in content else "utf-8")
    for key in (text, content, environment.read_key_file(str(path), "")):
        assert root_secret(key) == root_secret(KEY)


def test_what_a_release_wrote_with_the_line_break_reads_under_the_keys_one_name():
    [entry] = json.loads((ROOT / "tests/frozen/format-1-key-file.json").read_text(encoding="utf-8"))
    trimmed = disc.Watermark(entry["key"].strip()).detect(entry["text"])
    assert not trimmed
    for key in (entry["key"], entry["key"].encode(), entry["key"].replace("\n", "\r\n")):
        found = disc.Watermark(key).detect(entry["text"])
        assert (found.message, found.key_id, found.checked.key_ids) == (
            entry["message"],
            trimmed.key_id,
            (trimmed.key_id,),
        )


def test_the_second_spelling_is_paid_for():
    text = toy_text(disc.Watermark(KEY, GPT2), "hi", tokens=80)
    alone, both = (disc.Watermark(key, GPT2).detect(text).log10_p for key in (KEY, f"{KEY}\n"))
    assert both - alone == pytest.approx(-math.log10(0.75))
    assert not disc.Watermark(f"{KEY}\n", GPT2).detect(HUMAN[:600])


@pytest.mark.parametrize("key", [b"\n\x80random\x00 ", b" \x01\x02\x03\n", b"\n"])
def test_every_byte_of_a_binary_key_counts(key):
    assert (root_secret(key), root_secret(key).untrimmed) == (RootSecret(key), ())


def test_the_environment_gives_a_file_before_a_key(monkeypatch, tmp_path):
    (tmp_path / "my.key").write_text(KEY)
    for file, key, expected in [(" ", "", None), ("", "other\n", "other"), (tmp_path / "my.key", "other", KEY)]:
        monkeypatch.setenv("DISC_KEY_FILE", str(file))
        monkeypatch.setenv("DISC_KEY", key)
        assert environment.key() == expected
    monkeypatch.setenv("DISC_KEY_FILE", "missing")
    with pytest.raises(OSError, match="given to DISC_KEY_FILE"):
        environment.key()


@pytest.mark.parametrize(
    ("key", "is_weak"), [("1234", True), ("ab" * 20, True), (f"1234{' ' * 20}", True), (KEY, False)]
)
def test_writing_with_a_weak_key_warns_and_reading_does_not(tokenizer, key, is_weak):
    with warnings.catch_warnings(record=True, action="always", category=WeakKeyWarning) as said:
        disc.Watermark(key, GPT2).detect("Some text")
        disc.Watermark(key, GPT2).embed("hi")
        disc.Writer(key, tiny_model(), tokenizer=tokenizer)
    ours = [each for each in said if each.category is WeakKeyWarning]
    assert [(each.filename, key in str(each.message)) for each in ours] == [(__file__, False)] * 2 * is_weak
