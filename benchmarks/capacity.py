"""Messages read from GPT-2's text against its length, for several sizes of message and sampling settings."""

from benchmarks.corpus import Setting, samples
from benchmarks.report import parse_options, plot_shares, print_table, share
from disc import tokens_needed

_LENGTHS, _COLUMNS = (25, 50, 100, 150, 200, 256, 400), (50, 100, 200, 400)
_SETTINGS = (
    Setting(bits=8, tokens=100),
    Setting(),
    Setting(bits=128, tokens=256),
    Setting(bits=256, tokens=400),
    Setting(top_k=50),
    Setting(temperature=0.7),
    Setting("paper", 4),
    Setting("paper", 8),
)


def main() -> None:
    options = parse_options(__doc__, human=False)
    panels: dict[str, dict[str, dict[float, list[bool]]]] = {}
    rows = []
    for setting in _SETTINGS:
        texts = samples(setting, options)
        needed = tokens_needed(texts[0].message, setting.scheme)
        is_advised = setting == Setting(setting.method, setting.bits, setting.tokens) and needed <= setting.tokens
        read: dict[float, list[bool]] = {
            length: [each.detect(each.text(length)).message == each.message for each in texts]
            for length in sorted({*_LENGTHS, *[needed] * is_advised})
            if length <= setting.tokens
        }
        panels.setdefault(f"{setting.method.title()} scheme", {})[setting.label()] = read
        cells = [share(read[length]) if length in read else "" for length in _COLUMNS]
        advice = f"{needed}: {share(read[needed])}" if is_advised else ""
        rows.append([f"{setting.method}, {setting.label()}", *cells, advice])
    print_table(["Setting", *(f"{length} tokens" for length in _COLUMNS), "`tokens_needed`: read there"], rows)
    plot_shares(options.plots / "capacity.svg", panels, "Tokens", "Read (%)")


if __name__ == "__main__":
    main()
