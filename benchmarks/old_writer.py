"""Writes answers as a release's page did, and reads each with that release. `releases.py` runs it there.

Usage: old_writer.py COMMIT COUNT. It prints a line of JSON for each answer, and uses only the names that users had.
"""

import hashlib
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import disc

CHAT_MODEL = "HuggingFaceTB/SmolLM2-360M-Instruct"
SYSTEM_PROMPT = (
    "You are a knowledgeable and friendly writer. Answer the request directly first. Then go on, on the same subject, "
    "with background and detail, in at least three full paragraphs of plain prose."
)
PAGE_SETTINGS: dict[str, dict[str, Any]] = {
    "2d994ac": {"max_new_tokens": 60},
    "07a9ae6": {"max_new_tokens": 100, "with_model": True, "temperature": 0.7},
    "3e69ee3": {"max_new_tokens": 100, "with_model": True, "temperature": 0.85, "min_p": 0.01, "system": SYSTEM_PROMPT},
}


def _lines(name: str) -> list[str]:
    return Path(__file__).with_name("inputs").joinpath(f"{name}.txt").read_text(encoding="utf-8").splitlines()


def write(commit: str, index: int) -> dict[str, Any]:
    """One in ten is of the paper's scheme, and from 3e69ee3 on one in ten hides an id. The others hide a name."""
    key, has_chat = hashlib.sha256(f"{commit}/{index}".encode()).hexdigest(), commit != "2d994ac"
    names, requests = _lines("visitor-names") + _lines("names"), _lines("requests")
    model: dict[str, Any] = {"model": CHAT_MODEL, "engine": "onnx"} if has_chat else {}
    scheme = "paper" if index % 10 == 9 else "id" if index % 10 == 4 and commit == "3e69ee3" else "token"
    message = index % 16 if scheme == "paper" else names[index % len(names)]
    among: dict[str, Any] = {"among": names} if scheme == "id" else {}
    request = requests[index % len(requests)]
    writer = disc.Writer(key, **model)
    text = writer.generate(request, message, scheme=scheme, until_read=True, seed=index, **PAGE_SETTINGS[commit]).text
    own = (disc.Reader(key, **model) if has_chat else disc.Watermark(key)).detect(text, **among)
    return {"key": key, "scheme": scheme, "message": message, "text": text, "read": own.message == message} | among


if __name__ == "__main__":
    commit, count = sys.argv[1], int(sys.argv[2])
    print(json.dumps(write(commit, 0)), flush=True)  # The model loads.
    with ThreadPoolExecutor(1 if commit == "2d994ac" else 16) as pool:
        for answer in pool.map(partial(write, commit), range(1, count)):
            print(json.dumps(answer), flush=True)
