"""Detection at an equal false-positive rate, beside the green-list and SynthID watermarks of transformers."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from transformers import AutoConfig, AutoTokenizer, WatermarkDetector

from benchmarks.corpus import THE_ID, Sample, Setting, peer_config, samples
from benchmarks.edits import WORD_EDITS, edited
from benchmarks.report import parse_options, passages, plot_shares, print_table, read_all, share
from disc import Watermark
from disc.models.presets import GPT2
from disc.schemes import DEFAULTS
from disc.text.pretrained import load_pretrained

_FPR = 0.01
_HUMAN_PASSAGES = 1000
_LENGTHS = (15, 25, 50, 200)
_SHARES = (0.1, 0.3, 0.5, 0.7)
_SETTINGS = {
    "DISC token, 64 bits": Setting(),
    "Green list, 0 bits": Setting("green", 0),
    "SynthID, 0 bits": Setting("synthid", 0),
    "DISC paper, 4 bits": Setting("paper", 4),
    "DISC id, one id": Setting("id", 0),
}

Scorer = Callable[[str, Watermark], float]


def scorer(setting: Setting) -> Scorer:
    """A statistic that is larger for watermarked text. Only DISC's uses the `Watermark`."""
    if setting.method in DEFAULTS:
        among = [THE_ID] if setting.scheme.needs_list else None
        return lambda text, watermark: -watermark.detect(text, scheme=setting.scheme, among=among).log10_p
    score = _peer_scorer(setting.method)
    return lambda text, _: score(text)


def _peer_scorer(method: str) -> Callable[[str], float]:
    tokenizer, config = load_pretrained(AutoTokenizer, GPT2), load_pretrained(AutoConfig, GPT2)
    if method == "green":
        detector: Any = WatermarkDetector(config, "cpu", peer_config("green"), ignore_repeated_ngrams=True)
        return lambda text: float(detector(tokenizer(text, return_tensors="pt").input_ids, return_dict=True).z_score[0])
    processor = peer_config("synthid").construct_processor(config.vocab_size, torch.device("cpu"))

    def mean_g(text: str) -> float:
        tokens = tokenizer(text, return_tensors="pt").input_ids
        if tokens.shape[1] < processor.ngram_len:
            return 0.0
        g = processor.compute_g_values(tokens)[processor.compute_context_repetition_mask(tokens).bool()]
        return float((g.sum() - g.numel() / 2) / (g.numel() / 4) ** 0.5)

    return mean_g


def _detected(texts: list[Sample], change: Callable[[Sample], str], score: Scorer, threshold: float) -> list[bool]:
    return [score(change(sample), sample.watermark) > threshold for sample in texts]


def main() -> None:
    options = parse_options(__doc__)
    human = read_all(options.human)
    by_length: dict[str, dict[float, list[bool]]] = {}
    by_edit: dict[str, dict[str, dict[float, list[bool]]]] = {}
    for name, setting in _SETTINGS.items():
        score, texts = scorer(setting), samples(setting, options)
        thresholds = {}
        for length in _LENGTHS:
            unmarked = passages(human, _HUMAN_PASSAGES, length)
            scores = [score(text, Watermark(f"key {index}", GPT2)) for index, text in enumerate(unmarked)]
            thresholds[length] = float(np.quantile(scores, 1 - _FPR))
        by_length[name] = {
            length: _detected(texts, partial(Sample.text, tokens=length), score, threshold)
            for length, threshold in thresholds.items()
        }
        for kind in ("deleted", "replaced"):
            by_edit.setdefault(kind, {})[name] = {
                100 * strength: _detected(
                    texts, partial(edited, WORD_EDITS[kind], strength, human[:100_000]), score, thresholds[200]
                )
                for strength in _SHARES
            }
    rows = [[f"{length} tokens", *(share(curve[length]) for curve in by_length.values())] for length in _LENGTHS]
    rows += [
        [f"200 tokens, {percent}% {kind}", *(share(curve[percent]) for curve in curves.values())]
        for kind, curves in by_edit.items()
        for percent in (30, 50)
    ]
    print_table(["Text", *_SETTINGS], rows)
    panels = {f"Words {kind}": curves for kind, curves in by_edit.items()}
    plot_shares(options.plots / "peers.svg", panels, "Words edited (%)", "Detected at 1% FPR (%)")


if __name__ == "__main__":
    main()
