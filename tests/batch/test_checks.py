import io
import json
import math
from itertools import pairwise

import numpy as np
import pytest

import disc
from disc.batch.checks import checks_of
from disc.core.ids import IdList
from disc.documents.read import read_document
from tests.batch.tables import CASE_KEY, csv_bytes
from tests.support import CASES, GPT2, HUMAN, SMALL_CHAT, answer, toy_text

FPR = 1e-3
PROSE = [" ".join(HUMAN[start : start + 400].split()) for start in range(0, 4000, 400)]


def check(detector, data, name="t.csv", *, fpr=FPR, each_row=False, asked=None, among=None):
    document = read_document(io.BytesIO(data), name, most_text_bytes=1 << 20)

    def ask(question):
        (asked if asked is not None else []).append(question)
        return answer(detector, question, fpr=fpr, ids=IdList.of(among))

    return [each.run(ask) for each in checks_of(name, document, each_row=each_row)]


def table(*texts):
    return csv_bytes([("name", "essay"), *((f"pupil {number}", text) for number, text in enumerate(texts, 2))])


def rows_of(result):
    return [(mark.message, *place.numbers) for mark, place in zip(result.found.marks, result.places, strict=True)]


def cut_up(text, words=8):
    return [" ".join(text.split()[start : start + words]) for start in range(0, len(text.split()), words)]


def test_a_class_of_essays_gives_each_mark_its_row():
    data, detector = (CASES / "essays.csv").read_bytes(), disc.Watermark(CASE_KEY, SMALL_CHAT)
    [result] = check(detector, data)
    assert rows_of(result) == [("north", 3, 3), ("south", 4, 4), ("east", 5, 5), ("west", 6, 6)]
    strongest = min(result.found.marks, key=lambda mark: mark.log10_p)
    assert (result.found.message, result.found.span, result.found.fpr) == (strongest.message, strongest.span, FPR)
    rows = check(detector, data, each_row=True)
    assert [(each.row, each.label, each.found.message) for each in rows] == [
        (number + 1, f"id: {number}", message)
        for number, message in enumerate([None, "north", "south", "east", "west"], 1)
    ]


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_spans_and_scores_are_in_the_characters_of_the_file(watermark, name):
    marked = toy_text(watermark, "hi", tokens=100)
    texts = [PROSE[0], '"Zoë" 😀\n' * 20 + marked, toy_text(watermark, 5, "paper", tokens=100)]
    data = table(*texts) if name == "t.csv" else "\n".join(json.dumps({"essay": text}) for text in texts).encode()
    [result] = check(watermark, data, name)
    first, second = result.found.marks
    assert (first.message, second.message, result.places[0].column) == ("hi", 5, "essay")
    assert marked[100:-100] in data.decode()[slice(*first.span)]
    assert data.decode()[slice(*second.span)].strip() in texts[2]
    tokens = result.found.tokens
    assert (np.diff(tokens.offsets[:, 0]) >= 0).all()
    for mark in result.found.marks:
        inside = (mark.span[0] <= tokens.offsets[:, 0]) & (tokens.offsets[:, 0] < mark.span[1])
        assert np.nanmean(tokens.scores[inside]) > tokens.null_mean + math.sqrt(tokens.null_mean) / 2


def test_rows_with_one_message_are_marks_of_their_own_and_spare_the_rows_between(watermark):
    same = [toy_text(watermark, "hi", tokens=90, seed=seed) for seed in range(3)]
    [result] = check(watermark, table(same[0], same[1], "Absent today.", "Ill.", same[2], same[2], PROSE[0]))
    assert rows_of(result) == [("hi", 2, 2), ("hi", 3, 3), ("hi", 6, 6), ("hi", 7, 7)]


def test_a_text_that_is_spread_over_short_rows_still_reads(watermark):
    pieces = cut_up(toy_text(watermark, "spread", tokens=240))
    [result] = check(watermark, csv_bytes([[each] for each in [*PROSE[:2], *pieces, *PROSE[2:4]]]))
    [(message, first, last)] = rows_of(result)
    assert message == "spread"
    assert 3 <= first <= 5
    assert len(pieces) <= last <= len(pieces) + 2


