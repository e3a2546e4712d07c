"""Small documents, written by hand so that each holds just what a test is about."""

import io
import zipfile
import zlib
from pathlib import Path
from xml.sax.saxutils import escape

from disc.documents.document import Request
from disc.documents.parsing import parse
from disc.documents.read import read_document

FILES = Path(__file__).with_name("files")
WORD_NAMESPACES = (
    'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" '
    'xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006" '
    'xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"'
)
OPEN_NAMESPACES = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for prefix, name in {"office": "office", "text": "text", "table": "table", "draw": "drawing"}.items()
)


def read(data, name="", most_text_bytes=10 << 20, encoding=None):
    data = data.encode() if isinstance(data, str) else data
    return read_document(io.BytesIO(data), name, most_text_bytes=most_text_bytes, encoding=encoding)


def parsed(data, name="", encoding=None):
    """As `read`, without the cost of a process."""
    return parse(data.encode() if isinstance(data, str) else data, Request(name, 10 << 20, encoding))


def texts(document):
    return [document.text[part.start : part.stop] for part in document.parts]


def archive(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


def run(text):
    return f"<w:r><w:t>{text}</w:t></w:r>"


def paragraph(text):
    return f"<w:p>{run(text)}</w:p>"


def docx(body, prolog="", outside=None, **parts):
    """Each of `parts` is linked under its own name, which is also its kind and its id."""
    links = "".join(f'<Relationship Id="{name}" Type="x/{name}" Target="{name}"/>' for name in parts)
    if outside:
        links += f'<Relationship Id="outside" Type="x/aFChunk" Target="{outside}" TargetMode="External"/>'
    members = {
        "word/document.xml": f"{prolog}<w:document {WORD_NAMESPACES}><w:body>{body}</w:body></w:document>",
        "word/_rels/document.xml.rels": f"<Relationships>{links}</Relationships>",
    }
    for name, content in parts.items():
        members[f"word/{name}"] = content if name == "aFChunk" else f"<w:part {WORD_NAMESPACES}>{content}</w:part>"
    return archive(members)


def odt(body, kind="text", prolog=""):
    content = f"<office:body><office:{kind}>{body}</office:{kind}></office:body>"
    return archive(
        {"content.xml": f"{prolog}<office:document-content {OPEN_NAMESPACES}>{content}</office:document-content>"}
    )


def xlsx(sheets, others=()):
    """A sheet is a list of rows of strings, or the XML of its rows."""

    def row(number, values):
        cells = "".join(f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>' for value in values)
        return f'<row r="{number}">{cells}</row>'

    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
    links = "".join(f'<Relationship Id="{n}" Type="{kind}/worksheet" Target="worksheets/{n}.xml"/>' for n in sheets)
    main = f'<Relationship Id="main" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    members = {
        "_rels/.rels": f"<Relationships>{main}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
    }
    for name, rows in sheets.items():
        content = rows if isinstance(rows, str) else "".join(row(*each) for each in enumerate(rows, 1))
        members[f"xl/worksheets/{name}.xml"] = f"<worksheet><sheetData>{content}</sheetData></worksheet>"
    return archive(members | dict(others))


PICTURE = "q 600 0 0 800 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G /F /AHx ID 80> EI Q "


def lines(*rows, left=72, top=100, step=12, size=10):
    """In Courier, whose letters are 0.6 of their size wide."""
    return "".join(
        f"BT /F {size} Tf {left} {800 - top - step * index} Td ({row}) Tj ET " for index, row in enumerate(rows) if row
    )


def pdf(*pages, page_entries="", catalog_entries=""):
    """A page is its drawing commands, or bytes that are those compressed."""
    kids = " ".join(f"{4 + 2 * index} 0 R" for index in range(len(pages)))
    objects = [
        f"<</Type/Catalog/Pages 2 0 R{catalog_entries}>>".encode(),
        f"<</Type/Pages/Count {len(pages)}/Kids[{kids}]>>".encode(),
        b"<</Type/Font/Subtype/Type1/BaseFont/Courier/Encoding<</BaseEncoding/WinAnsiEncoding/Differences[1/fi]>>>>",
    ]
    for page in pages:
        stream = page if isinstance(page, bytes) else zlib.compress(page.encode("cp1252"))
        entries = f"/MediaBox[0 0 600 800]/Resources<</Font<</F 3 0 R>>>>/Contents {len(objects) + 2} 0 R{page_entries}"
        objects.append(f"<</Type/Page/Parent 2 0 R{entries}>>".encode())
        objects.append(b"<</Filter/FlateDecode/Length %d>>stream\n%b\nendstream" % (len(stream), stream))
    data, table = bytearray(b"%PDF-1.4\n"), b"0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%b\nendobj\n" % (number, content)
    count = len(objects) + 1
    ending = b"xref\n0 %d\n%btrailer<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF" % (count, table, count, len(data))
    return bytes(data + ending)
