"""The first tab's parts for files: the button, their options, the progress and the table of results."""

import hashlib
import json
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gradio as gr

from disc.batch.results import Entry
from disc.batch.spreadsheet import csv_file
from disc.core.display import printable, show_p_value
from disc.documents.encodings import check_encoding
from disc.web import limits
from disc.web.runtime.uploads import FileRun, Upload
from disc.web.ui import verdict
from disc.web.ui.markup import caption, card, escape
from disc.web.ui.widgets import AT_ONCE, Updates, download_button, lesson

AUTOMATIC = "automatic"
_ENCODINGS = {
    "Automatic": AUTOMATIC,
    "Unicode (UTF-8)": "utf-8",
    "Unicode (UTF-16 LE)": "utf-16-le",
    "Unicode (UTF-16 BE)": "utf-16-be",
    "Western (Windows-1252)": "cp1252",
    "Western (Mac Roman)": "mac-roman",
    "Arabic (Windows-1256)": "cp1256",
    "Baltic (Windows-1257)": "cp1257",
    "Central European (Windows-1250)": "cp1250",
    "Central European (ISO-8859-2)": "iso8859-2",
    "Chinese, simplified (GBK, GB18030)": "gb18030",
    "Chinese, traditional (Big5)": "cp950",
    "Cyrillic (Windows-1251)": "cp1251",
    "Cyrillic (KOI8-R)": "koi8-r",
    "Cyrillic (DOS 866)": "cp866",
    "Greek (Windows-1253)": "cp1253",
    "Hebrew (Windows-1255)": "cp1255",
    "Japanese (Shift JIS)": "cp932",
    "Japanese (EUC-JP)": "euc-jp",
    "Korean (EUC-KR, Windows-949)": "cp949",
    "Thai (Windows-874)": "cp874",
    "Turkish (Windows-1254)": "cp1254",
    "Vietnamese (Windows-1258)": "cp1258",
}
_SECONDS_BETWEEN_UPDATES = 0.4
# A long table is sent anew only when it has grown by this much.
_GROWTH_WORTH_SHOWING = 1.2

# The listener captures the choice of files before Gradio's own does.
WITHHOLD_FILES_OVER_LIMITS = f"""() => window.addEventListener("change", ({{target}}) => {{
    if (target.type !== "file") return;
    const kept = new DataTransfer();
    for (const file of target.files) {{
        kept.items.add(file.size > {limits.UPLOAD_BYTES} ? new File([{json.dumps(limits.WITHHELD)}], file.name) : file);
    }}
    target.files = kept.files;
}}, true)"""

_HEAD = ("File", "Where", "Result", "Message", "p-value", "Notes")
_OUTCOMES = {"read": "Watermark found", "unsure": "Found, message unsure", "none": "None found", "error": "Not checked"}


@dataclass
class OpenFiles:
    """A visitor's latest files. They stay the thing to check while the text box holds what they put there."""

    uploads: Sequence[Upload] = ()
    run: FileRun | None = None
    _text_digest: bytes = b""

    def replace(self, uploads: Sequence[Upload] = ()) -> None:
        self.stop()
        self.uploads, self.run, self._text_digest = uploads, None, b""

    def stop(self) -> None:
        if run := self.run:
            run.stop()

    def shown_as(self, text: str) -> None:
        self._text_digest = _digest(text)

    def stand_for(self, text: object) -> bool:
        if not isinstance(text, str) or _digest(text) != self._text_digest:
            return False
        # Once the server has deleted a file, its text in the box is the next best thing.
        return not text or all(each.path.exists() for each in self.uploads)


def _digest(text: str) -> bytes:
    # A browser rewrites the line ends in a text box.
    return hashlib.sha256("".join(text.split()).encode("utf-8", "surrogatepass")).digest()


def _as_uploads(payload: Any) -> list[Upload]:
    """Gradio's own preprocessing gives only paths, whose names have lost their punctuation."""
    files = getattr(payload, "root", None) or []
    return [Upload(each.orig_name or Path(each.path).name, Path(each.path)) for each in files]


def upload_button() -> gr.UploadButton:
    button = gr.UploadButton("Open files", file_count="multiple", size="md", elem_id="open-files")
    button.preprocess = _as_uploads  # type: ignore[method-assign, assignment]
    return button


def chosen_encoding(choice: str | None) -> str | None:
    return None if choice in (None, AUTOMATIC) else check_encoding(str(choice))


