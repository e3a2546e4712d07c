"""The paper scheme's coarse-to-fine search against the exhaustive one, and the paper's simulated experiment."""

from dataclasses import replace

from benchmarks.corpus import Setting, samples
from benchmarks.report import parse_options, print_table
from disc import PaperScheme
from disc.lessons.experiment import bit_error_rates

# An exhaustive search of 16 bits costs 65,536 scores for each bit and opening, so its texts are cut short.
_TOKENS = {4: 100, 8: 100, 16: 50}
_RUNS = 100_000
_LENGTHS = (2, 6, 10, 20)


def main() -> None:
    options = parse_options(__doc__, human=False)
    rows: list[list[object]] = []
    for bits, tokens in _TOKENS.items():
        detected = missed = wrong_and_sure = 0
        for sample in samples(Setting("paper", bits), options):
            scheme = PaperScheme(bits)
            fast, full = (
                sample.watermark.detect(sample.text(tokens), scheme=each)
                for each in (scheme, replace(scheme, search="exhaustive"))
            )
            detected += full.watermarked
            missed += full.watermarked and fast.best_guess != full.best_guess
            wrong_and_sure += fast.message not in (None, sample.message)
        rows.append([bits, tokens, detected, missed, wrong_and_sure])
    print_table(["Bits", "Tokens", "Detected exhaustively", "Optimum missed", "Wrong and sure"], rows)

    rows = []
    for bits in (1, 2, 3, 4):
        *_, (_, rates) = bit_error_rates(bits, max(_LENGTHS), _RUNS, seed=0)
        rows.append([bits, *(f"{rates[length - 1]:.2g}" for length in _LENGTHS)])
    print_table(["Bits", *(f"{length} tokens" for length in _LENGTHS)], rows)


if __name__ == "__main__":
    main()
