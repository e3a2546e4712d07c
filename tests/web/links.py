"""The format of links, written apart from the page's script."""

import base64
import json
import zlib


def link(kind, contents):
    data = base64.urlsafe_b64encode(zlib.compress(json.dumps(contents).encode())).decode().rstrip("=")
    return f"#{kind}/1.{data}.end"


def contents_of(fragment):
    return json.loads(zlib.decompress(base64.urlsafe_b64decode(fragment.split(".")[1] + "==")))
