"""The check of a visitor's files, in a thread of its own, within the page's limits and lines."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from disc.batch.checks import Check, Question, checks_of
from disc.batch.folders import files_in_archive, is_clutter, left_out_note
from disc.batch.results import Entry, Failure, Result, Tally, entries_of, name_row
from disc.core.cancelling import Cancelled, cancelled_when, raise_if_cancelled
from disc.core.display import shortened
from disc.core.errors import EXPECTED_ERRORS
from disc.core.semaphore import WeightedSemaphore
from disc.documents.document import Document
from disc.documents.read import read_document
from disc.documents.zip_folder import Member
from disc.result import Detection
from disc.web import limits
from disc.web.requests import Allowance, DetectRequest
from disc.web.runtime import detecting, visitors
from disc.web.runtime.jobs import in_background

_OPENING = WeightedSemaphore()
_MOST_TEXT_BYTES = 2 << 20
_LONGEST_NAME = 200
_MOST_TEXTS_AT_LEISURE = 3
_ELSEWHERE = "Open it on its own, or use the command line."
_STOPPED = "Not checked, because the check was stopped. Check the file again to get a result."


@dataclass(frozen=True)
class Upload:
    """An uploaded file, or a `member` of one that is a ZIP archive."""

    name: str
    path: Path
    member: Member | None = None

    @property
    def source(self) -> str:
        return shortened(self.member.source(self.name) if self.member else self.name, _LONGEST_NAME)


class FileRun:
    """`settings` is the request that each text is put into. The attributes may be read while it runs."""

    def __init__(
        self, uploads: Sequence[Upload], settings: DetectRequest, encoding: str | None, each_row: bool
    ) -> None:
        clutter = [each for each in uploads if _is_clutter(each)]
        self.uploads = [each for each in uploads if each not in clutter] or clutter
        """Once the run has begun, an archive's files stand in its place."""
        self._left_out = [each.name for each in clutter] if len(self.uploads) < len(uploads) else []
        self._settings = replace(settings, allowance=Allowance(limits.TOKENS_READ))
        self._encoding, self._each_row = encoding, each_row
        self._characters = self._texts_done = self._texts = 0
        self._checks_left: list[Check] = []
        """Those of the file at hand."""
        # Stop comes from another thread. Under this lock, a text gets a result or is listed as unchecked, never both.
        self._recording = threading.Lock()

        self.entries: list[Entry] = []
        self.tally = Tally(settings.fpr)
        self.files_done = 0
        self.doing = ""
        self.has_table = False
        self.text: str | None = None
        """That of a file that came alone."""
        self.latest: Result | Failure | None = None
        self.stopped = False
        self.finished = threading.Event()

    @property
    def remark(self) -> str:
        return left_out_note(self._left_out) if self._left_out else ""

    @property
    def share_done(self) -> float:
        return (self.files_done + self._texts_done / max(self._texts, 1)) / len(self.uploads)

    def start(self) -> Future[None]:
        outcome = in_background(self._work)
        outcome.add_done_callback(lambda _: self.finished.set())
        return outcome

    def stop(self) -> None:
        """Closes the table at once, with an entry for each file or row that has no result yet."""
        with self._recording:
            if self.stopped:
                return
            rows = [name_row(check.row, check.label) for check in self._checks_left]
            for upload in self.uploads[self.files_done :]:
                self.entries += [Entry(upload.source, "error", row, notes=(_STOPPED,)) for row in rows or [""]]
                rows = []
            self.stopped = True  # Last, since whoever sees it goes on to read the entries.

    def _work(self) -> None:
        with suppress(Cancelled), cancelled_when(lambda: self.stopped):
            self._list_archives()
            for upload in self.uploads:
                self._check_file(upload)

    def _list_archives(self) -> None:
        files: list[Upload] = []
        for upload in self.uploads:
            listed, room = None, limits.FILES - len(files)
            if room > 0:
                # Opening it for its check gives the same error, in its turn.
                with suppress(*EXPECTED_ERRORS), self._opened(upload) as file:
                    listed = files_in_archive(file, self._encoding, room, limits.UPLOAD_BYTES)
            files += [replace(upload, member=each) for each in listed[0]] if listed else [upload]
            self._left_out += [each.source(upload.name) for each in listed[1]] if listed else []
        with self._recording:
            raise_if_cancelled()
            self.uploads = files

    def _check_file(self, upload: Upload) -> None:
        try:
            checks = self._plan(upload.source, self._open(upload))
            self._texts, self._checks_left = sum(len(check.questions) for check in checks), checks
            for check in checks:
                self._add(check.run(self._ask))
        except EXPECTED_ERRORS as error:
            self._add(Failure(upload.source, _in_page_words(str(error))))

    @contextmanager
    def _opened(self, upload: Upload) -> Iterator[BinaryIO]:
        with _OPENING.joined(1 / limits.FILES_OPENED_AT_ONCE, visitors.current()) as permit:
            for place in _OPENING.wait(permit):
                self._say(f"Other visitors' files are being opened. You are number {place} in line.")
            self._say("Opening it…")
            is_zip = upload.name.lower().endswith(".zip")
            remedy = "Unpack it and open its files" if is_zip else "Save it without its pictures, paste its text"
            with limits.opened_upload(upload.path, "file", f"{remedy}, or use the command line.") as file:
                yield upload.member.open(file) if upload.member else file

    def _open(self, upload: Upload) -> Document:
        if upload.member is None and self.files_done >= limits.FILES:
            raise ValueError(f"The limit here is {limits.FILES} files at once. Open the rest afterwards.")
        with self._opened(upload) as file:
            name = upload.member.name if upload.member else upload.name
            document = read_document(file, name, most_text_bytes=_MOST_TEXT_BYTES, encoding=self._encoding)
        limits.checked_text("text", document.text, limits.TEXT_CHARACTERS)
        self.has_table |= document.unit == "row"
        self.text = document.text if len(self.uploads) == 1 else None
        return replace(document, notes=tuple(map(_in_page_words, document.notes)))

    def _plan(self, name: str, document: Document) -> list[Check]:
        if self._characters + len(document.text) > limits.CHARACTERS_IN_FILES:
            raise ValueError(f"The limit here is {limits.CHARACTERS_IN_FILES:,} characters in all. {_ELSEWHERE}")
        checks = checks_of(name, document, each_row=self._each_row)
        if len(checks) > 1 and self.tally.texts + len(checks) > limits.ROW_RESULTS:
            raise ValueError(
                f"The table has {len(checks):,} rows, and the limit here is {limits.ROW_RESULTS:,} results in all. "
                "Check it as one file, which still names each mark's row, or use the command line."
            )
        self._characters += len(document.text)
        return checks

    def _ask(self, question: Question) -> Detection:
        which = f"Text {min(self._texts_done + 1, self._texts):,} of {self._texts:,}. " if self._texts > 1 else ""
        in_a_batch = max(len(self.uploads), self._texts) > _MOST_TEXTS_AT_LEISURE
        request = replace(self._settings, text=question.text, searches=question.searches, in_a_batch=in_a_batch)
        found = detecting.detect_in_turn(request, lambda waiting: self._say(which + waiting.words))
        self._texts_done = min(self._texts_done + 1, self._texts)
        return found

    def _say(self, doing: str) -> None:
        raise_if_cancelled()
        self.doing = doing

    def _add(self, result: Result | Failure) -> None:
        """Records the next result. The file is done with its last one, or with a failure."""
        with self._recording:
            raise_if_cancelled()
            self.latest = result
            self.entries += entries_of(result)
            self.tally.add(result)
            self._checks_left = self._checks_left[1:] if isinstance(result, Result) else []
            if not self._checks_left:
                self._texts_done, self.files_done = 0, self.files_done + 1


def _is_clutter(upload: Upload) -> bool:
    try:
        return is_clutter(upload.name, upload.path.stat().st_size)
    except OSError:
        return False


def _in_page_words(words: str) -> str:
    return words.replace("with --encoding", "under “Encoding”").replace("--encoding", "“Encoding”")
