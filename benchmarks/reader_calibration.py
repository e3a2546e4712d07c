"""The share of unmarked texts to which a `Reader` gives p <= alpha. One forward pass serves many keys."""

from collections.abc import Iterator

from benchmarks.answers import SMALL_MODEL, batched_model, unmarked_answers
from benchmarks.report import parse_options, passages, print_table, read_all, share
from disc.core.prf import root_secret
from disc.detection import Search
from disc.models.forecasting import forecast_text
from disc.schemes.expectation import Expectation
from disc.text.reading import Reading
from disc.text.vocabulary import CHAT_MODEL
from disc.watermark import DEFAULT_FPR

_ALPHAS = (0.1, 0.01, 0.001)


def row(name: str, texts: list[str], keys: int, model_name: str) -> list[object]:
    """As `Reader.detect`, except that each view's expectation is kept from key to key."""
    model, kept = batched_model(model_name), dict[bytes, Expectation]()

    def expect(view: Reading) -> Expectation:
        if view.tokens.tobytes() not in kept:
            kept[view.tokens.tobytes()] = Expectation(forecast_text(model, view.tokens, None), prompted=False)
        return kept[view.tokens.tobytes()]

    p_values, sure = [], 0
    for index, text in enumerate(texts):
        for key in range(keys):
            search = Search(root_secret(f"{name} {index} {key}"), model.vocabulary, text, DEFAULT_FPR, None, None)
            found = search.with_model(expect)
            p_values.append(found.p_value)
            sure += found.message is not None
    shares = (share([p <= alpha for p in p_values], 3) for alpha in _ALPHAS)
    return [name, f"{len(texts)} × {keys}", *shares, sure]


def rows(human: str) -> Iterator[list[object]]:
    yield row("The 360M model's answers, 100 tokens", unmarked_answers(16, 100), 100, CHAT_MODEL)
    yield row("Human, 200 tokens", passages(human, 16, 200), 50, SMALL_MODEL)
    yield row("Human, 20 tokens", passages(human, 200, 20)[:140], 500, SMALL_MODEL)
    yield row("Human, 12 tokens", passages(human, 60, 12), 500, SMALL_MODEL)


def main() -> None:
    human = read_all(parse_options(__doc__, prompts=False).human)
    print_table(
        ["Text", "Texts × keys", *(f"p ≤ {alpha:.1%}".replace(".0", "") for alpha in _ALPHAS), "Sure"], rows(human)
    )


if __name__ == "__main__":
    main()
