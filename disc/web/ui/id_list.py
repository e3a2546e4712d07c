"""A box for a list of ids, one on each line. A file or a table's column can fill it, so a visitor sees what is used."""

from pathlib import Path
from typing import Any

import gradio as gr

from disc.core.display import counted
from disc.core.errors import EXPECTED_ERRORS
from disc.core.ids import IdList, id_bytes
from disc.documents.encodings import read_text_with_notes
from disc.documents.id_list import read_list
from disc.web import limits
from disc.web.ui import markup
from disc.web.ui.widgets import DETECTS_QUIETLY


def typed(text: str | None) -> IdList | None:
    """None for an empty box."""
    text = limits.checked_text("list", text, limits.LIST_CHARACTERS)
    return limits.checked_ids([line for line in text.split("\n") if line.strip()]) if text.strip() else None


def box(label: str, name: str, value: str = "", *, info: str = "", lines: int = 3) -> gr.Textbox:
    """Lays out the box, whose id is `name`, with its controls for a file."""
    ids = gr.Textbox(
        value,
        label=label,
        info=info,
        placeholder="One on each line",
        lines=lines,
        max_lines=lines,
        autoscroll=False,
        elem_id=name,
    )
    with gr.Row(elem_classes=["buttons", "list-file"]):
        upload = gr.UploadButton("Open a list", size="md", min_width=120)
        column = gr.Textbox(
            label="Column of a table", placeholder="Its heading or letter", max_lines=1, visible=False, min_width=150
        )
    status = gr.HTML(elem_id=f"{name}-status")
    outputs: list[Any] = [ids, status, column]
    upload.upload(_opened, upload, outputs, **DETECTS_QUIETLY)
    gr.on([column.submit, column.blur], _opened, [upload, column], outputs, **DETECTS_QUIETLY)
    return ids


def _opened(path: str, column: str | None = None) -> tuple[Any, str, Any]:
    """`column` is None for a new file. An error leaves the box as it was."""
    try:
        with limits.opened_upload(Path(path), "list", "Use the command line.") as file:
            text, notes = read_text_with_notes(file, limits.UPLOAD_BYTES)
        listed = read_list(text, path, column)
        ids = limits.checked_ids(listed.entries)
    except EXPECTED_ERRORS as error:
        return gr.skip(), markup.problem(error), gr.skip()
    assert ids is not None
    words = " ".join([f"The list has {counted(ids.size, 'id')}.", *listed.notes("name it above"), *notes])
    chooser = gr.update(value="", visible=listed.columns > 1) if column is None else gr.skip()
    return "\n".join(id_bytes(each).decode() for each in ids.entries), markup.caption(words), chooser
