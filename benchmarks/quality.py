"""Perplexity, length and repetition with and without the watermark."""

import torch

from benchmarks.corpus import Sample, Setting, load_network, samples
from benchmarks.report import mean, parse_options, print_table, share

_SETTINGS = {
    "None": Setting("plain", 0, may_end=True),
    "DISC token": Setting(may_end=True),
    "DISC paper": Setting("paper", 4, may_end=True),
}
_RUN = 3


def _log_perplexity(sample: Sample) -> float:
    network, tokenizer = load_network(sample.setting.model)
    prompt = tokenizer(sample.prompt).input_ids
    with torch.inference_mode():
        logits = network(torch.tensor([prompt + sample.tokens])).logits[0, len(prompt) - 1 : -1]
    return float(torch.nn.functional.cross_entropy(logits, torch.tensor(sample.tokens)))


def _repetition(tokens: list[int]) -> float:
    runs = [tuple(tokens[start : start + _RUN]) for start in range(len(tokens) - _RUN + 1)]
    return 100 * (1 - len(set(runs)) / len(runs))


def main() -> None:
    options = parse_options(__doc__, human=False)
    rows = []
    for name, setting in _SETTINGS.items():
        texts = samples(setting, options)
        long_enough = [sample for sample in texts if len(sample.tokens) >= _RUN]
        surprises = [_log_perplexity(sample) for sample in long_enough]
        rows.append(
            [
                name,
                f"{torch.tensor(surprises).mean().exp():.0f}",
                mean(surprises),
                mean([len(sample.tokens) for sample in texts], 0),
                share([len(sample.tokens) < setting.tokens for sample in texts]),
                mean([_repetition(sample.tokens) for sample in long_enough], 1),
            ]
        )
    print_table(["Watermark", "Perplexity", "Its logarithm", "Tokens", "Ended early (%)", "Repeated 3-grams (%)"], rows)


if __name__ == "__main__":
    main()
