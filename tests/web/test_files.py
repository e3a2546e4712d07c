"""Several marks, documents and tables on the page."""

import json
import re
import textwrap
import threading

import lxml.html
import pytest
from playwright.sync_api import expect

import disc
from disc.batch.results import Result
from disc.web import limits
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import detecting, uploads
from disc.web.runtime.uploads import FileRun, Upload
from disc.web.ui.coloured_text import coloured_text
from disc.web.ui.verdict import verdict
from tests.batch.tables import RUSSIAN_KEY, csv_bytes, csv_records
from tests.documents.making import archive, lines, pdf
from tests.support import CASES, GPT2, HUMAN, toy_text, wait_until

DEMO = disc.Watermark(DEMO_KEY, GPT2)
UNSURE = "qz7#xk0@vj9$wq2!zx5&kq8*jv3^"


def marked(message, seed=0, tokens=90):
    return toy_text(DEMO, message, tokens=tokens, seed=seed)


def without_the_model(visitor):
    switch = visitor.page.get_by_label("Read with the model", exact=True)
    if not switch.is_visible():
        visitor.unfold("Detector settings")
    switch.uncheck()
    visitor.wait_until_idle()
    return visitor


def table_of(visitor):
    return [row.locator("td").all_inner_texts()[:4] for row in visitor.page.locator("#file-table tbody tr").all()]


def test_each_mark_of_a_table_has_its_row_and_colour_and_each_row_a_result(me):
    without_the_model(me).page.emulate_media(color_scheme="dark")
    rows = [("name", "essay"), ("Ada", marked("north")), ("Bo", HUMAN[:500]), ("<i>Cy", marked("south", 1))]
    me.upload({"class.csv": csv_bytes(rows)})
    me.sees("verdict", re.compile("2 watermarks found.*north.*row 2.*south.*row 4"))
    me.sees_three_plots()
    expect(me.page.locator("body.dark")).to_be_attached()
    expect(me.page.locator("#coloured .legend a")).to_have_text(["1north", "2south"])
    look = "span => [getComputedStyle(span).backgroundColor, getComputedStyle(span).borderBottomStyle]"
    first, second = (me.page.locator(f"#mark-{number} .heat3").first.evaluate(look) for number in (1, 2))
    assert (first[0] != second[0], first[1], second[1]) == (True, "solid", "dashed")
    assert [mark["place"] for mark in json.loads(me.download("Download the result as JSON"))["marks"]] == [
        "row 2",
        "row 4",
    ]

    me.choose("A result for each row")
    me.sees("file-summary", "3 texts checked: 2 watermarked")
    assert [row[1:] for row in table_of(me)] == [
        ["row 2 (name: Ada)", "Watermark found", "north"],
        ["row 3 (name: Bo)", "None found", ""],
        ["row 4 (name: <i>Cy)", "Watermark found", "south"],
    ]
    me.field("suspect").fill(marked("typed"))
    me.press("Detect")
    me.sees("verdict", "Message: typed")
    expect(me.page.locator("#file-results")).to_be_hidden()


def test_several_files_give_a_table_and_its_csv_and_a_bad_one_spoils_only_itself(visit):
    me, name = without_the_model(visit(width=390)), "=Zoë's <img src=x onerror=window.hit=1> ${7}.txt"
    me.upload(
        {
            name: f"{HUMAN[:300]}\n\n{marked('007')}".encode(),
            "class.zip": archive({"Al/essay.pdf": (CASES / "essay.pdf").read_bytes()}),
            "empty.txt": b"",
            "~$essay.docx": bytes(162),
            "photos.docx": bytes(limits.UPLOAD_BYTES + 1),
        }
    )
    me.sees("verdict", "in the table below")
    me.sees("file-summary", re.compile(r"3 texts checked: 1 watermarked.*0\.003 false alarms.*~\$essay\.docx"))
    assert [(row[0], row[2]) for row in table_of(me)] == [
        (name, "Watermark found"),
        ("class.zip/Al/essay.pdf", "None found"),
        ("empty.txt", "None found"),
        ("photos.docx", "Not checked"),
    ]
    me.sees("file-table", "over the limit of 10 MB")
    assert me.page.evaluate("[window.hit, document.documentElement.scrollWidth]") == [None, 390]
    first, *_ = csv_records(me.download("Download the table as CSV"))
    assert (first["source"], first["message"], first["place"][:9]) == (f"'{name}", "'007", "paragraph")

    me.field("key").fill("s3cret")
    me.sees("file-summary", re.compile("0 watermarked.*your key"))

    rows, saved = table_of(me), me.download("Download the table as CSV")
    me.reload()
    me.sees("verdict", "from before the reload")
    assert (table_of(me), me.download("Download the table as CSV")) == (rows, saved)
    assert me.page.evaluate("[window.hit, JSON.stringify(sessionStorage).includes('s3cret')]") == [None, False]