@pytest.mark.parametrize("other", ["hi", "yo"])
def test_a_spread_text_beside_a_row_that_reads_alone_is_a_second_mark(watermark, other):
    pieces = cut_up(toy_text(watermark, other, tokens=200, seed=1), 6)
    [result] = check(watermark, csv_bytes([[each] for each in [toy_text(watermark, "hi", tokens=90), *pieces]]))
    alone, (message, first, last) = rows_of(result)
    assert (alone, message) == (("hi", 1, 1), other)
    assert 2 <= first < last - 20
    assert all(one.span[1] <= two.span[0] for one, two in pairwise(result.found.marks))


def test_the_rates_asked_add_up_to_the_fpr_and_each_p_value_pays_for_its_share(watermark):
    marked, asked = toy_text(watermark, "hi", tokens=90), []
    [result] = check(watermark, table(*PROSE[:3], PROSE[0], marked), asked=asked)
    assert [question.text for question in asked[1:]] == [*PROSE[:3], marked]
    assert sum(1 / question.searches for question in asked) <= 1
    price = math.log10(asked[-1].searches)
    alone = watermark.detect(marked)
    assert result.found.log10_p == result.found.marks[0].log10_p == pytest.approx(alone.log10_p + price)

    [row] = check(watermark, csv_bytes([("a", "b"), (PROSE[0], marked)]), each_row=True)
    assert row.found.log10_p == pytest.approx(watermark.detect(marked, fpr=FPR / 2).log10_p + math.log10(2))


NAMES = ["Bo", "Maria del Carmen Fernández de la Cruz", "Александра Константиновна Преображенская"]


@pytest.mark.parametrize("headings", [("name", "answer"), ("Wer", "Was")])
@pytest.mark.parametrize("first_answer", [PROSE[0], "No."])
def test_a_name_that_is_longer_than_its_answer_is_not_the_text(watermark, headings, first_answer):
    answers, asked = [first_answer, "", "Yes."], []
    rows = check(watermark, csv_bytes([headings, *zip(NAMES, answers, strict=True)]), each_row=True, asked=asked)
    assert [question.text for question in asked] == answers
    assert [each.label for each in rows] == [f"{headings[0]}: {name}" for name in NAMES]


def test_a_mail_address_names_its_row_from_any_column(watermark):
    address, asked = f"{'ada.' * 16}lovelace@example.org", []
    data = csv_bytes([("When", "Reply", "Contact"), ("May", "No idea.", address), ("June", PROSE[0], "bo@example.org")])
    rows = check(watermark, data, each_row=True, asked=asked)
    assert [question.text for question in asked] == ["No idea.", PROSE[0]]
    assert [each.label[:12] for each in rows] == ["Contact: ada", "Contact: bo@"]


def test_an_essay_among_the_names_is_still_checked(watermark):
    data = csv_bytes([("name", "essay"), ("Bo", PROSE[0]), (toy_text(watermark, "hi", tokens=80), "Ada")])
    assert [(each.label, each.found.message) for each in check(watermark, data, each_row=True)] == [
        ("name: Bo", None),
        ("essay: Ada", "hi"),
    ]


def test_unmarked_tables_keep_to_the_fpr():
    data = table(*(text[:150] for text in PROSE[:5]))
    results = [check(disc.Watermark(f"key {number}", GPT2), data, fpr=0.2)[0].found for number in range(40)]
    assert sum(found.watermarked for found in results) <= 8
    assert all(found.watermarked == (found.p_value <= 0.2) for found in results)


def test_a_table_of_short_cells_is_checked_as_its_text(watermark):
    data = csv_bytes([("a", "b"), (1, 2), (3, 4)])
    assert check(watermark, data)[0].found == watermark.detect(data.decode())
    assert ["too short" in each.found.notes[0] for each in check(watermark, data, each_row=True)] == [True, True]
