"""The share of human passages with p <= alpha: under many keys and under one, and for each wider search."""

from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.answers import SMALL_MODEL, batched_model
from benchmarks.report import parse_options, passages, plot_shares, print_table, share
from disc import Detection, Reader, Watermark
from disc.models.presets import CHAT_MODEL, GPT2

_PASSAGES, _TOKENS = 5000, 100
_PASSAGES_FOR_ANY_SIZE = 1000
# The model remembers its pass over a passage, so many keys cost little.
_PASSAGES_FOR_THE_MODEL, _KEYS_FOR_THE_MODEL = 50, 40
_ALPHAS = (0.1, 0.01, 0.001)


def _spread(texts: Sequence[str], count: int) -> list[str]:
    return [texts[index] for index in np.linspace(0, len(texts) - 1, count, dtype=int)]


def main() -> None:
    options = parse_options(__doc__, prompts=False)
    sources = [path.read_text(encoding="utf-8") for path in options.human]
    # Passages are drawn in proportion to size, so that they overlap as little as they can.
    total = sum(len(text.encode()) for text in sources)
    texts = [each for text in sources for each in passages(text, _PASSAGES * len(text.encode()) // total, _TOKENS)]
    searches: dict[str, tuple[Sequence[str], Callable[[str, str], Detection]]] = {
        "One tokenizer, a key for each passage": (texts, lambda key, text: Watermark(key, GPT2).detect(text)),
        "One tokenizer, one key for all": (texts, lambda _, text: Watermark("fixed key 0", GPT2).detect(text)),
        "Two tokenizers and any bit count": (
            _spread(texts, _PASSAGES_FOR_ANY_SIZE),
            lambda key, text: Watermark(key, GPT2, other_tokenizers=[CHAT_MODEL]).detect(text, any_message_bits=True),
        ),
        f"With the 135M model: {_PASSAGES_FOR_THE_MODEL} passages, {_KEYS_FOR_THE_MODEL} keys each": (
            [text for text in _spread(texts, _PASSAGES_FOR_THE_MODEL) for _ in range(_KEYS_FOR_THE_MODEL)],
            lambda key, text: Reader(key, batched_model(SMALL_MODEL)).detect(text),
        ),
    }
    rows, curves = [], {}
    for name, (checked, detect) in searches.items():
        found = [detect(f"{name} {index}", text) for index, text in enumerate(checked)]
        shares = [share([each.p_value <= alpha for each in found], 2) for alpha in _ALPHAS]
        rows.append([name, f"{len(found):,}", *shares, sum(each.message is not None for each in found)])
        alphas = np.geomspace(1e-3, 0.1, 7).tolist()
        curves[name.partition(":")[0]] = {100 * alpha: [each.p_value <= alpha for each in found] for alpha in alphas}
    print_table(["Search", "Checks", *(f"p ≤ {alpha:.1%}".replace(".0", "") for alpha in _ALPHAS), "Sure"], rows)
    plot_shares(options.plots / "calibration.svg", {"Human text": curves}, "α (%)", "Share with p ≤ α (%)", log=True)


if __name__ == "__main__":
    main()
