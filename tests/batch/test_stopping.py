"""The table of a batch that the page stops."""

import threading

import pytest

from disc.batch.spreadsheet import csv_file
from disc.web.host import Host
from disc.web.runtime import detecting
from disc.web.runtime.uploads import FileRun, Upload
from tests.batch.tables import csv_bytes, csv_records
from tests.support import GPT2

FILES = {"a.txt": b"One.", "b.csv": csv_bytes([("name", "text"), ("Ada", "Two."), ("Bo", "Three.")]), "c.txt": b"Four."}
ADA, BO = ("b.csv", "row 2 (name: Ada)"), ("b.csv", "row 3 (name: Bo)")
EVERY_ROW = [("a.txt", ""), ADA, BO, ("c.txt", "")]


@pytest.fixture
def run(tmp_path):
    for name, data in FILES.items():
        (tmp_path / name).write_bytes(data)
    request = Host((GPT2,)).detect_request("", "", None, 4, 1e-3, "no")
    return FileRun([Upload(name, tmp_path / name) for name in FILES], request, None, each_row=True)


@pytest.mark.parametrize(
    ("done", "listed", "files_done"),
    [(0, [("a.txt", ""), ("b.csv", ""), ("c.txt", "")], 0), (1, EVERY_ROW, 1), (2, EVERY_ROW, 1), (3, EVERY_ROW, 2)],
)
def test_what_was_not_checked_is_listed_and_a_late_result_changes_nothing(run, monkeypatch, done, listed, files_done):
    held, go_on, detect = threading.Event(), threading.Event(), detecting.detect_in_turn

    def held_before_it_is_recorded(request, tell):
        found = detect(request, tell)
        if run.tally.texts == done:
            held.set()
            go_on.wait()
        return found

    monkeypatch.setattr(detecting, "detect_in_turn", held_before_it_is_recorded)
    outcome = run.start()
    assert held.wait(100)
    run.stop()
    at_once = csv_file(run.entries)
    go_on.set()
    outcome.result()
    run.stop()
    assert (csv_file(run.entries), run.tally.texts, run.files_done) == (at_once, done, files_done)
    records = csv_records(at_once)
    assert [(each["source"], each["place"]) for each in records] == listed
    assert [each["outcome"] for each in records] == ["none"] * done + ["error"] * (len(listed) - done)
    assert all("stopped. Check the file again" in each["notes"] for each in records[done:])


def test_a_stop_after_the_end_adds_nothing(run):
    run.start().result()
    run.stop()
    assert [entry.outcome for entry in run.entries] == ["none"] * 4