def test_the_encoding_can_be_named_and_does_not_outlast_its_file(me):
    without_the_model(me)
    russian = {"r.txt": (CASES / "russian-cp1251.txt").read_bytes()}
    me.field("key").fill(RUSSIAN_KEY)
    me.wait_until_idle()
    me.upload(russian)
    me.sees("verdict", re.compile("Message: hi.*paragraph 1.*guessed.*under “Encoding”"))
    me.page.get_by_label("Encoding").click()
    me.page.get_by_role("option", name="Greek").click()
    me.sees("verdict", "No watermark found")
    me.upload(russian)
    me.sees("verdict", "Message: hi")
    expect(me.page.get_by_label("Encoding")).to_have_value("Automatic")


def test_stop_keeps_the_results_so_far(me, monkeypatch):
    go_on, asked, watch = threading.Event(), [], detecting.detect_in_turn

    def held_at_the_third(request, tell):
        asked.append(request.text)
        if len(asked) == 3:
            go_on.wait()
        return watch(request, tell)

    monkeypatch.setattr(detecting, "detect_in_turn", held_at_the_third)
    without_the_model(me)
    try:
        me.upload({f"{number}.txt": f"Text {number}.".encode() for number in range(5)})
        me.sees("file-progress", "File 3 of 5, 2.txt")
        me.sees("file-summary", "So far, 2 texts checked")
        me.press("Stop checking")
        me.sees("file-summary", "Stopped, with 3 of 5 files unfinished")
    finally:
        go_on.set()
    expect(me.page.locator("#file-progress")).to_be_hidden()
    assert ([row[2] for row in table_of(me)], len(asked)) == (["None found"] * 2 + ["Not checked"] * 3, 3)


def test_every_mark_shows_in_a_long_text_and_an_unsure_one_looks_it():
    texts = [marked("north"), marked(UNSURE, 1, 110), marked("south", 2)]
    text = f"\n\n{HUMAN}\n\n".join(["", *texts, ""])
    found = DEMO.detect(text)
    assert [mark.outcome for mark in found.marks] == ["read", "unsure", "read"]
    shown = lxml.html.fromstring(coloured_text(text, found))
    shaded = "".join(span.text for span in shown.xpath("//*[@data-token]"))
    assert all(each[100:-100] in shaded for each in texts)
    assert len(shaded) < len(text) / 4
    assert shown.text_content().startswith(text.rstrip())
    assert re.search("1north2message unsure3south.*shaded only in part", shown.text_content())
    card = verdict(Result("", found), "a key")
    assert "2 messages read, 1 unsure" in card
    assert (card.count("Message: "), card.count("Best guess, which may be wrong")) == (2, 1)


def test_what_a_repair_took_out_is_shown_but_not_shaded():
    text = marked("north").replace(" ", "<b> ")
    shown = lxml.html.fromstring(coloured_text(text, DEMO.detect(text)))
    assert shown.text_content().startswith(text)
    assert "<b>" not in "".join(span.text for span in shown.xpath("//*[@data-token]"))


