"""The command line with no options, its keys, and what it says of a text."""

import json
import subprocess
import sys

import pytest

import disc
from disc.models.presets import CHAT_MODEL
from disc.web import examples
from disc.web.host import DEMO_KEY
from tests.cli.command import KEY, records
from tests.support import GPT2, ROOT, toy_text

STRONG = "5f0c6a8e41d27b93"


@pytest.fixture
def generate(run, model_folder):
    return lambda *more, **named: run("generate", "--model", model_folder, "--seed", 0, *more, **named)


def test_with_no_options_both_tokenizers_are_tried(run_as_typed, monkeypatch):
    monkeypatch.setenv("DISC_KEY", DEMO_KEY)
    by_gpt2 = toy_text(disc.Watermark(DEMO_KEY, GPT2), examples.MESSAGES["token"])
    for text, tokenizer in ((examples.texts()["token"], CHAT_MODEL), (by_gpt2, GPT2)):
        [found] = records(run_as_typed("detect", "--without-model", "--json", stdin=text.encode())[1])
        assert (found["message"], found["tokenizer"]) == (examples.MESSAGES["token"], tokenizer)


@pytest.mark.slow
def test_the_model_reads_by_default_and_a_converted_one_needs_no_torch(run_as_typed, llama_folder, conversions):
    text = run_as_typed("generate", "Go", "-m", "hi", "--model", llama_folder, "--max-new-tokens", 20)[1]
    command = [sys.executable, "-X", "importtime", "-m", "disc", "detect", "--model", llama_folder, "--json"]
    result = subprocess.run(command, cwd=ROOT, input=text, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    [found] = records(result.stdout)
    assert (found["message"], found["checked"]["models"]) == ("hi", [llama_folder])
    assert imported & {"onnxruntime", "torch", "transformers"} == {"onnxruntime"}


def test_a_model_without_weights_is_an_error_only_if_it_was_asked_for(run_as_typed, tokenizer, watermark, tmp_path):
    tokenizer.save_pretrained(tmp_path / "bare")
    arguments, text = ["detect", "--model", tmp_path / "bare"], toy_text(watermark, "hi").encode()
    status, _, notes = run_as_typed(*arguments, stdin=text)
    assert (status, "checked without the model" in notes) == (0, True)
    assert run_as_typed(*arguments, "--with-model", stdin=text)[0] == 2


def test_a_batch_exits_with_3_if_a_message_is_lost_and_with_2_after_an_error(generate):
    good, lost = '{"prompt": "Go"}', '{"prompt": "Go", "max_new_tokens": 3, "until_read": false}'
    batches = ([good], [good, lost], [lost, "{}"])
    flags = ["--jsonl", "-m", "hi", "--max-new-tokens", 10, "--without-model"]
    assert [generate(*flags, stdin="\n".join(lines).encode())[0] for lines in batches] == [0, 3, 2]


def test_the_summary_says_that_a_limit_ended_the_text(generate):
    assert "It is the model's own. The limit on its length ended it" in generate("Go", "-m", "hi")[2]
    assert "choose the id scheme" in generate("Go", "-m", "x" * 33)[2]


def test_of_two_key_files_the_first_writes_and_is_read_as_the_current_one(run, generate, tmp_path):
    (tmp_path / "new").write_text(f"{STRONG}\n")
    (tmp_path / "old").write_text("the key of last year\n")
    keys = ["--key-file", "new", "--key-file", "old"]
    _, text, notes = generate("Go", "-m", "hi", "--without-model", *keys)
    assert ("The first is the one in use" in notes, "easy to guess" in notes) == (True, False)
    assert disc.Watermark(STRONG, GPT2).detect(text).message == "hi"
    assert "Found with key 1 of the 2 given" in run("detect", *keys, stdin=text.encode())[1]


def test_a_weak_key_gets_one_warning(generate, monkeypatch, recwarn):
    monkeypatch.setenv("DISC_KEY", "1234")
    notes = generate("Go", "-m", "hi", "--max-new-tokens", 3, "--no-until-read")[2]
    assert (notes.count("easy to guess"), "1234" in notes, "guess" in str([each.message for each in recwarn])) == (
        1,
        False,
        False,
    )


def test_a_text_that_the_library_wrote_with_a_key_files_line_break_reads(run, monkeypatch, tmp_path):
    [entry] = json.loads((ROOT / "tests/frozen/format-1-key-file.json").read_text(encoding="utf-8"))
    (tmp_path / "my.key").write_text(entry["key"])
    monkeypatch.setenv("DISC_KEY_FILE", "my.key")
    assert f"Message: {entry['message']}" in run("detect", stdin=entry["text"].encode())[1]


@pytest.mark.parametrize(
    ("flags", "variables", "key"),
    [
        ("", {}, KEY),
        ("--host localhost", {}, KEY),
        ("--host ::1", {"DISC_KEY_FILE": "my.key"}, STRONG),
        ("--host 0.0.0.0", {}, None),
        ("--host 0.0.0.0", {"DISC_KEY_FILE": "my.key"}, None),
        ("", {"GRADIO_SERVER_NAME": "0.0.0.0"}, None),
        ("", {"GRADIO_SHARE": "True"}, None),
        ("--host 0.0.0.0 --key-from-environment", {}, KEY),
        ("--host 0.0.0.0 --key-file my.key", {}, STRONG),
    ],
)
def test_beyond_loopback_the_page_takes_a_key_only_if_asked(run, monkeypatch, tmp_path, flags, variables, key):
    (tmp_path / "my.key").write_text(STRONG)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    hosts = []
    monkeypatch.setattr("disc.web.launch", lambda host, **_: hosts.append(host))  # No server is started.
    monkeypatch.setattr("disc.web._share_free_memory", lambda: None)
    status, _, notes = run("demo", *flags.split())
    assert (status, hosts[0].own_key) == (0, key)
    assert ("is not used" in notes, "stands for the public demo key" in notes) == (key is None, key is None)
