"""The flags and exit statuses of `disc` as released."""

import os
import subprocess
import sys

import pytest

from disc.cli import _parser, main
from tests.support import HUMAN, ROOT, toy_text

# flag: (its default, a value as typed or None for a switch, that value as parsed)
KEY_AND_MODEL = {"--key-file": ([], "my.key", ["my.key"]), "--model": (None, "gpt2", "gpt2")}
KEY_AND_MODEL |= {"--engine": (None, "onnx", "onnx")}
SWITCH = (False, None, True)
SHARED = KEY_AND_MODEL | {"--message-bits": (4, "8", 8), "--json": SWITCH, "--jsonl": SWITCH}
SHARED |= {"--with-model": (None, None, True)}
FLAGS = {
    "generate": SHARED
    | {
        "--message": (None, "007", "007"),
        "--message-type": (None, "bytes", "bytes"),
        "--scheme": ("token", "paper", "paper"),
        "--max-new-tokens": (None, "30", 30),
        "--min-new-tokens": (None, "30", 30),
        "--until-read": (None, None, True),
        "--temperature": (None, "0.7", 0.7),
        "--top-k": (None, "50", 50),
        "--top-p": (None, "0.9", 0.9),
        "--seed": (None, "3", 3),
    },
    "detect": SHARED
    | {
        "--no-curves": SWITCH,
        "--scheme": (None, "token", "token"),
        "--prompt": (None, "Go", "Go"),
        "--fpr": (0.001, "1e-6", 1e-6),
        "--csv": SWITCH,
        "--rows": SWITCH,
        "--encoding": (None, "cp1251", "cp1251"),
        "--jobs": (1, "4", 4),
    },
    "demo": KEY_AND_MODEL
    | {"--port": (None, "80", 80), "--host": (None, "::1", "::1"), "--allow-model": ([], "gpt2", ["gpt2"])},
}


def parse(*arguments):
    return vars(_parser().parse_args(arguments))


@pytest.mark.parametrize(("command", "flag"), [(command, flag) for command in FLAGS for flag in FLAGS[command]])
def test_a_flag_keeps_its_default_and_its_type(command, flag):
    default, typed, parsed = FLAGS[command][flag]
    name = flag[2:].replace("-", "_")
    assert parse(command)[name] == default
    assert repr(parse(command, flag, *filter(None, [typed]))[name]) == repr(parsed)


def test_positional_arguments_short_flags_and_choices():
    assert parse("generate", "Go", "-m", "hi").items() >= {"prompt": "Go", "message": "hi"}.items()
    assert parse("detect", "a", "b")["files"] == ["a", "b"]
    assert parse("demo", "--allow-model", "a", "--allow-model", "b")["allow_model"] == ["a", "b"]
    for kind in ("text", "integer", "bytes"):
        assert parse("generate", "--message-type", kind)["message_type"] == kind
    for command in ("generate", "detect"):
        assert [parse(command, "--scheme", name)["scheme"] for name in ("token", "paper")] == ["token", "paper"]


@pytest.fixture
def folder(tmp_path, monkeypatch, watermark, model_folder):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DISC_KEY", "the test key")
    monkeypatch.setenv("DISC_MODEL", str(model_folder))
    (tmp_path / "marked").write_text(toy_text(watermark, "hi", tokens=80), encoding="utf-8")
    (tmp_path / "human").write_text(HUMAN[:500], encoding="utf-8")
    return tmp_path


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("--help", 0),
        ("--version", 0),
        ("keygen", 0),
        ("detect marked", 0),
        ("detect human marked", 0),
        ("detect human", 1),
        ("detect marked missing", 2),
        ("generate Go -m unreadable --max-new-tokens 3", 0),
        ("generate Go -m unreadable --max-new-tokens 3 --no-until-read", 3),
        ("generate Go", 2),
        ("generate --jsonl human -m hi", 2),
        ("demo --port 0", 2),
        ("no-such-command", 2),
    ],
)
def test_exit_statuses(folder, command, status):
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(command.split()))
    assert stop.value.code == status


def test_the_columns_of_the_csv_keep_their_order(folder, capsys):
    assert main(["detect", "marked", "--csv"]) == 0
    assert capsys.readouterr().out.startswith(
        "\ufeffsource,place,outcome,message,best_guess,message_type,p_value,scheme,"
        "span_start,span_stop,doubtful_bytes,notes"
    )


def test_an_interrupt_exits_with_130(folder, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("disc.reader.detect", interrupt)
    assert main(["detect", "marked"]) == 130


def test_a_closed_pipe_exits_with_2_and_no_words():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "disc", "keygen"]
    result = subprocess.run(command, cwd=ROOT, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (result.returncode, result.stderr) == (2, b"")
