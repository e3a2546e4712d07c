"""`disc detect` on documents, tables and folders."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys

import psutil
import pytest

from disc.cli.workers import Workers
from tests.batch.tables import CASE_KEY, RUSSIAN_KEY, csv_bytes, csv_records
from tests.cli.command import KEY, process_id_or_death, records
from tests.documents.making import archive
from tests.support import CASES, HUMAN, ROOT, SMALL_CHAT, toy_text, wait_until


@pytest.fixture
def essays(run, tmp_path, monkeypatch):
    monkeypatch.setenv("DISC_KEY", CASE_KEY)
    monkeypatch.setenv("DISC_MODEL", SMALL_CHAT)
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    (tmp_path / "in").mkdir()
    for name in ("essay.docx", "essay.pdf", "essays.csv", "russian-cp1251.txt", "two-marks.txt"):
        shutil.copy(CASES / name, tmp_path / "in")
    return tmp_path / "in"


def test_every_mark_is_reported_with_its_place(run, essays):
    status, output, errors = run("detect", "in/essays.csv")
    assert (status, errors) == (0, "")
    assert "4 watermarks found" in output
    assert "2. Message: south (p = " in output
    assert "(row 4, column “essay”)." in output
    assert "one result for 5 rows. --rows" in output
    [record] = records(run("detect", "in/essays.csv", "--json")[1])
    assert record["marks"][0].items() >= {"message": "north", "place": "row 3", "rows": [3, 3]}.items()


def test_a_span_is_worded_as_an_estimate_and_a_persons_paragraph_in_it_is_not_named(run, watermark):
    words, own = toy_text(watermark, "hi", tokens=160).split(), " ".join(HUMAN.split()[:20])
    output = run("detect", stdin="\n\n".join([" ".join(words[:80]), own, " ".join(words[80:])]).encode())[1]
    assert re.search(r"from about character \d+ to [\d,]+ \(paragraphs 1 and 3\)", output)


def test_rows(run, essays):
    found = records(run("detect", "in/essays.csv", "in/two-marks.txt", "--rows", "--json", "--no-curves")[1])
    assert [(each.get("row"), len(each["marks"])) for each in found] == [
        (2, 0),
        *((row, 1) for row in (3, 4, 5, 6)),
        (None, 2),
    ]
    _, output, errors = run("detect", "--rows", stdin=(CASES / "essays.csv").read_bytes())
    assert output.startswith("row 2 (id: 1): No watermark found")
    assert "5 texts checked: 4 watermarked" in errors


def test_a_folder_as_csv_is_the_same_from_two_processes(run, essays):
    (essays / "~$essay.docx").write_bytes(bytes(162))
    (essays / "Thumbs.db").write_bytes(bytes(9000))
    (essays / ".draft.txt").write_bytes(b"Hidden.")
    (essays / "more.zip").write_bytes(archive({"Al/essay.txt": "Words."}))
    (essays / "broken.png").write_bytes(b"\x89PNG")
    status, output, errors = run("detect", "in", "--csv")
    assert [
        (each["source"][3:], each["place"][:6], each["message"] or each["outcome"]) for each in csv_records(output)
    ] == [
        ("broken.png", "", "error"),
        ("essay.docx", "paragr", "east"),
        ("essay.pdf", "page 1", "west"),
        *(("essays.csv", f"row {row},", message) for row, message in enumerate(["north", "south", "east", "west"], 3)),
        ("more.zip/Al/essay.txt", "", "none"),
        ("russian-cp1251.txt", "", "none"),
        ("two-marks.txt", "paragr", "north"),
        ("two-marks.txt", "paragr", "south"),
    ]
    assert status == 2
    assert "system files: in/.draft.txt, in/Thumbs.db, in/~$essay.docx." in errors
    assert "6 texts without a watermark may bring up to 0.006 false alarms" in errors
    assert run("detect", "in", "--csv", "--jobs", 2)[:2] == (status, output)


def test_travelled_texts_in_an_archive_are_read_or_a_note_says_what_was_not(run, tmp_path, monkeypatch):
    monkeypatch.setenv("DISC_KEY", "kept key")
    cases = sorted(json.loads((CASES / "travelled/index.json").read_bytes()), key=lambda case: case["file"])
    (tmp_path / "all.zip").write_bytes(
        archive({f"../{case['file']}": (CASES / "travelled" / case["file"]).read_bytes() for case in cases})
    )
    status, output, errors = run("detect", "all.zip", "--json", "--no-curves", "--model", SMALL_CHAT)
    for case, record in zip(cases, records(output), strict=True):
        assert record["source"] == f"all.zip/../{case['file']}"
        if "or_a_note_on" in case:
            assert re.search(case["or_a_note_on"], record["notes"][0])
        else:
            assert record["message"] == case["message"], case["file"]
    assert (status, "2 with none found. In 2 of those, a note names parts" in errors) == (0, True)
    assert not any((folder / "box.txt").exists() for folder in (tmp_path, tmp_path.parent))


def test_an_archive_on_standard_input(run):
    status, output, errors = run("detect", "--csv", stdin=archive({"a.txt": "One.", "b.png": b"\x89PNG", ".c": "x"}))
    assert [(each["source"], each["outcome"]) for each in csv_records(output)] == [
        ("a.txt", "none"),
        ("b.png", "error"),
    ]
    assert (status, "system files: .c." in errors) == (2, True)


def test_clutter_is_left_out_of_a_pattern_but_an_essay_is_not(run, watermark, tmp_path):
    (tmp_path / "~$lock.docx").write_bytes(bytes(162))
    (tmp_path / "~$sly.txt").write_text(HUMAN[:5000], encoding="utf-8")
    status, output, _ = run("detect", "~$lock.docx", "~$sly.txt", "--json")
    assert (status, [each["source"] for each in records(output)]) == (1, ["~$sly.txt"])
    assert run("detect", "~$lock.docx")[0] == 2


def test_the_results_are_not_checked_as_an_essay(run, tmp_path, monkeypatch):
    (tmp_path / "a.txt").write_text("Some text.")
    with (tmp_path / "results.csv").open("w", encoding="utf-8") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        run("detect", ".", "--csv")
    assert [each["source"] for each in csv_records((tmp_path / "results.csv").read_bytes())] == ["a.txt"]


def test_an_encoding_can_be_named(run, monkeypatch):
    monkeypatch.setenv("DISC_KEY", RUSSIAN_KEY)
    path = CASES / "russian-cp1251.txt"
    assert "guessed" in run("detect", path)[1]
    assert [run("detect", path, "--encoding", name)[0] for name in ("cp1251", "cp1252", "no-such")] == [0, 1, 2]
    line = json.dumps({"id": "007", "text": path.read_text("cp1251")}, ensure_ascii=False).encode("cp1251")
    [record] = csv_records(run("detect", "--jsonl", "--csv", "--encoding", "cp1251", stdin=line)[1])
    assert (record["id"], record["message"]) == ("'007", "hi")
    [record] = records(run("detect", "--jsonl", stdin=line)[1])
    assert (record["message"], "cp1251" in record["notes"][0]) == ("hi", True)


def test_a_bad_prompt_spoils_only_its_line(run, watermark, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    lines = [{"text": "a", "prompt": 5}, {"text": toy_text(watermark, "hi", tokens=80), "id": 2}]
    status, output, _ = run("detect", "--jsonl", "--jobs", 2, stdin="\n".join(map(json.dumps, lines)).encode())
    bad, good = records(output)
    assert (status, "must be a str" in bad["error"], good["id"], good["message"]) == (2, True, 2, "hi")


def test_one_model_serves_all_jobs(run, watermark, model_folder, tmp_path):
    (tmp_path / "t.csv").write_bytes(
        csv_bytes([("id", "text"), (1, HUMAN[:99]), (2, toy_text(watermark, 7, tokens=60))])
    )
    status, output, errors = run("detect", "t.csv", "--with-model", "--model", model_folder, "--jobs", 2, "--json")
    assert (status, [mark["place"] for mark in records(output)[0]["marks"]]) == (0, ["row 3"])
    assert "One copy of the model" in errors


def test_a_large_table_reports_progress(run, monkeypatch):
    monkeypatch.setattr("disc.cli.output._SECONDS_BETWEEN_LINES", -1)
    data = csv_bytes([("id", "text"), *((number, HUMAN[number : number + 99]) for number in range(3))])
    assert "3 of 4 texts done" in run("detect", stdin=data)[2]


def test_workers_keep_the_order_and_outlive_the_death_of_one():
    with Workers(2, 100) as workers:
        outcomes = list(workers.map(process_id_or_death, range(80)))
    assert isinstance(outcomes.pop(3), ChildProcessError)
    numbers, processes = zip(*outcomes, strict=True)
    assert numbers == tuple(number + 100 for number in range(80) if number != 3)
    assert len(set(processes) - {os.getpid()}) >= 2
    assert not any(map(psutil.pid_exists, processes))


@pytest.mark.skipif(
    sys.platform == "win32" or (os.cpu_count() or 1) < 2, reason="It needs process groups and two cores."
)
def test_ctrl_c_ends_all_workers_without_a_word(tmp_path):
    (tmp_path / "many.jsonl").write_text((json.dumps({"text": HUMAN[:2000]}) + "\n") * 5000)
    command = [
        sys.executable,
        "-m",
        "disc",
        "detect",
        "--jsonl",
        tmp_path / "many.jsonl",
        "--jobs",
        "2",
        "--without-model",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    # A suite that runs in the background ignores Ctrl-C, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, cwd=ROOT, env=os.environ | {"DISC_KEY": KEY}, **pipes) as process:
        assert process.stdout.readline()
        children = psutil.Process(process.pid).children()
        lines = [" ".join(child.cmdline()) for child in children]
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate()[1]
    assert (process.returncode, [line for line in errors.splitlines() if "texts done" not in line]) == (130, [])
    assert sum("spawn_main" in line for line in lines) == 2
    assert KEY not in " ".join(lines)
    wait_until(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in children))
