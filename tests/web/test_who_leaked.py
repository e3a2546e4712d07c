"""The tab "Who leaked it?", a list on the first tab, and the report in a browser."""

import io
from zipfile import ZipFile

import numpy as np
import pytest
from playwright.sync_api import expect

import disc
from disc.lessons.edits import delete_words
from disc.models.presets import CHAT_MODEL
from disc.plots.detection import id_bars
from disc.web.host import DEMO_KEY
from disc.web.who_leaked import copies
from tests.support import GPT2, HOSTILE, HUMAN, toy_text

TAB = "Who leaked it?"


def passing(figure):
    """The labels of the bars that reach the threshold."""
    *bars, threshold = figure.data
    rows = [row for bar in bars for row, nats in zip(bar.y, bar.x, strict=True) if nats >= threshold.x[0]]
    return {figure.layout.yaxis.ticktext[row] for row in rows}


def test_the_ready_made_class_is_named_without_the_model_and_the_bars_agree_with_each_verdict():
    texts, watermark = copies.ready_made().texts, disc.Watermark(DEMO_KEY, CHAT_MODEL)
    outcomes = set()
    for name, text in texts.items():
        assert watermark.detect(copies.piece_of(text), among=texts, scheme="id").message == name
        for share in (0.2, 0.5):
            found = watermark.detect(delete_words(text, share, "", np.random.default_rng(0)), among=texts)
            assert passing(id_bars(found)) == {mark.message for mark in found.marks} - {None} <= {name}
            assert (found.shift_curve.totals[128] > found.shift_curve.threshold) == found.watermarked
            outcomes.add(found.outcome)
    assert outcomes == {"read", "unsure", "none"}


def test_the_ready_made_class_is_traced_and_a_result_goes_with_its_piece(visit):
    me = visit(fragment="#who-leaked-it")
    me.sees("leak-verdict", "Written for: Amara")
    assert me.sees_plot("leak-bars", "Evidence")["named"]["y"] == [0]
    for name, axis in (("scores", "Token"), ("shift", "Shift offset"), ("start", "Start m")):
        me.sees_plot(f"leak-{name}", axis)

    me.field("leak-whose").click()
    me.page.get_by_role("option", name="Hiro").click()
    me.sees("leak-copy", copies.ready_made().texts["Hiro"][:40])
    me.press("Leak a few sentences")
    me.sees("leak-verdict", "Written for: Hiro")
    me.field("leak-names").fill("Amara\nBen")
    expect(me.page.get_by_text("Written for: Hiro")).to_be_hidden()
    me.sees("leak-verdict", "No watermark found")
    me.field("leak-names").fill("")
    me.sees("leak-verdict", "There are no names")
    expect(me.page.locator("#leak-bars")).to_be_hidden()


def test_own_names_get_copies_that_trace_and_a_report_that_opens_offline(visit, browser, tmp_path, monkeypatch):
    monkeypatch.setattr(copies, "_LEAST_TOKENS", 80)
    me, names = visit(fragment="#who-leaked-it"), [HOSTILE, "../Zoë O'Neil"]
    me.sees("leak-verdict", "Written for")
    me.field("leak-names").fill("\n".join(f"Pupil {number}" for number in range(41)))
    me.press("Write the copies")
    me.sees("leak-status", "the limit here is 40")
    me.field("leak-names").fill("\n\n".join([*names, names[0]]))
    me.field("leak-key").fill("the teacher's key")
    me.press("Write the copies")
    me.sees("leak-status", "2 of 2 names got a copy, written with your key")
    me.sees("leak-verdict", "Checked with your key and the model")

    archive = ZipFile(io.BytesIO(me.download("Download all copies")))
    assert archive.namelist()[1:] == ["copies/02 Zoë O Neil.txt", "names.txt"]
    assert archive.read("names.txt").decode().splitlines() == names
    me.field("leak-piece").fill(f"{HOSTILE} {archive.read(archive.namelist()[0]).decode()}")
    me.sees("leak-verdict", "Written for: <img src=x")
    report = me.download("Download a report")
    assert [
        each for each in ("O'Neil", "O&#x27;Neil", "teacher's key", "teacher&#x27;s") if each.encode() in report
    ] == []
    assert me.page.evaluate("window.hit") is None

    path, page, trouble = tmp_path / "report.html", browser.new_page(), []
    path.write_bytes(report)
    page.on("request", lambda request: trouble.append(request.url))
    page.on("console", lambda entry: entry.type == "error" and trouble.append(entry.text))
    page.goto(path.as_uri())
    expect(page.locator(".js-plotly-plot .xtitle")).to_have_count(3)
    edges = page.locator("figure").evaluate_all("all => all.map(each => each.scrollWidth - each.clientWidth)")
    assert max(edges) < 2
    expect(page.locator("bdi")).to_contain_text("<img src=x")
    assert (page.evaluate("window.hit"), trouble) == (None, [path.as_uri()])
    page.close()


def test_stop_ends_all_the_copies(visit, site):
    me = visit(fragment="#who-leaked-it")
    me.sees("leak-verdict", "Written for")
    me.press("Write the copies")
    me.sees("leak-status", "tokens are written")
    me.press("Stop writing")
    me.sees("leak-status", "Stopped. 0 of 12 names")
    me.page.wait_for_timeout(1500)
    steps = len(site.steps)
    me.page.wait_for_timeout(700)
    assert len(site.steps) == steps


def test_opened_files_are_checked_against_a_column_of_a_table(visit):
    me, watermark = visit(), disc.Watermark(DEMO_KEY, GPT2)
    me.unfold("Detector settings")
    me.page.get_by_label("Read with the model", exact=True).uncheck()
    with me.page.expect_file_chooser() as chooser:
        me.press("Open a list")
    chooser.value.set_files({"name": "7b.csv", "mimeType": "text/csv", "buffer": b"no,name\n1,Ada\n2,Ben Okri\n"})
    me.sees("ids-status", "2 columns")
    column = me.page.get_by_label("Column of a table")
    column.fill("name")
    column.press("Enter")
    expect(me.field("ids")).to_have_value("Ada\nBen Okri")
    me.upload({"one.txt": toy_text(watermark, "Ben Okri", "id", 50).encode(), "two.txt": HUMAN[:500].encode()})
    me.sees("file-summary", "2 texts checked: 1 watermarked")
    me.sees("file-table", "Ben Okri")


@pytest.mark.parametrize("text", ["", "One sentence, with no end", "Yes. " * 200])
def test_a_piece_is_part_of_its_text(text):
    piece = copies.piece_of(text)
    assert (piece in text, min(80, len(text.split())) <= len(piece.split()) <= 81) == (True, True)
