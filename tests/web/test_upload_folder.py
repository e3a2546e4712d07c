"""Visitors' files go with the server, however it ends."""

import os
import signal
import subprocess
import sys
import time

import httpx
import psutil
import pytest

from disc.web import limits
from disc.web.runtime.upload_folder import own_folder
from tests.server import connect, running_app
from tests.support import HUMAN, wait_until

_HOLDER = """
import sys
from disc.web.runtime.upload_folder import own_folder
with own_folder() as folder:
    (folder / "essay.txt").write_text("Mine")
    print(folder, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def parent(tmp_path, monkeypatch):
    monkeypatch.setenv("GRADIO_TEMP_DIR", str(tmp_path / "uploads"))
    return tmp_path / "uploads"


@pytest.fixture
def ctrl_c_works():
    """A shell's background job ignores it, and so would the server that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.usefixtures("ctrl_c_works")
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_a_busy_server_takes_its_uploads_with_it(tmp_path, parent, model_folder, ending):
    with running_app(tmp_path / "log", DISC_MODEL=model_folder, GRADIO_TEMP_DIR=str(parent)) as app:
        httpx.post(f"{app.url}/gradio_api/upload", files={"files": ("essay.txt", b"Mine")}).raise_for_status()
        [essay] = parent.rglob("essay.txt")
        assert essay.parents[1].stat().st_mode & 0o077 == 0
        job = connect(app.url).submit((HUMAN * 100)[: limits.TEXT_CHARACTERS], api_name="/detect")
        wait_until(lambda: job.status().progress_data or job.done())
        os.kill(app.pid, ending)
        wait_until(lambda: psutil.Process(app.pid).status() == psutil.STATUS_ZOMBIE)
    assert [each for each in parent.rglob("*") if each.is_file() or "disc" in each.name] == []


@pytest.mark.slow
def test_the_next_start_removes_a_killed_servers_files_and_no_others(parent):
    with subprocess.Popen([sys.executable, "-c", _HOLDER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline()
        (parent / "another program's").mkdir()
        with own_folder():
            pass
        assert len(list(parent.rglob("essay.txt"))) == 1
        other.kill()
    with own_folder():
        assert not list(parent.rglob("essay.txt"))
    assert [each.name for each in parent.iterdir()] == ["another program's"]
    assert (os.environ["GRADIO_TEMP_DIR"], signal.getsignal(signal.SIGTERM)) == (str(parent), signal.SIG_DFL)


def test_an_old_file_goes_even_if_gradio_never_knew_of_it(parent, monkeypatch):
    monkeypatch.setattr(limits, "UPLOAD_SECONDS", 0.05)
    with own_folder() as folder:
        (folder / "new").touch()
        os.utime(folder / "new", (time.time() + 1000,) * 2)
        (folder / "broken off").touch()
        wait_until(lambda: not (folder / "broken off").exists())
        assert (folder / "new").exists()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_that_is_ended_leaves_the_files(parent):
    with own_folder() as folder:
        if not (child := os.fork()):
            signal.raise_signal(signal.SIGTERM)
            os._exit(0)
        assert (os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), folder.exists()) == (-signal.SIGTERM, True)


def test_a_folder_that_cannot_be_made_names_the_remedy(parent):
    parent.touch()
    with pytest.raises(OSError, match="Set GRADIO_TEMP_DIR to another"), own_folder():
        pass
