import pytest

from disc.documents import unchecked
from tests.documents.making import FILES, archive, docx, odt, paragraph, parsed, read, run, texts


@pytest.mark.parametrize("name", ["letter.docx", "letter.odt"])
def test_what_libreoffice_saves(name):
    document = read((FILES / name).read_bytes())
    sentence = "The old bridge closed in autumn, and the ferry took its place."
    assert texts(document)[:3] == [sentence, "Fare", "Two pence"]
    assert sorted(texts(document)[3:]) == ["A running header", "In a box", "It was built in 1820."]
    assert [part.number for part in document.parts_in((0, 70))] == [1, 2]


def test_word_reads_as_with_its_changes_accepted():
    deleted = "<w:del><w:r><w:delText>old </w:delText><w:tab/></w:r></w:del>"
    moved = f"<w:moveFrom>{run('away ')}</w:moveFrom><w:moveTo>{run('here ')}</w:moveTo>"
    joined = f"<w:p><w:pPr><w:rPr><w:del/></w:rPr></w:pPr>{run('and ')}</w:p>{paragraph('on')}"
    document = parsed(docx(f"<w:p>{run('The ')}{deleted}<w:ins>{run('new ')}</w:ins>{moved}</w:p><w:p/>{joined}"))
    assert texts(document) == ["The new here", "and on"]


def test_words_links_fields_and_controls():
    field = "<w:r><w:instrText>PAGE</w:instrText></w:r>"
    control = f"<w:sdt><w:sdtPr/><w:sdtContent>{run('two')}</w:sdtContent></w:sdt>"
    signs = (
        "<w:r><w:noBreakHyphen/><w:t>a</w:t><w:softHyphen/><w:t>b</w:t><w:tab/><w:t>c</w:t><w:br/><w:t>d</w:t></w:r>"
    )
    stops = "<w:pPr><w:tabs><w:tab/></w:tabs></w:pPr>"
    body = f"<w:p>{stops}<w:hyperlink>{run('one ')}</w:hyperlink>{field}{control}{signs}</w:p>"
    assert parsed(docx(body)).text == "one two-ab\tc\nd"


def test_boxes_notes_and_hidden_words_do_not_cut_a_sentence():
    box = f"<w:txbxContent>{paragraph('Box')}</w:txbxContent>"
    both = f"<mc:AlternateContent><mc:Choice>{box}</mc:Choice><mc:Fallback>{box}</mc:Fallback></mc:AlternateContent>"
    hidden = "<w:r><w:rPr><w:vanish/></w:rPr><w:t>Hidden</w:t></w:r>"
    body = f"<w:p>{run('One ')}<w:r>{both}</w:r>{hidden}{run('sentence')}</w:p>{paragraph('Next')}"
    document = parsed(docx(body, endnotes=paragraph("End"), footnotes=paragraph("Foot"), comments=paragraph("Good!")))
    assert texts(document) == ["One sentence", "Next", "Box", "Foot", "End", "Hidden"]
    assert "comments were not checked" in document.notes[0]


def test_a_web_page_wrapped_as_word():
    assert texts(parsed(docx('<w:altChunk r:id="aFChunk"/>', aFChunk="<html><p>One<p>Two"))) == ["One", "Two"]


def test_open_document():
    changes = "<text:tracked-changes><text:deletion><text:p>Gone</text:p></text:deletion></text:tracked-changes>"
    comment = "<office:annotation><text:p>Good!</text:p></office:annotation>"
    picture = "<draw:frame><draw:image><office:binary-data>AAAA</office:binary-data></draw:image></draw:frame>"
    body = f"""{changes}<text:h>Title</text:h>
        <text:list><text:list-item><text:p>a<text:s text:c="999999999"/>b{comment}{picture}<text:span>c
        d</text:span><text:line-break/>e</text:p></text:list-item></text:list>"""
    document = parsed(odt(body))
    assert texts(document) == ["Title", "a bc d\ne"]
    assert document.notes == (unchecked.DELETIONS, unchecked.COMMENTS, unchecked.pictures())


def ole(stream):
    return b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504) + stream.encode("utf-16-le")


@pytest.mark.parametrize(
    ("data", "name", "words"),
    [
        (ole("WordDocument"), "a.docx", r"old Word \(.doc\).*save it as .docx"),
        (ole("EncryptedPackage"), "a.docx", "encrypted.*password"),
        (ole("Workbook"), "a.xls", "Excel.*CSV"),
        (ole("__substg1.0_0037001F"), "a.msg", "Outlook.*.eml"),
        ((FILES / "locked.odt").read_bytes(), "", "encrypted.*password"),
        (archive({"xl/workbook.xml": ""}), "", "damaged.*new copy"),
        (odt("", "spreadsheet"), "", "spreadsheet.*CSV"),
        (odt("", "presentation"), "", "not a text document.*PDF"),
        (archive({"ppt/presentation.xml": ""}), "", "PowerPoint.*PDF"),
        (archive({"notes.txt": "words"}), "", "ZIP archive.*Unpack"),
        (docx(paragraph("words"))[:-40], "", "damaged.*new copy"),
        (docx("<w:p>"), "", "damaged.*new copy"),
        (docx("<w:p/>"), "", "no text.*OCR"),
        (odt("<text:p> </text:p>"), "", "no text.*OCR"),
        (b"", "a.xlsx", "damaged.*new copy"),
        (b"", "a.docx", "damaged.*new copy"),
        (bytes(2000), "a.odt", "damaged.*new copy"),
        (b"{\\rtf1 words}", "a.doc", "RTF.*paste the text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause_and_the_remedy(data, name, words):
    with pytest.raises(ValueError, match=words):
        read(data, name)


def test_content_counts_for_more_than_the_name():
    assert read(docx(paragraph("words")), "a.txt").text == "words"
    document = read("words", "a.docx")
    assert (document.text, "holds plain text" in document.notes[0]) == ("words", True)