class FilesPanel:
    def __init__(self) -> None:
        """Lays out what belongs beside the detector. `add_table` lays out the full-width part."""
        self.open = gr.State(OpenFiles())
        with gr.Row(visible=False, elem_id="file-progress") as self._working:
            self._progress = gr.HTML(scale=4, min_width=200)
            stop = gr.Button("Stop checking", size="md", min_width=160)
        with gr.Row(visible=False, elem_id="file-options") as self._options:
            self.encoding = gr.Dropdown(
                list(_ENCODINGS.items()),
                value=AUTOMATIC,
                label="Encoding",
                info="If a text file's letters look wrong.",
                interactive=True,
                min_width=220,
            )
            self.each_row = gr.Checkbox(
                False, label="A result for each row", info="For a table with one text a row.", min_width=220
            )
        stop.click(OpenFiles.stop, self.open, **AT_ONCE)

    def add_table(self, follower: list[str]) -> None:
        # The styles hide it while it has no table. Hidden by Gradio, it could not be put back after a reload.
        with gr.Column(elem_id="file-results", elem_classes=follower):
            lesson("## The results")
            self._summary, self._table = gr.HTML(elem_id="file-summary"), gr.HTML(elem_id="file-table")
            self._csv = download_button("Download the table as CSV", "disc-results.csv", "text/csv")
        self.outputs = [self._working, self._progress, self._options, self.encoding, self.each_row]
        self.kept: dict[str, Any] = {"summary": self._summary, "table": self._table, "csv": self._csv}
        self.outputs += self.kept.values()

    def hidden(self) -> Updates:
        return {part: gr.update(visible=False) for part in (self._working, self._options)} | self._no_table()

    def _no_table(self) -> Updates:
        return dict.fromkeys(self.kept.values(), "")

    def reset_options(self) -> Updates:
        """The last file's encoding would silently spoil the next."""
        return {self.encoding: AUTOMATIC, self.each_row: False}

    def follow(self, run: FileRun, files: OpenFiles, key_name: str) -> Generator[Updates, None, bool]:
        """Starts the run and shows its progress. It returns False if the visitor has gone on to something else."""
        files.stop()
        files.run, shown = run, 0
        outcome = run.start()
        try:
            yield self._no_table()
            while not run.finished.wait(_SECONDS_BETWEEN_UPDATES) and not run.stopped:
                updates = {self._working: gr.update(visible=True), self._progress: _progress(run)}
                if len(run.entries) > shown * _GROWTH_WORTH_SHOWING and run.tally.texts > 1:
                    shown = len(run.entries)
                    updates |= self.table_of(run, key_name)
                yield updates
        finally:
            was_latest = files.run is run
            if not run.finished.is_set():
                run.stop()
            if was_latest:
                files.run = None
        if outcome.done():
            outcome.result()  # It raises an error that was not expected.
        return was_latest

    def finished(self, run: FileRun) -> Updates:
        return {
            self._working: gr.update(visible=False),
            self._options: gr.update(visible=True),
            self.each_row: gr.update(visible=run.has_table),
        }

    def table_of(self, run: FileRun, key_name: str) -> Updates:
        entries = list(run.entries)
        return {
            self._summary: _summary(run, key_name),
            self._table: _table(entries),
            self._csv: csv_file(entries),
        }


def _progress(run: FileRun) -> str:
    index = min(run.files_done, len(run.uploads) - 1)
    which = f"File {index + 1:,} of {len(run.uploads):,}, " if len(run.uploads) > 1 else ""
    bar = f'<progress value="{run.share_done:.3f}" aria-label="Share of the files checked"></progress>'
    return bar + caption(f"{which}{run.uploads[index].source}: {run.doing}")


def _summary(run: FileRun, key_name: str) -> str:
    tally, left = run.tally, len(run.uploads) - run.files_done
    if not run.finished.is_set() and not run.stopped:
        return card("none", f"So far, {tally.counts()}")
    unfinished = f"Stopped, with {left:,} of {len(run.uploads):,} files unfinished." if left else ""
    closing = f"“None found” does not show that a person wrote a text. Checked with {key_name}."
    remarks = tally.standing(), tally.false_alarms(), run.remark, *tally.general_notes
    tone = "read" if tally.marks > tally.unsure_marks else "unsure" if tally.marks or tally.failures else "none"
    return card(tone, tally.counts(), unfinished, *remarks, closing if tally.texts else "")


def _table(entries: Sequence[Entry]) -> str:
    head = "".join(f'<th scope="col">{name}</th>' for name in _HEAD)
    return (
        '<div class="results" tabindex="0" role="region" aria-label="The table of results">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(map(_row, entries))}</tbody></table></div>"
    )


def _row(entry: Entry) -> str:
    message = verdict.message(entry.mark) if entry.mark else ""
    cells = {
        "file": escape(printable(entry.source)),
        "where": escape(printable(entry.place)),
        "outcome": _OUTCOMES[entry.outcome],
        "said": f"Best guess: {message}" if message and entry.outcome == "unsure" else message,
        "p": "" if entry.log10_p is None else show_p_value(entry.log10_p),
        "notes": _notes(entry),
    }
    row = "".join(f'<td class="{name}">{cell}</td>' for name, cell in cells.items())
    return f'<tr class="{entry.outcome}">{row}</tr>'


def _notes(entry: Entry) -> str:
    shown, folded = (escape(" ".join(each)) for each in verdict.in_sight_and_folded(entry.notes))
    return f"<details><summary>{shown}</summary>{folded}</details>" if folded else shown
