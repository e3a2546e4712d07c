"""What a reader passes over is named."""

from email.message import EmailMessage

import pytest

from disc.documents.unchecked import passed_over
from tests.documents.making import PICTURE, docx, lines, odt, paragraph, parsed, pdf

PAGE = lines(*["The old bridge closed in autumn."] * 6)


def annotated(entries):
    return pdf(PAGE, page_entries=f"/Annots[<<{entries}/Rect[0 0 9 9]>>]")


def mail_with_a_picture():
    message = EmailMessage()
    message["From"] = "ann@example.org"
    message.set_content("words")
    message.add_alternative("<p>words", subtype="html")
    message.get_payload()[1].add_related(b"\x89PNG", "image", "png")
    return message.as_bytes()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (docx(paragraph("words") + "<w:p><w:drawing><w:blip/></w:drawing></w:p>"), "pictures"),
        (docx(paragraph("words"), header="<w:pict><w:imagedata/></w:pict>"), "pictures"),
        (docx(paragraph("words") + "<w:object><w:OLEObject/></w:object>"), "embedded"),
        (docx(paragraph("words") + "<w:del><w:r><w:delText>old</w:delText></w:r></w:del>"), "deleted"),
        (odt("<text:p>words<draw:frame><draw:object/></draw:frame></text:p>"), "embedded"),
        (pdf(PAGE, PICTURE + PAGE), "pictures on page 2"),
        (pdf(PAGE, PICTURE), "No text was found on page 2"),
        (annotated("/Subtype/Ink"), "pictures on page 1"),
        (annotated("/Subtype/FileAttachment"), "attached"),
        (pdf(PAGE, catalog_entries="/AcroForm<</XFA[]>>"), "XFA"),
        ("<html>words<script src=a.js></script>", "scripts"),
        ("<html>words<img src=a.png>", "pictures"),
        ("<html>words<iframe srcdoc=more></iframe>", "frames"),
        ('name,answer\nAl,"<p><img src=a.png></p>"', "pictures"),
        (mail_with_a_picture(), "pictures"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_note_names_it(data, words):
    [note] = passed_over(parsed(data).notes)
    assert words in note


@pytest.mark.parametrize(
    "data", [docx(paragraph("words")), odt("<text:p>a</text:p>"), pdf(PAGE), "<html>a"], ids=range(4)
)
def test_a_document_that_was_read_whole_has_no_note(data):
    assert parsed(data).notes == ()


@pytest.mark.parametrize("entries", ["/Subtype/Text/Contents(My words)", "/Subtype/Highlight/RC(My words)"])
def test_a_pdfs_comment_is_read_and_said_to_be_one(entries):
    document = parsed(annotated(entries))
    assert document.text.endswith("\n\nMy words")
    assert ("comments on page 1" in document.notes[0], passed_over(document.notes)) == (True, [])


def test_what_a_saved_form_holds():
    assert parsed('<html>Name<input value="My words"><input type=hidden value=token>').text == "Name\n\nMy words"
