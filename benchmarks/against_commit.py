"""The time to check plain text, against an earlier commit's. The two take turns, each in a process of its own."""

import json
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path

from benchmarks.marks import SERIES, joined, pool
from benchmarks.report import passages, print_table, read_all

_KEY = f"{SERIES} 4 random bytes"
_PAPER_KEY = f"{SERIES} 4 bits, paper scheme"
_CHECKER = """
import json, sys, time
sys.path.insert(0, sys.argv[1])
import disc
disc.Watermark("warm").detect("A few words to warm the caches with. " * 9)
for line in sys.stdin:
    key, text = json.loads(line)
    started = time.process_time()
    disc.Watermark(key).detect(text)
    print(time.process_time() - started, flush=True)
"""


def _seconds(checker: "subprocess.Popen[str]", key: str, text: str) -> float:
    assert checker.stdin is not None and checker.stdout is not None
    print(json.dumps([key, text]), file=checker.stdin, flush=True)
    return float(checker.stdout.readline())


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--prompts", type=Path, required=True)
    parser.add_argument("--human", type=Path, nargs="+", required=True)
    options = parser.parse_args()
    human = read_all(options.human)
    token, paper = (pool(kind, options, 64) for kind in ("4 random bytes", "4 bits, paper scheme"))
    sizes = {100: 128, 200: 128, 400: 64, 1000: 64, 5000: 16, 50_000: 4}
    cases = {f"human, {size:,} tokens": (_KEY, passages(human, count, size)) for size, count in sizes.items()}
    cases["a token-scheme mark of 150"] = _KEY, [each.text() for each in token]
    cases["a paper-scheme mark of 150"] = _PAPER_KEY, [each.text() for each in paper]
    around = passages(human, 33, 1000)
    buried = [joined([each], around[index : index + 2], "\n\n")[0] for index, each in enumerate(token[:32])]
    cases["a token-scheme mark among 2,000 human tokens"] = _KEY, buried

    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.commit, "disc"])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        old, new = (
            subprocess.Popen([sys.executable, "-c", _CHECKER, place], stdin=-1, stdout=-1, text=True)
            for place in (folder, ".")
        )
        with old, new:
            rows = []
            for name, (key, texts) in cases.items():
                pairs = [(_seconds(old, key, text), _seconds(new, key, text)) for text in texts]
                before, now = (1e3 * sum(each) / len(texts) for each in zip(*pairs, strict=True))
                rows.append([name, f"{before:.0f} ms", f"{now:.0f} ms", f"{now / before:.2f}"])
    print_table(["Text", options.commit, "Today", "Ratio"], rows)


if __name__ == "__main__":
    main()
