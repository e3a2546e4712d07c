"""The table of results for several files or rows, and the progress towards it."""

from collections.abc import Sequence

from disc.batch.results import Entry
from disc.core.display import printable, show_p_value
from disc.web.runtime.uploads import FileRun
from disc.web.ui import verdict
from disc.web.ui.markup import caption, card, escape

_HEAD = ("File", "Where", "Result", "Message", "p-value", "Notes")
_OUTCOMES = {"read": "Watermark found", "unsure": "Found, message unsure", "none": "None found", "error": "Not checked"}


def progress(run: FileRun) -> str:
    index = min(run.files_done, len(run.uploads) - 1)
    which = f"File {index + 1:,} of {len(run.uploads):,}, " if len(run.uploads) > 1 else ""
    bar = f'<progress value="{run.share_done:.3f}" aria-label="Share of the files checked"></progress>'
    return bar + caption(f"{which}{run.uploads[index].name}: {run.doing}")


def summary(run: FileRun, key_name: str) -> str:
    tally, left = run.tally, len(run.uploads) - run.files_done
    if not run.finished.is_set() and not run.stopped:
        return card("none", f"So far, {tally.counts()}")
    unfinished = f"Stopped, with {left:,} of {len(run.uploads):,} files unfinished." if left else ""
    closing = f"“None found” does not show that a person wrote a text. Checked with {key_name}."
    tone = "read" if tally.marks > tally.unsure_marks else "unsure" if tally.marks or tally.failures else "none"
    return card(tone, tally.counts(), unfinished, tally.false_alarms(), run.remark, closing if tally.texts else "")


def table(entries: Sequence[Entry]) -> str:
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
    if len(entry.notes) < 2:
        return escape("".join(entry.notes))
    return f"<details><summary>{escape(entry.notes[0])}</summary>{escape(' '.join(entry.notes[1:]))}</details>"
