"""The program that `isolation.py` starts. It takes a line of JSON and a file's bytes, and answers in JSON."""

import json
import math
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

if sys.platform != "win32":
    import resource


def _limit_self(seconds: float, memory: int) -> None:
    """Looser than the parent's watch, and still in force if the parent dies."""
    if sys.platform != "win32":
        wanted = {resource.RLIMIT_CPU: math.ceil(2 * seconds), resource.RLIMIT_AS: 2 * memory, resource.RLIMIT_CORE: 0}
        for kind, most in wanted.items():
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, most))


def _answer(header: dict[str, Any], data: bytes) -> dict[str, Any]:
    # The package that this file is part of, even if it lies in the working folder, which is kept off the path.
    package = sys.modules["disc"] = ModuleType("disc")
    package.__path__ = [str(Path(__file__).parents[1])]
    from disc.documents.document import Request
    from disc.documents.parsing import parse

    try:
        document = parse(data, Request(**header["request"]))
    except ValueError as error:
        return {"refusal": str(error)}
    except MemoryError:
        return {"out_of_memory": True}
    # A cell goes as its place in the text, since a parser's cells have no escapes.
    parts = [
        (part.number, part.start, part.stop, part.sheet, [(c.column, c.bounds[0], c.bounds[-1]) for c in part.cells])
        for part in document.parts
    ]
    return {"text": document.text, "unit": document.unit, "parts": parts, "notes": document.notes}


def main() -> None:
    header = json.loads(sys.stdin.buffer.readline())
    # The parent's libraries, but none from the working folder, which may be where the documents lie.
    sys.path += [each for each in header["path"] if each not in sys.path and Path(each).resolve() != Path.cwd()]
    _limit_self(header["seconds"], header["memory"])
    sys.stdout.write(json.dumps(_answer(header, sys.stdin.buffer.read())))


if __name__ == "__main__":
    main()
