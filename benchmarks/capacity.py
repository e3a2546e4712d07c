"""Messages read against length, message size and sampling settings, for both schemes and two models."""

from benchmarks.corpus import FLAN, Setting, samples
from benchmarks.report import parse_options, plot_shares, print_table, share
from disc import tokens_needed

_LENGTHS = (25, 50, 100, 150, 200, 256, 400)
_PANELS = {
    "Token scheme, GPT-2": [
        Setting(bits=8, tokens=100),
        Setting(),
        Setting(bits=128, tokens=256),
        Setting(bits=256, tokens=400),
    ],
    "Token scheme, GPT-2, sampling": [
        Setting(top_p=0.9),
        Setting(top_k=50),
        Setting(temperature=0.7),
        Setting(temperature=0.3),
    ],
    "Paper scheme, GPT-2": [
        Setting("paper", 4),
        Setting("paper", 8),
        Setting("paper", 16),
        Setting("paper", 4, top_k=50),
        Setting("paper", 4, temperature=0.7),
    ],
    "flan-t5-base": [
        Setting(model=FLAN),
        Setting(model=FLAN, temperature=0.7),
        Setting(bits=8, model=FLAN, may_end=True, tokens=100),
        Setting("paper", 4, model=FLAN),
    ],
}


def main() -> None:
    options = parse_options(__doc__, human=False)
    panels: dict[str, dict[str, dict[float, list[bool]]]] = {}
    rows, estimates = [], []
    for title, settings in _PANELS.items():
        for setting in settings:
            texts = samples(setting, options)
            found = {
                length: [each.detect(each.text(length)) for each in texts]
                for length in _LENGTHS
                if length <= setting.tokens
            }
            read: dict[float, list[bool]] = {
                length: [result.message == each.message for each, result in zip(texts, results, strict=True)]
                for length, results in found.items()
            }
            name = f"{setting.method}, {setting.label()}"
            panels.setdefault(title, {})[name if setting.model == FLAN else setting.label()] = read
            detected = share([result.watermarked for result in found[setting.tokens]])
            cells = [share(read[length]) if length in read else "" for length in (50, 100, 200, 256, 400)]
            rows.append([title.split(", ")[1] if "," in title else title, name, *cells, detected])

            needed = tokens_needed(texts[0].message, setting.scheme)
            if setting == Setting(setting.method, setting.bits, setting.tokens) and needed <= setting.tokens:
                at_estimate = [each.detect(each.text(needed)).message == each.message for each in texts]
                estimates.append([name, needed, share(at_estimate)])
    print_table(["Model", "Setting", "50 tokens", "100", "200", "256", "400", "Detected, longest"], rows)
    print_table(["Setting", "`tokens_needed`", "Read at that length"], estimates)
    for name, titles in (("capacity-token", list(panels)[:2]), ("capacity-other", list(panels)[2:])):
        plot_shares(options.plots / f"{name}.svg", {title: panels[title] for title in titles}, "Tokens", "Read (%)")


if __name__ == "__main__":
    main()
