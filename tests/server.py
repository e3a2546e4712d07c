"""`python app.py` as a process on a free loopback port."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import httpx
from gradio_client import Client

_START_SECONDS = 120


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def connect(url: str, **options: Any) -> Client:
    return Client(url, verbose=False, analytics_enabled=False, **options)


@contextmanager
def running_app(log: Path, **variables: str) -> Iterator[SimpleNamespace]:
    port = free_port()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("DISC_", "GRADIO_"))}
    environment |= {name: os.environ[name] for name in ["DISC_CACHE"] if name in os.environ}
    environment |= {"GRADIO_SERVER_PORT": str(port), "PYTHONUNBUFFERED": "1"} | variables
    app, url = Path(__file__).parent.parent / "app.py", f"http://127.0.0.1:{port}"
    with log.open("w") as output:
        process = subprocess.Popen([sys.executable, app], env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + _START_SECONDS
        while "Running on" not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The app did not start:\n{log.read_text()}")
            time.sleep(0.05)
        httpx.get(url, timeout=60).raise_for_status()
        yield SimpleNamespace(url=url, pid=process.pid, log=log)
    finally:
        process.kill()
        process.wait()
