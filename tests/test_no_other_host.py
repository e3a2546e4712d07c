"""Nothing that the product starts contacts another host. Native code counts too, so this watches the C library."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.server import connect, running_app
from tests.support import ROOT

# It stops the import, so that a failing test sends nothing either.
SPY = """
import os, sys

def spy(event, arguments):
    if event == "import" and arguments[0].startswith("onnxruntime"):
        print(os.environ["ORT_DISABLE_TELEMETRY"], flush=True)
        os._exit(0)

sys.addaudithook(spy)
__import__(sys.argv[1])
"""


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """The environment of a watched process."""
    if sys.platform != "linux" or not shutil.which("cc"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("This needs Linux and a C compiler.")
    folder = tmp_path_factory.mktemp("network")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", folder / "watch.so", ROOT / "tests/watch_network.c", "-ldl"], check=True
    )
    return {"LD_PRELOAD": str(folder / "watch.so"), "NETWORK_LOG": str(folder / "log"), "ORT_DISABLE_TELEMETRY": "0"}


@pytest.mark.parametrize("module", ["network", "store"])
def test_the_runtimes_telemetry_is_off_before_it_is_imported(watched, module):
    command = [sys.executable, "-c", SPY, f"disc.models.onnx.{module}"]
    assert subprocess.check_output(command, env=os.environ | watched, cwd=ROOT, text=True) == "1\n"


@pytest.mark.slow
def test_converting_serving_writing_and_reading_reach_only_loopback(watched, llama_folder, tmp_path):
    with running_app(tmp_path / "log", DISC_MODEL=llama_folder, DISC_CACHE=str(tmp_path), **watched) as app:
        client = connect(app.url)
        written = client.predict("Go", "hi", max_new_tokens=60, seed=0, with_model=True, api_name="/generate")
        assert client.predict(written["text"], with_model=True, api_name="/detect")["message"] == "hi"
        assert "Converting the model, once: 100%" in app.log.read_text()
    hosts = set(Path(watched["NETWORK_LOG"]).read_text().split())
    assert "127.0.0.1" in hosts  # Gradio calls itself as it starts, which shows that the watch works.
    assert hosts <= {"127.0.0.1", "::1", "localhost"}
