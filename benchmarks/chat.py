"""Messages read from a chat model's answers, which end when the model ends them."""

from benchmarks.corpus import CHAT, Setting, samples
from benchmarks.report import mean, parse_options, print_table, share

_SETTINGS = (
    Setting(model=CHAT, may_end=True),
    Setting(model=CHAT, may_end=True, temperature=0.7),
    Setting(bits=8, model=CHAT, may_end=True, temperature=0.7),
    Setting("paper", 4, model=CHAT, may_end=True),
)


def main() -> None:
    options = parse_options(__doc__, human=False)
    rows = []
    for setting in _SETTINGS:
        texts = samples(setting, options)
        found = [each.detect(each.text()) for each in texts]
        read = [result.message == each.message for each, result in zip(texts, found, strict=True)]
        rows.append(
            [
                f"{setting.method}, {setting.label()}",
                mean([len(each.tokens) for each in texts], 0),
                share(read),
                share([result.watermarked for result in found]),
                sum(result.message is not None for result in found) - sum(read),
            ]
        )
    print_table(["Setting", "Tokens", "Read", "Detected", "Wrong and sure"], rows)


if __name__ == "__main__":
    main()
