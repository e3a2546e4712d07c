"""The encodings that web pages and mail name."""

import webencodings

from disc.documents.encodings import check_encoding

# Writers use the characters that Windows adds to these.
_SUPERSETS = {"gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949", "big5": "cp950"}


def labelled_encoding(label: str | None) -> str | None:
    """As browsers understand a label, so that "latin1" means Windows-1252. None if it is unknown."""
    if not label:
        return None
    known = webencodings.lookup(label)
    try:
        name = check_encoding(known.codec_info.name if known and known.name != "replacement" else label)
    except ValueError:
        return None
    return _SUPERSETS.get(name, name)
