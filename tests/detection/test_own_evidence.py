"""A mark's p-value belongs to its own message and its own words, and each of its sentences is judged by itself."""

import base64
import hashlib
import json
import math

import lxml.html
import pytest
from scipy.stats import binom

import disc
from disc.batch.results import Result
from disc.web.ui.verdict import verdict
from tests.batch.test_checks import check
from tests.cli.conftest import run, run_as_typed  # noqa: F401
from tests.support import CASES, GPT2, HUMAN, as_sentence, chain_model, toy_text

FOLDER = CASES / "naming"
KEYS = json.loads((FOLDER / "keys.json").read_text(encoding="utf-8"))
NAMES = [f"pupil {number}" for number in range(30)]
PROSE = " ".join(HUMAN.split())
INSERTED = (
    "The treasurer has been taking money from the staff fund for years, "
    "and everyone on the board has agreed to keep quiet about it."
)


def case(name, **options):
    text, ids = ((FOLDER / f"{name}-{part}.txt").read_text(encoding="utf-8") for part in ("text", "list"))
    return text, disc.Watermark(KEYS[name], GPT2).detect(text, among=ids.split(), **options)


@pytest.mark.parametrize("fpr", [1e-9, 1e-3])
def test_a_lucky_piece_of_a_persons_words_is_not_listed(fpr):
    text, found = case("a-paragraph", fpr=fpr)
    assert [(mark.message, mark.span[1] <= text.index("\n")) for mark in found.marks] == [
        ("omar.zeller@example.org", True)
    ]


def test_nor_is_a_lucky_row():
    watermark, ids = disc.Watermark(KEYS["a-row"], GPT2), (FOLDER / "a-row-list.txt").read_text(encoding="utf-8")
    [result] = check(watermark, (FOLDER / "a-row-answers.csv").read_bytes(), fpr=1e-9, among=ids.split())
    assert ([place.named for place in result.places], result.found.message) == ([(2,)], "zoe.ivers@example.org")


def test_a_lucky_id_neither_borrows_a_marks_p_value_nor_hides_it():
    _, found = case("b")
    assert [(mark.scheme, mark.outcome, mark.log10_p < -20) for mark in found.marks] == [("token", "unsure", True)]
    assert -5 < found.id_scores.log10_p.min() < -3


def test_beside_a_true_mark_other_pieces_keep_the_rate():
    beside = 0
    for key in range(60):
        watermark = disc.Watermark(f"key {key}", GPT2)
        text = toy_text(watermark, "Ada", "id", 30)
        marks = watermark.detect(f"{text} {PROSE[:2500]}", among=["Ada"], scheme="id", fpr=0.05).marks
        beside += any(mark.span[0] > len(text) for mark in marks)
    assert binom.sf(beside - 1, 60, 0.05) > 0.01


def test_a_person_is_named_only_at_one_in_a_million(watermark):
    words = toy_text(watermark, NAMES[3], "id", 60, choices=8).split()
    found = [watermark.detect(" ".join(words[:count]), among=NAMES) for count in range(10, 60)]
    assert {each.outcome for each in found} == {"none", "unsure", "read"}
    for each in filter(None, found):
        assert (each.best_guess, each.outcome == "read") == (NAMES[3], each.p_value <= 1e-6)
    assert "to name a person" in next(each for each in found if each.outcome == "unsure").notes[0]


def test_each_piece_has_its_own_p_value(watermark):
    pieces = [toy_text(watermark, NAMES[3], "id", tokens, seed=tokens) for tokens in (40, 120)]
    found = watermark.detect(f" {PROSE[:2500]} ".join(pieces), among=NAMES)
    alone = [watermark.detect(piece, among=NAMES).log10_p for piece in pieces]
    assert [mark.log10_p for mark in found.marks] == [pytest.approx(each, abs=6) for each in alone]
    assert found.id_scores.log10_p.min() < found.log10_p - 10


