import io
import sys

import pytest

from disc.cli import main
from tests.cli.command import KEY
from tests.support import GPT2


@pytest.fixture
def run_as_typed(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DISC_KEY", KEY)
    monkeypatch.delenv("DISC_MODEL", raising=False)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def run(run_as_typed, monkeypatch):
    """With GPT-2's tokenizer, and detecting without a model, unless the arguments say otherwise."""
    monkeypatch.setenv("DISC_MODEL", GPT2)

    def run(*arguments, **more):
        quick = ["--without-model"] * (arguments[:1] == ("detect",))
        return run_as_typed(*arguments[:1], *quick, *arguments[1:], **more)

    return run
