"""Messages read from GPT-2's text after some of its words are edited, and how many were wrong but given as sure."""

import numpy as np

from benchmarks.corpus import Sample, Setting, samples
from benchmarks.report import parse_options, plot_shares, print_table, read_all, share
from disc.lessons import edits

WORD_EDITS: dict[str, edits.Edit] = {
    "deleted": edits.delete_words,
    "replaced": edits.replace_words,
    "swapped": edits.swap_words,
    "cut from the start": edits.cut_start,
    "cut from the end": edits.cut_end,
}
_PERCENTS, _COLUMNS = (0, 10, 20, 30, 40, 50, 70), (10, 20, 30, 50)


def edited(edit: edits.Edit, strength: float, other: str, sample: Sample) -> str:
    return edit(sample.text(), strength, other, np.random.default_rng(sample.index))


def main() -> None:
    options = parse_options(__doc__)
    other = read_all(options.human)[:100_000]
    panels: dict[str, dict[str, dict[float, list[bool]]]] = {}
    rows, wrong = [], []
    for setting in (Setting(), Setting("paper", 4)):
        texts, title = samples(setting, options), f"{setting.method}, {setting.label()}"
        for name, edit in WORD_EDITS.items():
            curve = panels.setdefault(title, {})[name] = {}
            for percent in _PERCENTS:
                read = [(each.detect(edited(edit, percent / 100, other, each)).message, each.message) for each in texts]
                curve[percent] = [message == written for message, written in read]
                wrong += [message not in (None, written) for message, written in read]
            rows.append([title, name, *(share(curve[percent]) for percent in _COLUMNS)])
    print_table(["Setting", "Words", *(f"{percent}%" for percent in _COLUMNS)], rows)
    print(f"\nWrong and sure: {sum(wrong)} of {len(wrong):,} readings.")
    plot_shares(options.plots / "edits.svg", panels, "Words edited (%)", "Read (%)")


if __name__ == "__main__":
    main()