def test_pieces_that_are_too_weak_alone_add_up_to_one_mark(watermark):
    words, others = (
        toy_text(each, NAMES[3], "id", 2400).split() for each in (watermark, disc.Watermark("other", GPT2))
    )
    text = " ".join(
        " ".join([*words[first : first + 13], *others[first : first + 380]]) for first in range(20, 2400, 400)
    )
    found = watermark.detect(text, among=NAMES)
    assert [mark.message for mark in found.marks] == [NAMES[3]]
    assert (found.log10_p, "rests on" in found.notes[0]) == (pytest.approx(found.id_scores.log10_p.min()), True)


@pytest.mark.parametrize(("scheme", "message"), [("token", "hi"), ("paper", 11), ("id", NAMES[3])])
def test_the_model_tells_an_inserted_sentence_from_the_marked_ones(tokenizer, scheme, message):
    parts = {"model": chain_model(), "tokenizer": tokenizer}
    words = disc.Writer("key", **parts).generate("Go", message, scheme=scheme, max_new_tokens=240, seed=0).text.split()
    first, second = (as_sentence(" ".join(half)) for half in (words[:120], words[120:]))
    text = f"{first} {INSERTED} {second}"
    [mark] = disc.Reader("key", **parts).detect(text, among=NAMES).marks
    assert [each.verdict for each in mark.sentences] == ["marked", "unmarked", "marked"]
    assert text[slice(*mark.sentences[1].span)] == INSERTED


def test_the_page_sets_an_inserted_sentence_apart():
    text, found = case("c")
    card = lxml.html.fromstring(verdict(Result("", found, text=text), "a key"))
    assert [each.text_content() for each in card.xpath("//blockquote/*[@class='judged unmarked']")] == [
        f"[not marked] {INSERTED}"
    ]
    assert "1 of its 6 sentences is not marked" in card.text_content()


def test_so_do_the_terminal_and_the_report_which_holds_the_text(run, monkeypatch, tmp_path):  # noqa: F811
    monkeypatch.setenv("DISC_KEY", KEYS["c"])
    text = (FOLDER / "c-text.txt").read_text(encoding="utf-8").replace("\n", "\r\n") + "\x07<b>"
    (tmp_path / "leak.txt").write_bytes(text.encode())
    _, output, _ = run("detect", "leak.txt", "--among", FOLDER / "c-list.txt", "--report", "report.html")
    assert f"Not marked: {INSERTED}" in output
    report = lxml.html.parse(tmp_path / "report.html").getroot()
    assert [
        INSERTED in each.text_content() for each in report.xpath("//blockquote/*[contains(@class, 'unmarked')]")
    ] == [True]
    [address] = report.xpath("//a[@download]/@href")
    held = base64.b64decode(address.partition(",")[2])
    assert (held.decode(), f"SHA-256 {hashlib.sha256(held).hexdigest()}" in output) == (text, True)


def test_a_folder_says_which_findings_stand_and_general_things_once(run, watermark, monkeypatch, tmp_path):  # noqa: F811
    monkeypatch.setenv("DISC_KEY", "the test key")
    words = toy_text(watermark, NAMES[3], "id", 60, choices=8).split()
    pieces = (" ".join(words[:count]) for count in range(10, 60))
    weak = next(piece for piece in pieces if watermark.detect(piece, among=NAMES).message)
    log10_p = watermark.detect(weak, among=NAMES).log10_p
    texts = {"weak": weak, "strong": toy_text(watermark, "hi"), "empty": ""}
    texts |= {f"essay {number}": PROSE[number * 50 :][:200] for number in range(math.ceil(10 ** (-6 - log10_p)))}
    (tmp_path / "class").mkdir()
    (tmp_path / "names.txt").write_text("\n".join(NAMES))
    for name, text in texts.items():
        (tmp_path / "class" / f"{name}.txt").write_text(text, encoding="utf-8")
    _, output, summary = run("detect", "class", "--among", "names.txt")
    assert "1 of 2 findings would stand. Not so: class/weak.txt (p = " in summary.replace("\\", "/")
    assert (output.count("The list has 30 ids"), output.count("is empty")) == (1, 1)
    _, table, summary = run("detect", "class", "--among", "names.txt", "--csv")
    assert ["The list has 30 ids" in each for each in (table, summary)] == [False, True]
