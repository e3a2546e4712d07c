from email.message import EmailMessage

import pytest

from tests.documents.making import PICTURE, docx, paragraph, parsed, pdf, read, texts

BODY = "“The café is closed,” she said, and so we walked on along the river as far as the ferry = home.\n\nIt rained."
HEADERS = "From: ann@example.org\nSubject: Essay\nMIME-Version: 1.0\n"


def test_a_page_reads_as_a_browser_shows_it():
    page = """<!-- saved --><!DOCTYPE html><title>Tab</title><style>p {}</style><script>x = "<p>no</p>"</script>
        <h1>Caf&eacute; &amp; b<b>a</b>r</h1><p>One
        two<sup><a href="#n">1</a></sup> <i> three</i><br>four<p>x<sup>2</sup> &lt; 5<template><p>no</p></template>
        <table><tr><td>Cell<td>Next</table><pre>a\n  b\n\nc</pre></body></html>After"""
    assert texts(read(page)) == ["Café & bar", "One two three\nfour", "x2 < 5", "Cell", "Next", "a\n  b", "c", "After"]


@pytest.mark.parametrize(
    ("head", "encoding"),
    [
        ('<meta charset="koi8-r">', "koi8-r"),
        ("<meta http-equiv=Content-Type content='text/html; charset=x-mac-cyrillic'>", "mac-cyrillic"),
        ('<meta charset="windows-1251">', "utf-8"),
        ('<meta charset="utf-8">', "utf-16"),
        ('<meta charset="nonsense">', "utf-8"),
    ],
)
def test_a_pages_encoding(head, encoding):
    document = parsed(f"<html>{head}<p>Да".encode(encoding))
    assert (document.text, document.notes) == ("Да", ())


def test_deep_nesting_loses_no_words():
    assert texts(read("<html>" + "<div>" * 50_000 + "deep" + "</div>" * 50_000 + "after")) == ["deep", "after"]


def test_a_page_of_scripts_is_refused():
    with pytest.raises(ValueError, match=r"no text.*scripts"):
        parsed("<html><script>document.write('words')</script>")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("<p> opens a paragraph, and a <b is less than c> d.", ""),
        ("<html><script>what a model wrote</script></html>", "answer.txt"),
        ("No tags\n\nat all.", "a.html"),
        ("From: the harbour, we walked to the bridge.\nTo: be fair, it was closed.\n\nIt rained.", ""),
        ("From: Ann\nSubject: a=3Db\nand no blank line", "a.txt"),
        ("Content-Type: is a header, as is\nFrom: which names the sender.\nBoth are common.", ""),
    ],
)
def test_text_that_only_starts_like_markup_or_mail_loses_nothing(text, name):
    assert read(text, name).text == text


def mail(body=BODY, **options):
    message = EmailMessage()
    message["From"], message["Subject"] = "ann@example.org", "Essay"
    message.set_content(body, **options)
    return message


@pytest.mark.parametrize("transfer", ["quoted-printable", "base64", "8bit"])
@pytest.mark.parametrize("charset", ["utf-8", "windows-1252", "gb18030"])
def test_transfer_encodings_and_charsets(transfer, charset):
    document = parsed(mail(cte=transfer, charset=charset).as_bytes())
    assert (document.text, document.notes) == (BODY, ())


@pytest.mark.parametrize(("ending", "encoding"), [("\r\n", "utf-8-sig"), ("\r", "utf-8"), ("\r\r\n", "utf-16")])
def test_mail_saved_by_an_editor(ending, encoding):
    assert read(mail(cte="quoted-printable").as_string().replace("\n", ending).encode(encoding)).text == BODY


def test_lines_padded_with_spaces():
    assert parsed(f"{HEADERS}Content-Transfer-Encoding: Quoted-Printable  \n\nfer=  \r\nry").text == "ferry"


def test_a_wrong_charset_is_overruled():
    body = "Старый мост через реку закрыли ещё осенью."
    document = parsed(f"{HEADERS}Content-Type: text/plain; charset=utf-8\n\n{body}".encode("cp1251"))
    assert (document.text, "cp1251" in document.notes[0]) == (body, True)


@pytest.mark.parametrize(("delsp", "word"), [("no", "fer ry"), ("yes", "ferry")])
def test_flowed_text(delsp, word):
    body = "The fer \nry left.\n From here.\n\n> A fer \n> ry.\n-- \nAnn"
    document = parsed(f"{HEADERS}Content-Type: text/plain; format=flowed; delsp={delsp}\n\n{body}")
    assert document.text == f"The {word} left.\nFrom here.\n\nA {word}.\n-- \nAnn"


@pytest.mark.parametrize("plain", [BODY, "See the HTML.", None])
def test_alternatives_count_once(plain):
    page = "<p>" + BODY.replace("\n\n", "<p>")
    message = mail(plain) if plain else mail(page, subtype="html")
    if plain:
        message.add_alternative(page, subtype="html")
    assert parsed(message.as_bytes()).text == BODY


def test_attachments_are_read_or_named():
    message = mail("See these.")
    for name, data in {"essay.docx": docx(paragraph("My essay.")), "scan.pdf": pdf(PICTURE)}.items():
        message.add_attachment(data, maintype="application", subtype="octet-stream", filename=name)
    message.add_attachment("Да", charset="koi8-r", filename="note.txt")
    message.add_attachment(mail("Forwarded."))
    document = read(message.as_bytes(), "a.eml")
    assert texts(document) == ["See these.", "My essay.", "Да", "Forwarded."]
    assert "'essay.docx' was checked too, and starts at paragraph 2" in document.notes[0]
    assert "'scan.pdf' was not checked. This PDF is scanned" in document.notes[-1]


def test_each_mail_of_a_mailbox():
    box = b"".join(
        b"From ann@example.org Mon Jan  1 10:00:00 2024\n" + mail(each, cte="base64").as_bytes() for each in "AB"
    )
    assert texts(parsed(box)) == ["A", "B"]


def test_a_mail_cut_short_says_so():
    document = parsed(f"{HEADERS}Content-Type: multipart/mixed; boundary=b\n\n--b\n\nThe start")
    assert (document.text, "incomplete" in document.notes[0]) == ("The start", True)


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("Content-Type: application/pkcs7-mime; smime-type=enveloped-data\n\nMIAG", "encrypted.*mail program"),
        ("Content-Type: multipart/encrypted; boundary=b\n\n--b\n\nVersion: 1\n--b--", "encrypted.*mail program"),
        ("\n-----BEGIN PGP MESSAGE-----\n\nhQEM\n-----END PGP MESSAGE-----", "encrypted.*mail program"),
        ("Content-Type: multipart/mixed; boundary=b\n\nno parts", "damaged.*new copy"),
        ("\n\n", "no text"),
    ],
    ids=range(5),
)
def test_refusals_name_the_cause_and_the_remedy(rest, words):
    with pytest.raises(ValueError, match=words):
        parsed(HEADERS + rest)
