"""Where a server keeps its visitors' files: a folder of its own, which goes when the server does."""

import os
import shutil
import signal
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from disc.web import limits

_VARIABLE, _PREFIX = "GRADIO_TEMP_DIR", "disc-uploads-"
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def own_folder() -> Iterator[Path]:
    """A page that is built inside this block keeps its files there. Those of killed servers are removed first."""
    chosen = os.environ.get(_VARIABLE, "")
    parent = Path(chosen or tempfile.gettempdir()).resolve()
    folder, ended = parent / f"{_PREFIX}{uuid.uuid4().hex}", threading.Event()
    with ExitStack() as stack:
        try:
            parent.mkdir(parents=True, exist_ok=True)
            _remove_abandoned(parent)
            # Before the folder, so that no other server ever sees that unlocked.
            stack.enter_context(FileLock(_lock_of(folder), mode=0o600))
            stack.callback(_remove, folder)
            folder.mkdir(mode=0o700)
        except OSError as error:
            remedy = f"Set {_VARIABLE} to another folder."
            raise OSError(f"Uploads cannot be kept in {parent}: {error.strerror}. {remedy}") from None
        stack.enter_context(_removed_on_signals(folder))
        threading.Thread(target=_remove_old_files, args=(folder, ended), daemon=True).start()
        os.environ[_VARIABLE] = str(folder)
        try:
            yield folder
        finally:
            ended.set()
            del os.environ[_VARIABLE]
            os.environ.update({_VARIABLE: chosen} if chosen else {})


def _lock_of(folder: Path) -> Path:
    return folder.with_suffix(".lock")


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        _lock_of(folder).unlink()


def _remove_abandoned(parent: Path) -> None:
    """The system frees a lock when its holder ends, however it does."""
    for folder in parent.glob(f"{_PREFIX}*/"):
        # A running server's lock times out, and another user's cannot be opened.
        with suppress(OSError), FileLock(_lock_of(folder), timeout=0, mode=0o600):
            _remove(folder)


def _remove_old_files(folder: Path, ended: threading.Event) -> None:
    """Gradio removes only those that it knows of, which an upload that was broken off is not."""
    while not ended.wait(limits.UPLOAD_SECONDS):
        for below, _, names in os.walk(folder):
            for path in (Path(below, name) for name in names):
                with suppress(OSError):
                    if time.time() - path.stat().st_mtime > limits.UPLOAD_SECONDS:
                        path.unlink()


@contextmanager
def _removed_on_signals(folder: Path) -> Iterator[None]:
    """The process then ends as the signal would have ended it. One that its program handles or ignores is left so."""
    server = os.getpid()

    def end(number: int, _frame: object) -> None:
        if os.getpid() == server:  # ZeroGPU's forked workers inherit this.
            _remove(folder)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        os._exit(128 + number)  # A container's first process is not ended by default.

    is_main_thread = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        for number in _ENDING_SIGNALS:
            if is_main_thread and signal.getsignal(number) is signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, end))
        yield
