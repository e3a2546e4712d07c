"""Closed streams, a full disk, Ctrl-C and crashes: each has its own words, and none passes for "no watermark"."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from disc.cli import main
from tests.cli.command import KEY
from tests.support import HUMAN, ROOT, toy_text

FULL = Path("/dev/full")
needs_a_full_disk = pytest.mark.skipif(not FULL.exists(), reason="It needs /dev/full.")
NO_SPACE = "No space left on device. Free some space, or write to another disk.\n"
GENERATE = "generate Go -m hi --max-new-tokens 2"
PRINTING = ["keygen", "--help", "detect --help", "--version", "detect marked", "detect human --csv", GENERATE]
PRINTING += ["generate --jsonl prompts -m hi --max-new-tokens 2"]

# Ctrl-C comes as the first library loads, and that library makes another error of it, as NumPy does.
INTERRUPTED_START = """
import runpy, signal, sys

class Finder:
    def find_spec(name, *_):
        if name in ("numpy", "scipy", "tqdm", "tokenizers"):
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("The installation is broken.") from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder)
"""


@pytest.fixture(scope="module")
def marked(watermark):
    return toy_text(watermark, "hi", tokens=60)


@pytest.fixture
def run_with(tmp_path, capsys, marked, model_folder):
    """Runs a command with some of its streams replaced."""
    (tmp_path / "marked").write_text(marked, encoding="utf-8")
    (tmp_path / "human").write_text(HUMAN[:200], encoding="utf-8")
    (tmp_path / "prompts").write_text('{"prompt": "Go"}\n' * 2)

    def run_with(command, **streams):
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(tmp_path)
            patch.setenv("DISC_KEY", KEY)
            patch.setenv("DISC_MODEL", str(model_folder))
            for name, stream in streams.items():
                patch.setattr(sys, name, stream)
            status = main(command.split())
            assert all(getattr(sys, name) is stream for name, stream in streams.items())
        return status, *capsys.readouterr()

    return run_with


@pytest.mark.parametrize("command", PRINTING)
def test_a_closed_output_is_an_error(run_with, command):
    status, _, errors = run_with(command, stdout=None)
    assert (status, errors.startswith("disc: Standard output is closed.")) == (2, True)
    assert run_with(command, stdout=None, stderr=None) == (2, "", "")


@needs_a_full_disk
@pytest.mark.parametrize("command", PRINTING)
def test_a_full_output_is_named_once_and_leaves_nothing_to_flush(run_with, command):
    with FULL.open("w") as full:
        status, _, errors = run_with(command, stdout=full)
    assert (status, errors.count("No space")) == (2, 1)
    assert errors.endswith(f"disc: Cannot write to standard output: {NO_SPACE}")


@pytest.mark.parametrize(
    ("command", "status"), [("detect marked", 2), ("detect human", 2), (GENERATE, 2), ("keygen", 0)]
)
def test_results_still_come_with_standard_error_closed(run_with, command, status):
    got, output, _ = run_with(command, stderr=None)
    assert (got, bool(output), "disc:" in output) == (status, True, False)


@needs_a_full_disk
def test_notes_that_are_lost_are_an_error_but_stop_no_check(run_with):
    with FULL.open("w") as full:
        assert run_with("detect marked", stderr=full)[0] == 0
        status, output, _ = run_with("detect marked human", stderr=full)
    assert (status, "Message: hi" in output, "No watermark found" in output) == (2, True, True)


@pytest.mark.parametrize("command", ["detect", "detect --jsonl", "generate -m hi", "generate -m hi --messages -"])
def test_a_closed_input_is_an_error(run_with, command):
    status, _, errors = run_with(command, stdin=None)
    assert (status, "Standard input is closed" in errors, "Check the path" in errors) == (2, True, False)


def test_a_closed_input_touches_no_file(run_with):
    assert run_with("detect marked", stdin=None)[0] == 0
    status, output, _ = run_with("detect - marked", stdin=None)
    assert (status, "Message: hi" in output) == (2, True)


@needs_a_full_disk
def test_a_report_on_a_full_disk_is_named(run_with, tmp_path):
    (tmp_path / "full.html").symlink_to(FULL)
    assert run_with("detect marked --report full.html") == (2, "", f"disc: --report: full.html: {NO_SPACE}")


@pytest.mark.parametrize(
    ("error", "words"),
    [(KeyError("odd"), "KeyError: 'odd'"), (BaseException("panic"), "not expected"), (MemoryError(), "memory ran out")],
)
def test_a_crash_exits_with_2(run_with, monkeypatch, error, words):
    def crash(*_, **__):
        raise error

    monkeypatch.setattr("disc.detection.search.Search.conclude", crash)
    status, _, errors = run_with("detect marked")
    assert (status, words in errors, KEY in errors) == (2, True, False)


def test_a_broken_installation_exits_with_2(run_with, monkeypatch):
    monkeypatch.setitem(sys.modules, "disc.cli.commands", None)
    status, _, errors = run_with("detect marked")
    assert (status, "Reinstall" in errors) == (2, True)


@pytest.mark.parametrize(("rate", "words"), [(str(10**400), "not so large a number"), ("1e-400", "counts as 0")])
def test_a_rate_that_no_float_holds(run_with, rate, words):
    status, _, errors = run_with(f"detect marked --fpr {rate}")
    assert (status, words in errors) == (2, True)


@pytest.mark.parametrize(
    "start", ["runpy.run_module('disc', run_name='__main__')", "from disc.cli import main; sys.exit(main())"]
)
def test_ctrl_c_during_the_imports_ends_without_a_word(start):
    command = [sys.executable, "-c", INTERRUPTED_START + start, "keygen"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
    assert (result.returncode, result.stdout, result.stderr) == (130, b"", b"")


@pytest.mark.parametrize("goes_on", [False, True])
def test_ctrl_c_in_a_finaliser_is_not_lost(run_with, monkeypatch, goes_on):
    class Interrupted:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    limit, ran_to_its_end = time.monotonic() + 60, []

    def keygen(_):
        Interrupted()
        while goes_on and time.monotonic() < limit:
            time.sleep(0.01)
        ran_to_its_end.append(True)
        return 0

    monkeypatch.setattr("disc.cli.commands._keygen", keygen)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run_with("keygen") == (130, "", "")
    finally:
        signal.signal(signal.SIGINT, before)
    assert not (goes_on and ran_to_its_end)


def test_the_callers_handling_of_ctrl_c_is_kept(run_with):
    for handler in (signal.SIG_IGN, signal.default_int_handler):
        before = signal.signal(signal.SIGINT, handler)
        run_with("keygen")
        assert signal.signal(signal.SIGINT, before) is handler


@pytest.mark.skipif(os.name != "posix", reason="It needs a POSIX shell.")
def test_no_file_takes_the_place_of_a_closed_stream(tmp_path):
    code = (
        "from disc.cli.streams import *\nwith guarded(), open(sys.argv[1], 'w'): os.write(1, b'1'); os.write(2, b'2')"
    )
    command = ["sh", "-c", '"$@" >&- 2>&-', "sh", sys.executable, "-c", code, tmp_path / "report"]
    subprocess.run(command, cwd=ROOT, check=True)
    assert (tmp_path / "report").read_text() == ""
