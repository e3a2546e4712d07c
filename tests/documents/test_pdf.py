import textwrap

import pytest

from tests.documents.making import FILES, PICTURE, lines, parsed, pdf, read

STORY = (
    "The old bridge closed in autumn and the ferry took its place though nobody in the town had asked for that and the "
    "ferryman least of all since he had meant to spend the winter mending nets beside his stove while the river froze "
    "from both banks towards the middle as it had done in every year that he or his father or anyone else could recall "
    "but the council wrote to him twice and so he went."
)
ROWS = textwrap.wrap(STORY, 36)


def pages_in(document, *span):
    return [part.number for part in document.parts_in(span)]


def test_a_sentence_runs_on_over_headers_footers_and_footnotes():
    def page(number, rows):
        return lines(f"Smith {number}", top=40) + lines(f"- {number} -", left=290, top=770) + lines(*rows)

    reference = lines("1", left=72 + 6 * len(ROWS[0]), top=96, size=6)
    first = lines(ROWS[0]) + reference + page(1, ["", *ROWS[1:4]]) + lines("1 See the minutes.", top=700, size=8)
    document = read(pdf(first, page(2, ROWS[4:8]), page(3, ROWS[8:])))
    assert document.text == f"{STORY}\n\n1 See the minutes.\n\nSmith 1"
    assert pages_in(document, STORY.index(ROWS[4]), STORY.index(ROWS[8]) - 1) == [2]
    assert pages_in(document, 0, len(STORY)) == [1, 2, 3]
    assert pages_in(document, len(STORY) + 2, len(STORY) + 9) == [1]


def test_a_header_that_only_the_second_page_has():
    document = parsed(pdf(lines(*ROWS[:6]), lines("Smith 2", top=40) + lines(*ROWS[6:])))
    assert document.text == f"{STORY}\n\nSmith 2"


def test_pages_with_the_same_text_keep_it():
    assert parsed(pdf(lines(*ROWS), lines(*ROWS))).text.split() == STORY.split() * 2


@pytest.mark.parametrize("across", [False, True])
def test_two_columns_in_either_order_of_drawing(across):
    half = (len(ROWS) + 1) // 2
    places = sorted(range(len(ROWS)), key=lambda index: index % half if across else index)
    page = "".join(lines(ROWS[at], left=72 + 250 * (at // half), top=100 + 12 * (at % half)) for at in places)
    assert parsed(pdf(page)).text == STORY


@pytest.mark.parametrize("step", [12, 24])
@pytest.mark.parametrize("indented", [False, True])
def test_paragraphs_by_space_or_by_indent(step, indented):
    second = lines(ROWS[0], left=72 + 18 * indented, top=100 + step * (len(ROWS) + (not indented)))
    second += lines(*ROWS[1:], top=100 + step * (len(ROWS) + 1 + (not indented)), step=step)
    assert parsed(pdf(lines(*ROWS, step=step) + second)).text == f"{STORY}\n\n{STORY}"


def test_hyphens_that_split_words_go_and_written_ones_stay():
    page = lines(
        "The ferryman, a well-known man, was a ferry-", "man by trade and \\001shed, and he was well-", "known."
    )
    assert parsed(pdf(page)).text == (
        "The ferryman, a well-known man, was a ferryman by trade and fished, and he was well-known."
    )


def test_hyphens_stay_where_nothing_shows_that_words_are_split():
    assert parsed(pdf(lines("It was a long-", "term plan that—", "alas—failed."))).text == (
        "It was a long-term plan that—alas—failed."
    )


def test_words_split_often_are_joined_unseen():
    page = lines("A remark-", "able coun-", "cil consid-", "ered Anglo-", "Saxon law.")
    assert parsed(pdf(page)).text == "A remarkable council considered Anglo-Saxon law."


def test_spaces_drawn_as_gaps_and_letters_drawn_late():
    gap = "BT /F 10 Tf 72 700 Td (the) Tj 6 Tc (yw) Tj 0 Tc -6 0 Td ET " + lines("ent", left=108)
    late = "BT /F 10 Tf 72 688 Td [(to Z) -600 (rich)] TJ ET " + lines("ü", left=96, top=112)
    assert parsed(pdf(gap + late)).text == "they went to Zürich"


def test_a_turned_page_with_a_stamp_across_it():
    stamp = "BT /F 40 Tf 0.7 0.7 -0.7 0.7 200 200 Tm (DRAFT) Tj ET "
    page = f"0 1 -1 0 800 0 cm {lines(*ROWS[:5], top=300)} {stamp} {lines(*ROWS[5:], top=360)}"
    assert parsed(pdf(page, page_entries="/Rotate 90")).text == f"{STORY}\n\nDRAFT"


def test_what_was_typed_into_a_form():
    field = "/Annots[<</Subtype/Widget/FT/Tx/T(answer)/V(My answer)/Rect[0 0 9 9]>>]"
    assert parsed(pdf(lines("Question"), page_entries=field)).text == "Question\n\nMy answer"


def test_pages_without_text_are_named():
    document = parsed(pdf(PICTURE, lines(*ROWS), PICTURE, PICTURE + lines("Scanned by a phone")))
    assert pages_in(document, 0, 10) == [2]
    assert "pages 1, 3 and 4" in document.notes[0] and "OCR" in document.notes[0]


def test_a_scan_with_recognised_text_reads():
    document = parsed(pdf(f"{PICTURE} 3 Tr {lines(*ROWS)}"))
    assert (document.text, document.notes) == (STORY, ())


def test_an_owners_password_is_no_obstacle():
    assert read((FILES / "owner-password.pdf").read_bytes()).text == "The old bridge closed."


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (pdf(PICTURE, PICTURE), "scanned.*OCR"),
        (pdf(PICTURE + lines("Scanned by a phone")), "scanned.*OCR"),
        (pdf(""), "no text.*OCR"),
        (pdf(lines("\\003\\004\\005 \\006\\016\\017 \\020\\021")), "fonts.*OCR"),
        (pdf(lines("words"))[:200], "damaged.*new copy"),
        (b"%PDF-1.7", "damaged.*new copy"),
        ((FILES / "user-password.pdf").read_bytes(), "encrypted.*password"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause_and_the_remedy(data, words):
    with pytest.raises(ValueError, match=words):
        parsed(data)
