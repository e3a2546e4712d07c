import subprocess
import sys

import pytest

import disc
from disc.models.presets import CHAT_MODEL
from tests.cli.command import KEY, records
from tests.support import GPT2, HUMAN, ROOT, toy_text


def test_keygen(run):
    first, second = run("keygen")[1].strip(), run("keygen")[1].strip()
    assert len(bytes.fromhex(first)) == 32
    assert first != second


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--message", "héllo"], "héllo"),
        (["--message", "11"], "11"),
        (["--message", "11", "--message-type", "integer"], 11),
        (["--message", "00ff", "--message-type", "bytes"], b"\0\xff"),
        (["--message", "11", "--scheme", "paper"], 11),
    ],
)
def test_generate_then_detect(run, model_folder, monkeypatch, options, message):
    monkeypatch.setenv("DISC_MODEL", str(model_folder))
    status, text, notes = run("generate", "Go", "--seed", 0, *options)
    assert (status, "reads back" in notes) == (0, True)
    scheme = "paper" if "paper" in options else "token"
    assert text == disc.Writer(KEY, model_folder).generate("Go", message, scheme=scheme, seed=0).text + "\n"

    status, output, _ = run("detect", "--json", stdin=text.encode())
    found = disc.Watermark(KEY, model_folder).detect(text)
    assert (status, found.message) == (0, message)
    assert records(output) == [{"source": "-"} | found.to_dict()]


def test_other_tokenizers_and_any_bit_count_are_tried_on_request(run, watermark):
    text = toy_text(watermark, 200, disc.PaperScheme(8), tokens=150, choices=3000).encode()
    chat_model_first = ["detect", "--model", CHAT_MODEL]
    assert run(*chat_model_first, "--other-tokenizer", GPT2, stdin=text)[0] == 1
    assert run(*chat_model_first, "--message-bits", "any", stdin=text)[0] == 1
    status, output, _ = run(*chat_model_first, "--other-tokenizer", GPT2, "--message-bits", "any", stdin=text)
    assert (status, "Message: 200" in output) == (0, True)
    assert "Found with: gpt2, paper scheme, 8 message bits." in output
    both = toy_text(watermark, "north", tokens=150, seed=1).encode() + b"\n\n" + text.strip()
    output = run("detect", "--model", GPT2, "--message-bits", "any", stdin=both)[1]
    assert all(words in output for words in ("north", "Message: 200", "gpt2, paper scheme, 8 message"))
    assert 'from 0 to 16, or "any"' in run("detect", "--message-bits", "many")[2]


def test_a_prompt_on_standard_input_and_warnings_on_standard_error(run, model_folder):
    options = ["--model", model_folder, "--max-new-tokens", 20, "--no-until-read", "--json"]
    status, output, notes = run("generate", "-m", "far too long for this", *options, stdin=b"Go\n")
    assert (status, records(output)[0]["readable"], notes.count("disc: warning")) == (3, False, 3)


def test_batches_go_on_after_a_bad_line(run, model_folder):
    lines = [
        '{"prompt": "A", "id": "x", "seed": 1}',
        "{oops",
        "",
        '{"prompt": "B", "message": 7, "seed": 2}',
        "[]",
        '{"id": 5}',
    ]
    status, output, errors = run(
        "generate", "--jsonl", "-m", "hi", "--model", model_folder, stdin="\r\n".join(lines).encode("utf-16")
    )
    assert status == 2
    assert ["error" in record for record in records(output)] == [False, True, False, True, True]
    assert "-:2: The line is not valid JSON" in errors

    status, output, _ = run("detect", "--jsonl", "--no-curves", stdin=output.encode())
    found = records(output)
    assert status == 2
    assert [(each.get("id"), each.get("message")) for each in found] == [
        ("x", "hi"),
        (None, None),
        (None, 7),
        (None, None),
        (5, None),
    ]
    assert "tokens" not in found[0]


