"""Hand a file to its format's parser. This runs in the child process, and loads only the parser that it needs."""

from dataclasses import replace
from functools import partial

from disc.documents import limits, refusals
from disc.documents.document import Document, Request
from disc.documents.kinds import Kind, kind_of
from disc.documents.notebook import read_notebook
from disc.documents.refusals import Refusal
from disc.documents.text_file import read_text_file

_NAMES = {
    "text": "file",
    "pdf": "PDF",
    "archive": "document",
    "html": "web page",
    "mail": "mail",
    "notebook": "notebook",
}


def parse(data: bytes, request: Request) -> Document:
    """Parse `data` in this process, by the format that its content shows."""
    kind = kind_of(data, request.name)
    try:
        document = _parse_as(kind, data, request)
    except RecursionError:
        raise Refusal(f"This {_NAMES[kind]} is nested too deeply. Open it, then copy and paste the text.") from None
    except ImportError as error:
        raise Refusal(f"The reader for this {_NAMES[kind]} did not load ({error}). Install disc-llm again.") from error
    except (Refusal, MemoryError):
        raise
    except Exception as error:
        # Libraries fail on damaged files in many ways.
        raise refusals.damaged(_NAMES[kind]) from error
    if not document.text.strip():
        raise Refusal(" ".join([str(refusals.no_text(_NAMES[kind])), *document.notes]))
    limits.check_text_size(document.text, request.most_text_bytes)
    return document


def _parse_inner(outer: Request, data: bytes, name: str) -> Document:
    if outer.depth >= limits.DEEPEST_ATTACHMENT:
        raise Refusal(f"It lies inside more than {limits.DEEPEST_ATTACHMENT} files. Save it, and check it alone.")
    return parse(data, replace(outer, name=name, depth=outer.depth + 1))


def _parse_as(kind: Kind, data: bytes, request: Request) -> Document:
    parse_inner = partial(_parse_inner, request)
    match kind:
        case "pdf":
            from disc.documents.pdf import read_pdf

            return read_pdf(data, request.most_text_bytes)
        case "archive":
            from disc.documents.office import read_office_file

            return read_office_file(data, request.most_text_bytes, parse_inner)
        case "html":
            from disc.documents.web_page import read_web_page

            return read_web_page(data, request.encoding)
        case "mail":
            from disc.documents.mail import read_mail

            return read_mail(data, request.encoding, parse_inner)
        case "notebook":
            return read_notebook(data, request.encoding)
        case "text":
            return read_text_file(data, request.name, request.most_text_bytes, request.encoding)
