"""Recovery after copying, cutting, editing and burying, and how often a wrong message is given as sure."""

import re
import textwrap
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.corpus import Sample, Setting, samples
from benchmarks.report import parse_options, plot_shares, print_table, read_all, share
from disc import Detection
from disc.lessons import edits
from disc.text.vocabulary import DEFAULT_MODEL, load_vocabulary

WORD_EDITS: dict[str, edits.Edit] = {
    "deleted": edits.delete_words,
    "replaced": edits.replace_words,
    "swapped": edits.swap_words,
    "cut from the start": edits.cut_start,
    "cut from the end": edits.cut_end,
}
_SHARES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7)
_SURROUNDING_TOKENS = 5000
_HARD_SETTINGS = (Setting(), Setting(top_k=50), Setting(temperature=0.7), Setting(temperature=0.3))
_HARD_TRIALS = 6


def wrapped(text: str) -> str:
    paragraphs = (textwrap.fill(paragraph, 72) for paragraph in text.split("\n\n"))
    return ("\n\n".join(paragraphs) + "\n").replace("\n", "\r\n")


def word_processed(text: str) -> str:
    curly = re.sub(r'(?<!\S)"', "“", text).replace('"', "”").replace("'", "’")
    return wrapped(re.sub(r"(?<=\b\w) ", "\u00a0", curly))


def edited(edit: edits.Edit, strength: float, other: str, sample: Sample) -> str:
    return edit(sample.text(), strength, other, np.random.default_rng(sample.index))


class Tally:
    """Detects, and counts every detection towards the rate of sure but wrong messages."""

    def __init__(self) -> None:
        self.detections = self.wrong_guesses = self.wrong_and_sure = 0

    def detect(self, sample: Sample, text: str, also_right: Sample | None = None) -> Detection:
        found, right = sample.detect(text), (sample.message, (also_right or sample).message)
        self.detections += found.watermarked
        self.wrong_guesses += found.watermarked and found.best_guess not in right
        self.wrong_and_sure += found.message not in (None, *right)
        return found


def _buried(texts: list[Sample], human: str, tally: Tally) -> list[str]:
    ends = load_vocabulary(DEFAULT_MODEL).encode(human)[1][:, 1]
    found, overlaps = [], []
    for sample in texts:
        random = np.random.default_rng(sample.index)
        first = random.integers(len(ends) - _SURROUNDING_TOKENS)
        start, middle, stop = ends[first + np.array([0, random.integers(_SURROUNDING_TOKENS), _SURROUNDING_TOKENS])]
        before, text = human[start:middle] + " ", sample.text()
        found.append(tally.detect(sample, f"{before}{text} {human[middle:stop]}"))
        true, span = (len(before), len(before) + len(text)), found[-1].span or (0, 0)
        shared = max(0, min(true[1], span[1]) - max(true[0], span[0]))
        overlaps.append(shared / (len(text) + span[1] - span[0] - shared))
    return _row(f"inside 5,000 human tokens (median span overlap {np.median(overlaps):.0%})", texts, found)


def _row(case: str, texts: list[Sample], found: list[Detection]) -> list[str]:
    setting = texts[0].setting
    read = [result.message == sample.message for sample, result in zip(texts, found, strict=True)]
    name = f"{setting.method}, {setting.label()}, {setting.tokens} tokens"
    return [name, case, share(read), share([result.watermarked for result in found])]


def _joined(texts: list[Sample], tokens: int, tally: Tally) -> list[str]:
    pairs = [(sample, texts[sample.index ^ 1]) for sample in texts[: len(texts) // 2 * 2]]
    found = [tally.detect(one, f"{one.text(tokens)} {two.text(tokens)}", two) for one, two in pairs]
    read = [result.message in (one.message, two.message) for (one, two), result in zip(pairs, found, strict=True)]
    case = f"two texts of {tokens} tokens joined; either message"
    return ["token, 64 bits", case, share(read), share([result.watermarked for result in found])]


def _heavily_edited(sample: Sample, human: str) -> Iterator[str]:
    random = np.random.default_rng(sample.index)
    for _ in range(_HARD_TRIALS):
        edit = list(WORD_EDITS.values())[random.integers(len(WORD_EDITS))]
        yield edit(sample.text(int(random.integers(60, 201))), random.uniform(0.1, 0.5), human, random)


def main() -> None:
    options = parse_options(__doc__)
    human = read_all(options.human)
    supply = human[:100_000]
    tallies = {"token": Tally(), "paper": Tally()}

    def case(name: str, setting: Setting, change: Callable[[Sample], str] = Sample.text) -> list[str]:
        texts = samples(setting, options)
        return _row(name, texts, [tallies[setting.method].detect(sample, change(sample)) for sample in texts])

    token, paper = Setting(), Setting("paper", 4)
    rows = [
        case("stripped", paper),
        case("CRLF and a trailing newline", paper, lambda sample: (sample.text() + "\n").replace("\n", "\r\n")),
        case("wrapped, with CRLF", paper, lambda sample: wrapped(sample.text())),
        case("wrapped, CRLF, curly quotes, non-breaking spaces", paper, lambda sample: word_processed(sample.text())),
        case("stripped", token),
        case("stripped", Setting(bits=128, tokens=256)),
        case("stripped", Setting(top_k=50)),
        case("after its prompt", token, lambda sample: f"{sample.prompt} {sample.text()}"),
        case("wrapped, CRLF, curly quotes, non-breaking spaces", token, lambda sample: word_processed(sample.text())),
        case("10% of words deleted", token, partial(edited, edits.delete_words, 0.1, "")),
        case("second half only", token, partial(edited, edits.cut_start, 0.5, "")),
        _buried(samples(token, options), human, tallies["token"]),
        *(_joined(samples(token, options), tokens, tallies["token"]) for tokens in (200, 100)),
    ]
    print_table(["Setting", "Case", "Read", "Detected"], rows)

    panels: dict[str, dict[str, dict[float, list[bool]]]] = {}
    rows = []
    for setting in (token, paper):
        tally, title = tallies[setting.method], f"{setting.method}, {setting.label()}"
        for name, edit in WORD_EDITS.items():
            curve = panels.setdefault(title, {})[name] = {
                100 * strength: [
                    tally.detect(sample, edited(edit, strength, supply, sample)).message == sample.message
                    for sample in samples(setting, options)
                ]
                for strength in _SHARES
            }
            rows.append([title, name, *(share(curve[percent]) for percent in (10, 20, 30, 50))])
    print_table(["Setting", "Words", "10%", "20%", "30%", "50%"], rows)
    plot_shares(options.plots / "edits.svg", panels, "Words edited (%)", "Read (%)")

    for setting in _HARD_SETTINGS:
        for sample in samples(setting, options):
            for text in (sample.text(), *_heavily_edited(sample, supply)):
                tallies["token"].detect(sample, text)
    for bits in (8, 16):
        for sample in samples(Setting("paper", bits), options):
            for tokens in (60, 100, 150, 200):
                tallies["paper"].detect(sample, sample.text(tokens))
    counts = [[name, *(f"{count:,}" for count in vars(tally).values())] for name, tally in tallies.items()]
    print_table(["Scheme", "Detections", "Best guess wrong", "Wrong and sure"], counts)


if __name__ == "__main__":
    main()
