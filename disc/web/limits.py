"""What the server accepts. docs/hosting.md lists the same numbers."""

import json
from pathlib import Path
from typing import Any, BinaryIO

from disc.core.ids import IdList
from disc.text.prompt import Prompt

TEXT_CHARACTERS = 500_000
BREAK_CHARACTERS = 20_000
# The browser enforces these two: a link as it is sent, and what it holds once inflated.
LINK_CHARACTERS = 32_000
LINK_BYTES = 200_000
PROMPT_CHARACTERS = 8_000
CHAT_CHARACTERS = 10_000
FIELD_CHARACTERS = 1_000
NEW_TOKENS = 1_000
IDS = 20_000
LIST_CHARACTERS = 2_000_000
OLD_KEYS = 7
COPIES = 40
UPLOAD_BYTES = 10 << 20
UPLOAD_SECONDS = 600
"""So often, the files that are older than this are removed."""
WITHHELD = "DISC: the browser withheld this file, since it is too large."
"""Sent in place of such a file's content. Gradio would refuse all the files for its sake."""
# These four are for the files that a visitor opens together.
FILES = 100
CHARACTERS_IN_FILES = 5_000_000
ROW_RESULTS = 2_000
TOKENS_READ = 600_000
SIMULATION_RUNS = 10_000
SIMULATION_TOKENS = 40
HISTOGRAM_KEYS = 10_000
QUEUE_LENGTH = 200
# A teacher's copies with room to spare, and beside them three requests for each of a class of thirty.
REQUESTS_OF_A_VISITOR = 48
REQUESTS_OF_AN_ADDRESS = 150
# Most texts end well before the length that they may reach, so memory for the rest is reserved only when needed.
FIRST_TOKENS = 600
BYTES_FOR_FIRST_TOKENS = 1_750_000_000
BYTES_FOR_LATER_TOKENS = 700_000_000
READINGS_AT_ONCE = 3
CHECKS_AT_ONCE = 3
FILES_OPENED_AT_ONCE = 2
SESSIONS = 300
BYTES_FOR_SESSIONS = 300_000_000
SESSION_SECONDS = 4 * 3600

# Separate lanes, so that detection never waits behind the model or a simulation.
# The first two are wider than a full queue: their requests wait in our own lines, which know their places.
MODEL_LANE: dict[str, Any] = {"concurrency_id": "model", "concurrency_limit": QUEUE_LENGTH + 10}
DETECT_LANE: dict[str, Any] = {"concurrency_id": "detect", "concurrency_limit": QUEUE_LENGTH + 30}
COUNT_LANE: dict[str, Any] = {"concurrency_id": "count", "concurrency_limit": 1}
LESSON_LANE: dict[str, Any] = {"concurrency_id": "lesson", "concurrency_limit": 2}
THREADS = 2 * QUEUE_LENGTH + 80


def queue_is_full() -> str:
    return f"Queue is full: {QUEUE_LENGTH} requests are running or waiting. Try again in a minute."


def checked_prompt(prompt: Prompt | str | None) -> Prompt:
    """A whole chat counts as one prompt, with its roles and its template's options."""
    checked = Prompt.of("" if prompt is None else prompt)
    checked_text("prompt", checked.text, PROMPT_CHARACTERS)
    if checked.needs_template or checked.template_options or len(checked.messages[0]) > 2:
        whole = json.dumps([checked.messages, checked.template_options], ensure_ascii=False)
        checked_text("whole chat, with its system prompt,", whole, CHAT_CHARACTERS)
    return checked


def opened_upload(path: Path, kind: str, remedy: str) -> BinaryIO:
    """An uploaded file, unless it has expired, or was too large. `kind` and `remedy` word that refusal."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise ValueError("The server keeps a file for only a few minutes. Open it again.") from None
    if file.read(len(WITHHELD) + 1) == WITHHELD.encode():
        file.close()
        raise ValueError(f"The {kind} is over the limit of {UPLOAD_BYTES >> 20} MB here. {remedy}")
    file.seek(0)
    return file


def checked_ids(among: object) -> IdList | None:
    if among is None:
        return None
    if not isinstance(among, list):
        raise TypeError("among must be a list of ids.")
    if len(among) > IDS:
        raise ValueError(f"The list has {len(among):,} entries, and the limit here is {IDS:,}. Use the command line.")
    return IdList(among)


def checked_old_keys(old_keys: object) -> tuple[str, ...]:
    if old_keys is None:
        return ()
    if not isinstance(old_keys, list) or len(old_keys) > OLD_KEYS:
        raise ValueError(f"old_keys must be a list of at most {OLD_KEYS} keys.")
    return tuple(checked_text("old key", each, FIELD_CHARACTERS).strip() for each in old_keys)


def checked_text(name: str, text: object, most: int) -> str:
    if text is None:
        return ""
    if not isinstance(text, str):
        raise TypeError(f"The {name} must be text.")
    if len(text) > most:
        remedy = "Check it in parts, or use the command line." if most == TEXT_CHARACTERS else "Shorten it."
        raise ValueError(f"The {name} has {len(text):,} characters, and the limit here is {most:,}. {remedy}")
    return text