@pytest.fixture
def start(tmp_path):
    def start(files, *, each_row=False, use="no"):
        for name, data in files.items():
            if data is not None:
                (tmp_path / name).write_bytes(data)
        request = Host((GPT2,)).detect_request("", "", None, 4, 1e-3, use)
        run = FileRun([Upload(name, tmp_path / name) for name in files], request, None, each_row)
        run.start()
        return run

    return start


@pytest.mark.parametrize(
    ("limit", "value", "second", "words"),
    [
        ("FILES", 1, b"More.", "1 files at once"),
        ("CHARACTERS_IN_FILES", 8, b"More.", "8 characters in all"),
        ("ROW_RESULTS", 2, b"id,text\n1,a\n2,b\n", "Check it as one file"),
        ("FILES", 2, None, "Open it again"),
    ],
)
def test_a_limit_is_named_and_spares_the_files_before_it(start, monkeypatch, limit, value, second, words):
    monkeypatch.setattr(limits, limit, value)
    run = start({"a.txt": b"Text.", "b.csv": second}, each_row=True, use="if loaded")
    run.finished.wait()
    first, last = run.entries
    assert first.outcome == "none"
    assert words in last.notes[0]


def test_an_archives_files_count_towards_the_limits(start, monkeypatch):
    monkeypatch.setattr(limits, "FILES", 3)
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 999)
    run = start({"a.txt": b"Text.", "b.zip": archive({"1": "Text.", "2": bytes(1000), "3": "Text.", "Thumbs.db": ""})})
    run.finished.wait()
    assert [(each.source, each.outcome) for each in run.entries] == [
        ("a.txt", "none"),
        ("b.zip/1", "none"),
        ("b.zip/2", "error"),
        ("b.zip", "error"),
    ]
    assert ("over the limit" in run.entries[2].notes[0], "none from 3 on" in run.entries[3].notes[0]) == (True, True)
    assert run.remark.endswith("b.zip/Thumbs.db.")


def test_what_was_not_checked_is_never_folded_away(start):
    run = start({"a.html": "<p>Ещё раз привет всем вам<img><script></script>".encode("cp1251")})
    run.finished.wait()
    in_sight, _, folded = verdict(run.latest, "a key").partition("<details>")
    assert ("pictures" in in_sight, "scripts" in in_sight, "too short" in folded) == (True, True, True)


def test_files_wait_their_turn_to_be_opened(start):
    with uploads._OPENING.joined(1):
        run = start({"a.txt": b"Text."})
        wait_until(lambda: "number 1 in line" in run.doing)
        assert not run.entries
    run.finished.wait()
    assert run.tally.texts == 1


def test_the_verdict_names_the_pages_that_the_hosts_limit_left_unread(tmp_path, model_folder, monkeypatch):
    monkeypatch.setattr(limits, "TOKENS_READ", 100)
    rows = textwrap.wrap(re.sub(r"[^A-Za-z ,.]", " ", HUMAN), 70)
    (tmp_path / "a.pdf").write_bytes(pdf(*(lines(*rows[first : first + 12]) for first in range(0, 48, 12))))
    request = Host((str(model_folder),), engine="torch").detect_request("", "", None, 4, 1e-3, "yes")
    run = FileRun([Upload("a.pdf", tmp_path / "a.pdf")] * 2, request, None, False)
    run.start().result()
    assert run.entries[0].notes[0] == "The model did not read pages 2 to 4."
    assert "It reads 100 tokens at once here" in run.entries[1].notes[0]
    run = FileRun(run.uploads[:1], request, None, False)
    run.start().result()
    assert "<h3>No watermark found, but the model did not read pages 2 to 4</h3>" in verdict(run.latest, "a key")


def test_a_long_reading_shows_its_progress_and_stop_keeps_what_was_read(visit):
    me = visit()
    me.page.locator("#suspect textarea").fill(HUMAN * 12)
    expect(me.page.locator("#stop-reading")).to_be_hidden()
    me.press("Detect")
    expect(me.page.locator("#verdict progress")).to_be_visible()
    me.press("Stop reading")
    me.sees("verdict", "No watermark found, but the model did not read the text from character")
    expect(me.page.locator("#stop-reading")).to_be_hidden()