def test_files_and_folders_go_on_after_a_bad_one(run, watermark, tmp_path):
    (tmp_path / "in/deep").mkdir(parents=True)
    (tmp_path / "in/a.pdf").write_bytes(b"%PDF-1.4")
    (tmp_path / "in/.hidden").write_bytes(bytes(50))
    (tmp_path / "in/deep/marked.txt").write_text(toy_text(watermark, "hello"))
    (tmp_path / "human.txt").write_text(HUMAN, encoding="utf-8")
    (tmp_path / "empty").mkdir()
    status, output, errors = run("detect", "missing.txt", "in", "empty", "human.txt")
    assert status == 2
    assert [line.split(": ")[1] for line in errors.splitlines() if line.startswith("disc")] == [
        "missing.txt",
        "in/a.pdf",
        "empty",
    ]
    assert "PDF is damaged" in errors
    assert "Message: hello" in output
    assert "human.txt: No watermark found" in output
    assert [run("detect", *names)[0] for names in (["human.txt"], ["in/deep"], ["human.txt", "in/deep"])] == [1, 0, 0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(run, watermark, tmp_path, encoding, line_end):
    text = "Café “title”\n\n" + toy_text(watermark, "hello").replace(" s", "\ns") + "\n\n"
    (tmp_path / "saved.txt").write_bytes(text.replace("\n", line_end).encode(encoding))
    [record] = records(run("detect", "saved.txt", "--json")[1])
    assert (record["message"], record["log10_p"]) == ("hello", watermark.detect(text).log10_p)


@pytest.mark.parametrize("content", [KEY.encode(), f"{KEY}\r\n".encode("utf-8-sig"), f"{KEY}\n".encode("utf-16")])
def test_key_files_as_people_save_them(run, watermark, monkeypatch, tmp_path, content):
    monkeypatch.setenv("DISC_KEY", "not this one")
    (tmp_path / "key").write_bytes(content)
    assert run("detect", "--key-file", "key", stdin=toy_text(watermark, 1, tokens=80).encode())[0] == 0


def test_control_characters_never_reach_the_terminal(run, watermark, tmp_path):
    (tmp_path / "a\x1b[2J.txt").write_text(toy_text(watermark, "\x1b[2J\r\x9b\u202e", tokens=300))
    for options in ([], ["--json"]):
        status, output, errors = run("detect", ".", "missing\x1b", *options)
        assert status == 2
        assert not set("\x1b\r\x9b\u202e") & set(output + errors.replace("\r", ""))
    assert "Message: \\x1b[2J\\r\\x9b\\u202e" in run("detect", ".")[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["detect", "--key-file", "hunter2"], "Cannot read the key file"),
        (["detect", "--key", "hunter2"], "DISC_KEY"),
        (["detect", "--jobs", "0"], "1 or more"),
        (["detect", "--csv", "--json"], "Give one of them"),
        (["detect", "--fpr", "2"], "between 0 and 1"),
        (["detect", "--model", "/no/such/folder"], "Could not load the tokenizer"),
        (["demo", "--key-file", "hunter2"], "Cannot read the key file"),
        (["generate", "Go"], "no message"),
        (["generate", "Go", "-m", "x" * 40], "40 bytes"),
        (["generate", "Go", "-m", "16", "--scheme", "paper"], "0 to 15"),
        (["generate", "Go", "-m", "xyz", "--message-type", "bytes"], "hex"),
        (["generate", "Go", "-m", "hi", "--model", "/no/such/folder"], "Could not load the model"),
        (["demo", "--port", "70000"], "65,535"),
        ([], "required"),
    ],
)
def test_errors_exit_with_2(run, arguments, words):
    status, output, errors = run(*arguments)
    assert (status, output) == (2, "")
    assert words in errors
    assert "hunter2" not in errors


def test_long_work_reports_progress(run, monkeypatch):
    monkeypatch.setattr("disc.cli.output._SECONDS_BETWEEN_LINES", -1)
    assert "2 of 3 texts done" in run("detect", "--jsonl", stdin=b'{"text": "a"}\n' * 3)[2]


def test_an_empty_batch_is_an_error(run):
    status, _, errors = run("detect", "--jsonl", stdin=b"\n")
    assert (status, "is empty" in errors) == (2, True)


def test_without_a_key(run, monkeypatch):
    monkeypatch.delenv("DISC_KEY")
    assert "disc keygen" in run("detect")[2]


def test_ten_megabytes_are_checked_and_more_are_refused(run):
    assert run("detect", stdin=b" " * 10 * 2**20)[0] == 1
    for size in (10 * 2**20 + 1, 30 * 2**20):
        status, _, errors = run("detect", stdin=b"a" * size)
        assert (status, "limit of 10 MB" in errors) == (2, True)


@pytest.mark.parametrize("arguments", [["--help"], ["generate", "--help"], ["detect", "--without-model"]])
def test_help_and_detect_load_neither_torch_nor_gradio(monkeypatch, arguments):
    monkeypatch.setenv("DISC_KEY", KEY)
    command = [sys.executable, "-X", "importtime", "-m", "disc", *arguments]
    result = subprocess.run(command, cwd=ROOT, input="Some text.", capture_output=True, text=True, check=False)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.stdout
    assert "disc.cli" in imported
    assert not imported & {"torch", "gradio", "transformers"}


def test_with_model_writes_and_reads(run, model_folder):
    options = ["--with-model", "--model", model_folder, "--json"]
    status, written, _ = run("generate", "Go", "-m", "hi", "--until-read", "--max-new-tokens", 5, "--seed", 0, *options)
    [written] = records(written)
    assert (status, written["readable"], written["turns"]) == (0, True, 1)
    [found] = records(run("detect", *options, stdin=written["text"].encode())[1])
    assert found == {"source": "-"} | disc.Reader(KEY, model_folder).detect(written["text"]).to_dict()
    assert found["log10_p"] == written["log10_p"] != disc.Watermark(KEY, GPT2).detect(written["text"]).log10_p
