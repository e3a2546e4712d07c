"""vLLM's server as a process on a free loopback port, with its telemetry off. The benchmarks use it too."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from openai import OpenAI

from tests.server import free_port

MODEL = "HuggingFaceTB/SmolLM2-135M-Instruct"
KEY = "hunter2, the live key"
ROOT = Path(__file__).parents[2]
EXTENSION = ("--worker-extension-cls", "tests.vllm_live.worker_extension.Extension")
_START_SECONDS = 600
_ON_LOOPBACK = {
    "VLLM_NO_USAGE_STATS": "1",
    "DO_NOT_TRACK": "1",
    "VLLM_HOST_IP": "127.0.0.1",
    "VLLM_LOOPBACK_IP": "127.0.0.1",
    "GLOO_SOCKET_IFNAME": "lo",
    "VLLM_CPU_KVCACHE_SPACE": "1",
    "VLLM_CPU_OMP_THREADS_BIND": "nobind",
}


def stay_on_loopback() -> None:
    """Call it before vLLM is imported."""
    os.environ.update(_ON_LOOPBACK)


def environment(**variables: str) -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("DISC_", "VLLM_"))}
    return inherited | _ON_LOOPBACK | {"PYTHONUNBUFFERED": "1", "PYTHONPATH": str(ROOT)} | variables


def at_once(work: Callable[[Any], Any], items: Iterable[Any], most: int = 64) -> list[Any]:
    with ThreadPoolExecutor(most) as pool:
        return list(pool.map(work, items))


@dataclass(frozen=True)
class Server:
    url: str
    client: OpenAI
    log: Path
    process_group: int

    def chat(self, request: str, tokens: int, xargs: dict[str, Any] | None = None, **options: Any) -> Any:
        """An answer of exactly `tokens` tokens, at temperature 1, unless `options` say otherwise."""
        body = {"vllm_xargs": xargs, "min_tokens": tokens, "temperature": 1, "return_token_ids": True} | options
        stream, messages = body.pop("stream", False), [{"role": "user", "content": request}]
        create: Any = self.client.chat.completions.create
        return create(model=MODEL, messages=messages, max_tokens=tokens, stream=stream, extra_body=body)


@contextmanager
def running_vllm(log: Path, *flags: str, **variables: str) -> Iterator[Server]:
    port = free_port()
    command = [sys.executable, "-m", "vllm.entrypoints.openai.api_server", "--host", "127.0.0.1", "--port", str(port)]
    command += ["--model", MODEL, "--dtype", "float32", "--enforce-eager", "--max-model-len", "512", *flags]
    with log.open("w") as output:
        process = subprocess.Popen(
            command, env=environment(**variables), stdout=output, stderr=output, start_new_session=True
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while "Application startup complete" not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"vLLM did not start:\n{log.read_text()[-6000:]}")
            time.sleep(0.5)
        url = f"http://127.0.0.1:{port}"
        yield Server(url, OpenAI(base_url=f"{url}/v1", api_key="unused", max_retries=0, timeout=900), log, process.pid)
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # Its workers, should any be left.
        process.wait()
