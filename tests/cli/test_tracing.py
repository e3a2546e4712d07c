"""Lists, old keys and reports on the command line."""

import csv
import hashlib
from pathlib import Path

import pytest

from disc.core.keys import root_secret
from tests.cli.command import KEY, records
from tests.support import GPT2, HOSTILE, HUMAN, toy_text

FINGERPRINT = root_secret(KEY).fingerprint()


@pytest.fixture
def leak(run, watermark):
    Path("leak.txt").write_text(toy_text(watermark, "Chloé Martin", "id", 50), encoding="utf-8")
    Path("class.csv").write_bytes("no;name\r\n1;Ben Okri\r\n2;Chloé Martin\r\n\r\n2;Chloé Martin\r\n".encode("utf-16"))
    return "detect", "leak.txt", "--among", "class.csv", "--column", "name"


def test_generate_then_name(run, model_folder, monkeypatch):
    monkeypatch.setenv("DISC_MODEL", str(model_folder))
    name = "0f8fad5b-d9cb-469f-a165-70867728950e"
    _, text, notes = run(
        "generate", "Go", "-m", name, "--scheme", "id", "--list-size", 2, "--max-new-tokens", 40, "--seed", 0
    )
    Path("ids.txt").write_text(f"someone\n{name}\n")
    assert "reads back" in notes
    for more in ([], ["--with-model"]):
        status, output, _ = run("detect", "--among", "ids.txt", *more, stdin=text.encode())
        assert (status, f"Written for: {name}" in output) == (0, True)
        assert f"2 ids, SHA-256 {hashlib.sha256(Path('ids.txt').read_bytes()).hexdigest()}" in output


def test_each_form_of_the_result_says_what_was_checked(run, leak):
    digest = hashlib.sha256(Path("leak.txt").read_bytes()).hexdigest()
    assert all(each in run(*leak)[1] for each in ("Chloé Martin", digest, FINGERPRINT, GPT2, "2 ids"))
    [record] = records(run(*leak, "--json")[1])
    assert (record["message"], record["key_id"], record["checked"]["text_sha256"]) == (
        "Chloé Martin",
        FINGERPRINT,
        digest,
    )
    [row] = csv.DictReader(run(*leak, "--csv")[1].splitlines())
    assert (row["text_sha256"], row["key_id"], row["tokenizer"], row["list_size"]) == (digest, FINGERPRINT, GPT2, "2")


def test_a_miss_names_the_tokenizer_and_the_missing_list(run, leak, monkeypatch):
    monkeypatch.delenv("DISC_MODEL")
    status, output, notes = run("detect", "leak.txt")
    assert status == 1
    assert all(words in output for words in ("Tokenizer: HuggingFaceTB/SmolLM2-360M-Instruct and", "needs its list"))
    assert "pass --model" in notes
    assert run("detect", "leak.txt", "--model", GPT2)[2] == ""


@pytest.mark.parametrize("order", [1, -1])
def test_every_key_file_is_tried(run, leak, order):
    Path("new").write_text("a newer key")
    Path("old").write_text(KEY)
    status, output, _ = run(*leak, *(word for name in ["new", "old"][::order] for word in ("--key-file", name)))
    assert (status, f"of the 2 given, whose fingerprint is {FINGERPRINT}" in output) == (0, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--among", "missing.txt"], "--among: missing.txt: No such file"),
        (["--among", "empty.txt"], "list of ids is empty"),
        (["--among", "class.csv", "--column", "mail"], "no column 'mail'"),
        (["--column", "name"], "Add --among"),
        (["--scheme", "id"], "with --among FILE"),
        (["--report", "class.csv"], "ends in .html"),
        (["--report", "nowhere/report.html"], "--report: nowhere"),
        (["essay.html", "--report", "essay.html"], "would overwrite"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_lost(run, leak, options, words):
    Path("empty.txt").write_text("\n \n")
    Path("essay.html").write_text("<p>An essay.</p>")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, output, error = run("detect", "leak.txt", *options)
    assert (status, output, words in error) == (2, "", True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_report_has_each_verdict_and_neither_the_key_nor_another_id(run, leak):
    Path("essay.txt").write_text(f"{HUMAN[:500]} {HOSTILE}")
    status, output, _ = run(*leak[:2], "essay.txt", "missing.txt", *leak[2:], "--report", "report.html")
    report = Path("report.html").read_text(encoding="utf-8")
    assert (status, "Chloé Martin" in output) == (2, True)
    wanted = [
        "<bdi>Chloé Martin",
        "No watermark found",
        "Not checked",
        FINGERPRINT,
        "does and does not prove",
        "2 texts checked",
    ]
    assert [each for each in [*wanted, Path("leak.txt").read_text()[-200:-40]] if each not in report] == []
    assert [each for each in (KEY, "Ben Okri", "<img src=x") if each in report] == []
