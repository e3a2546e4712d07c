"""From what a caller names to a model that is ready to run, by the engine asked for if that can be had."""

import logging
import os
import platform
import shutil
import sys
import threading
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from disc.models.engine import Engine, WhyNotOnnx, check_device, check_engine
from disc.models.memory import NotEnoughMemoryError
from disc.models.published import using_transformers
from disc.text.pretrained import cannot_load, first_line

_log = logging.getLogger("disc")
_GPU_TOOLS, _GPU_FILES = ("nvidia-smi", "rocm-smi"), ("/dev/nvidiactl", "/dev/kfd", "/dev/dxg")


@dataclass
class _Entry:
    model: Engine | None = None
    status: str = "has not loaded yet."
    failed: bool = False
    unsaid: str = ""
    """Why torch runs a model that the ONNX engine is not made for, until a caller who named that engine is told."""
    lock: threading.Lock = field(default_factory=threading.Lock)


# By name and engine ("auto" counts as "onnx"), and by device too where one was named.
_entries: dict[tuple[str, ...], _Entry] = {}
_default_device = "auto"


def set_default_device(device: str) -> None:
    """What "auto" stands for in this process. The page's host sets it before any model loads."""
    global _default_device
    _default_device = check_device(device)


def device_for(engine: str, device: str = "auto") -> str:
    """Where a model is to run. It is an error if this machine lacks the device."""
    device = _default_device if device == "auto" else device
    if device == "cpu" or (device == "auto" and not _may_have_gpu(engine)):
        return "cpu"
    with using_transformers:
        from disc.models import torch_engine

    if device == "auto":
        best = torch_engine.best_device()
        # torch runs one text at a time on Apple's GPU, while the ONNX engine batches them.
        return "cpu" if best == "mps" and engine != "torch" else best
    if device not in (available := torch_engine.available_devices()):
        raise ValueError(
            f"The device {device!r} is not available: torch finds only {', '.join(available)} here. "
            "Choose from those, or check the GPU's driver and that your build of torch supports it."
        )
    return device


def _may_have_gpu(engine: str) -> bool:
    """Importing torch takes seconds, so it is asked only where a GPU is likely."""
    may_use_mps = (sys.platform, platform.machine(), engine) == ("darwin", "arm64", "torch")
    has_driver = any(map(shutil.which, _GPU_TOOLS)) or any(Path(each).exists() for each in _GPU_FILES)
    return may_use_mps or has_driver or "torch" in sys.modules


def load_model(model: Any, tokenizer: Any = None, engine: str | None = None, device: str | None = None) -> Engine:
    """A Hugging Face name or a folder, which a process loads once; or a loaded model with its tokenizer."""
    engine, device = check_engine(engine), check_device(device)
    if isinstance(model, Engine):
        return model
    named = isinstance(model, str | os.PathLike)
    if named == (tokenizer is not None):
        raise ValueError("Give either a model's name or folder alone, or a loaded model with tokenizer=.")
    if not named:
        return _from_loaded(model, tokenizer, engine, device)
    name = os.fspath(model)
    entry = _entry(name, engine, device)
    if entry.model is None:  # First without the lock, which a forked process may have inherited taken.
        with entry.lock:
            if entry.model is None:
                entry.status = "is loading. The first time, that includes its download."
                try:
                    entry.model, entry.status = _load(name, engine, device, entry)
                except OSError:
                    entry.failed, entry.status = True, "could not be loaded."
                    raise
    if engine == "onnx" and entry.unsaid:
        _log.warning("disc: %s %s", name, entry.unsaid)
        entry.unsaid = ""
    return entry.model


def is_loaded(name: str, engine: str) -> bool:
    return _entry(name, engine).model is not None


def is_loading(name: str, engine: str) -> bool:
    return _entry(name, engine).lock.locked()


def has_failed(name: str, engine: str) -> bool:
    return _entry(name, engine).failed and not is_loaded(name, engine)


def status(name: str, engine: str) -> str:
    """How far the model has loaded, or else which engine runs it and why, in words that follow its name."""
    return _entry(name, engine).status


def _entry(name: str, engine: str, device: str = "auto") -> _Entry:
    engine = "onnx" if engine == "auto" else engine
    return _entries.setdefault((name, engine) if device == "auto" else (name, engine, device), _Entry())


def _from_loaded(model: Any, tokenizer: Any, engine: str, device: str) -> Engine:
    from disc.models import torch_engine  # Detection, and the page as it opens, do without torch.

    if device != "auto" and device not in (model.device.type, str(model.device)):
        raise ValueError(
            f"The model is on {model.device}, and DISC does not move a loaded model. "
            f"Call model.to({device!r}) first, or leave out device=."
        )
    if engine == "onnx":
        _log.warning("disc: A loaded model runs on torch. The ONNX engine needs the model's name or folder.")
    return torch_engine.LanguageModel(model, tokenizer)


def _load(name: str, engine: str, device: str, entry: _Entry) -> tuple[Engine, str]:
    if device != "auto" and device_for(engine, device) == device_for(engine) == device_for("torch"):
        return load_model(name, engine=engine), status(name, engine)  # One copy serves both.
    return _by_torch(name, device) if engine == "torch" else _by_onnx(name, device, entry)


def _by_torch(name: str, device: str) -> tuple[Engine, str]:
    with using_transformers:
        from disc.models import torch_engine

        device = device_for("torch", device)
        try:
            model = torch_engine.from_name(name, device)
        except NotEnoughMemoryError:
            raise
        except Exception as error:
            raise OSError(cannot_load("model", name, error)) from error
    return model, model.description


def _by_onnx(name: str, device: str, entry: _Entry) -> tuple[Engine, str]:
    is_on_cpu = device_for("onnx", device) == "cpu"
    opened = _open_onnx(name, device, entry) if is_on_cpu else WhyNotOnnx("the ONNX engine is for CPUs")
    if isinstance(opened, Engine):
        return opened, opened.description
    model = load_model(name, engine="torch", device=device)
    words = f"{model.description.removesuffix('.')}, since {opened.reason}."
    if opened.is_fault:
        _log.warning("disc: %s %s", name, words)
    else:
        entry.unsaid = words
    return model, words


def _open_onnx(name: str, device: str, entry: _Entry) -> Engine | WhyNotOnnx:
    with ExitStack() as stack:
        bars: list[Any] = []

        def report(doing: str, share: float) -> None:
            entry.status = f"is being converted for the ONNX engine, which is done once: {share:.0%}, {doing}."
            if not bars:
                layout = "disc: Converting the model, once: {percentage:3.0f}% |{bar:20}| {desc}"
                bars.append(stack.enter_context(tqdm(total=1.0, bar_format=layout)))
            if (round(share, 1), doing) != (bars[0].n, bars[0].desc):  # A log gets a line for each.
                bars[0].n = round(share, 1)
                bars[0].set_description_str(doing)

        try:
            from disc.models.onnx import loader

            opened = loader.open_model(name, report, partial(load_model, name, None, "onnx", device))
            if bars and isinstance(opened, Engine):
                report("done", 1)
            return opened
        except NotEnoughMemoryError:
            raise
        except Exception as error:
            return WhyNotOnnx(f"the ONNX engine did not start ({first_line(error)})", is_fault=True)
