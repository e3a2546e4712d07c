"""The cache of converted models. An entry appears whole or not at all, and is checked before each use."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import onnxruntime
from filelock import FileLock, Timeout

from disc import environment
from disc.models.onnx.network import GRAPH, WEIGHTS

MOST_DIVERGENCE = 0.01
_RECIPE = 3  # Raise it with any change to what the conversion writes.
_FACTS = "facts.json"
_BYTES_A_PART, _BYTES_A_READ = 1 << 25, 1 << 18

Report = Callable[[str, float], None]
"""Is told what is being done, and the share of the whole that is done."""


@dataclass(frozen=True)
class Converted:
    """A converted model, with all that reading a text needs to know of the published one.

    divergence: the KL from float32, in nats a token.
    unknown_prompt: as `Engine.unknown_prompt` gives it.
    """

    folder: Path
    divergence: float
    end_tokens: int | list[int] | None
    window: int
    heads: int
    weights: int
    unknown_prompt: list[int]


def cache_folder() -> Path:
    if chosen := environment.setting("CACHE"):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "disc").absolute()


def _folder(name: str, revision: str) -> Path:
    key = hashlib.sha256(f"{revision} {onnxruntime.__version__} {_RECIPE}".encode()).hexdigest()[:16]
    label = re.sub(r"[^\w-]", "_", Path(name).name)[:60]
    return cache_folder() / f"{label}-{key}"


def find(name: str, revision: str) -> Converted | None:
    return _read(_folder(name, revision))


def fetch(name: str, revision: str, report: Report, before_converting: Callable[[], None] = lambda: None) -> Converted:
    """From the cache, or else converted now. A model that strays too far leaves only that fact there."""
    folder = _folder(name, revision)
    folder.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(f"{folder}.lock")  # The system frees it if its holder is killed.
    try:
        lock.acquire(blocking=False)
    except Timeout:
        report("waiting for another process that is converting it", 0)
        lock.acquire()
    try:
        if converted := _read(folder):
            return converted
        before_converting()
        if converted := _convert(name, folder, report):
            return converted
        raise OSError("the converted model did not read back")
    finally:
        lock.release()


def _read(folder: Path) -> Converted | None:
    try:
        stored = json.loads((folder / _FACTS).read_bytes())
        if stored["digest"] == _digest(folder, stored["facts"]):
            return Converted(folder, **stored["facts"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def _digest(folder: Path, facts: dict[str, object]) -> str:
    digest = hashlib.sha256(json.dumps(facts).encode())
    paths = filter(Path.exists, (folder / GRAPH, folder / WEIGHTS))
    parts = [(path, start) for path in paths for start in range(0, path.stat().st_size, _BYTES_A_PART)]
    with ThreadPoolExecutor(os.cpu_count()) as pool:  # On one core, this would be a third of the time to load.
        digest.update(b"".join(pool.map(lambda part: _digest_of_part(*part), parts)))
    return digest.hexdigest()


def _digest_of_part(path: Path, start: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        file.seek(start)
        for _ in range(_BYTES_A_PART // _BYTES_A_READ):
            digest.update(file.read(_BYTES_A_READ))
    return digest.digest()


def _convert(name: str, folder: Path, report: Report) -> Converted | None:
    for remains in folder.parent.glob(f"{folder.name}.part-*"):
        shutil.rmtree(remains, ignore_errors=True)
    part = Path(tempfile.mkdtemp(prefix=f"{folder.name}.part-", dir=folder.parent))
    try:
        facts = _run_conversion(name, part, report)
        if not facts["divergence"] <= MOST_DIVERGENCE:
            for path in (part / GRAPH, part / WEIGHTS):
                path.unlink()
        (part / _FACTS).write_text(json.dumps({"facts": facts, "digest": _digest(part, facts)}))
        part.chmod(folder.parent.stat().st_mode)
        shutil.rmtree(folder, ignore_errors=True)
        part.rename(folder)
    finally:
        shutil.rmtree(part, ignore_errors=True)
    return _read(folder)


def _run_conversion(name: str, folder: Path, report: Report) -> dict[str, Any]:
    """In a process of its own, which gives back the memory of the published model, and leaves the page responsive."""
    report("starting", 0)
    command = [sys.executable, "-P", "-m", "disc.models.onnx.conversion", name, str(folder)]
    variables = {name: value for name, value in os.environ.items() if name != "DISC_KEY"}
    variables["PYTHONPATH"] = os.pathsep.join(sys.path)
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, env=variables) as process:
        assert process.stdout is not None
        try:
            for line in process.stdout:
                match json.loads(line) if line.startswith(b'{"') else None:
                    case {"doing": doing, "share": share}:
                        report(doing, share)
                    case {"error": error}:
                        raise OSError(error)
                    case {"facts": facts}:
                        return dict(facts)
        finally:
            process.kill()
    raise OSError(f"the conversion was ended with status {process.returncode}, perhaps for lack of memory")
