"""The Gradio page. This file serves it.

page.py         puts the tabs together. Start here
host.py         the host's settings, which turn a visitor's input into one of requests.py, within limits.py
api.py          the two endpoints
prompts.py      the prompts that it suggests; examples.py has ready-made texts
runtime/, ui/   what runs behind the tabs, and what they share. Each other folder is one tab
"""

import ctypes
import json
import os
import platform
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gradio as gr
from fastapi.middleware import Middleware

from disc.core.keys import WEAK_KEY, root_secret
from disc.plots import passage
from disc.web import limits
from disc.web.host import Host
from disc.web.page import build
from disc.web.runtime import upload_folder
from disc.web.runtime.cancelling import CancelOneRequest
from disc.web.ui.theme import THEME

_FOLDER = Path(__file__).parent
_M_ARENA_MAX = -8


def serve(
    models: Sequence[str] = (),
    *,
    key: str | None = None,
    address: str | None = None,
    port: int | None = None,
    engine: str | None = None,
    device: str | None = None,
) -> None:
    """Serve the page until interrupted. The first model is the default; the environment adds to the list.

    `key` is what a blank key field stands for. Without it, that is the public demo key.
    """
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "error")
    host = Host.from_environment(models, key, engine, device)
    print(f"disc: A blank key field stands for {host.key_name('')}.", file=sys.stderr)
    if key and root_secret(key).is_weak:
        print(f"disc: warning: {WEAK_KEY}", file=sys.stderr)
    _share_free_memory()
    try:
        with upload_folder.own_folder():
            launch(host, server_name=address, server_port=port)
    except OSError as error:
        if "empty port" not in str(error):
            raise
        raise OSError("The port is in use, or the address is not this machine's. Choose another with --port.") from None


def _share_free_memory() -> None:
    """glibc would keep a pool for each of up to 8 threads a core, and a class leaves tens of megabytes in each."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def _static_files(kind: str) -> list[Path]:
    """The scripts or styles of all folders. The page's own file comes first, since the others build on it."""
    return sorted(_FOLDER.glob(f"*/*.{kind}"), key=lambda path: (path.stem != "page", path.name))


def _head() -> str:
    known = {
        "linkCharacters": limits.LINK_CHARACTERS,
        "linkBytes": limits.LINK_BYTES,
        "breakCharacters": limits.BREAK_CHARACTERS,
    }
    scripts = [
        *(path.read_text(encoding="utf-8") for path in _static_files("js")),
        f"disc.limits = {json.dumps(known)}",
    ]
    return "".join(f"<script>{script}</script>" for script in scripts)


def launch(host: Host, **options: Any) -> gr.Blocks:
    # Gradio would otherwise summarise its whole event log with pandas after every request.
    os.environ.setdefault("GRADIO_ANALYTICS_CACHE_FREQUENCY", str(10**9))
    page = build(host)
    host.load_early()
    page.launch(
        theme=THEME,
        css=passage.STYLE,
        css_paths=_static_files("css"),
        head=_head(),
        favicon_path=_FOLDER / "ui/icon.svg",
        footer_links=["api"],
        max_file_size=limits.UPLOAD_BYTES,
        state_session_capacity=limits.SESSIONS,
        run_history=False,  # It would keep keys in the browser's storage.
        enable_monitoring=False,
        ssr_mode=False,
        max_threads=limits.THREADS,
        app_kwargs={"middleware": [Middleware(CancelOneRequest)]},
        **options,
    )
    return page
