"""What is said of the three plots: one plain sentence over each, and the numbers behind them on request."""

import re
from html import escape

from disc.core.display import show_factor, show_p_value, show_rate
from disc.lessons.correction import correction_of
from disc.plots.detection import rival_totals, shown_tokens
from disc.result import Detection

OF_THE_STRONGEST = "The curves are the strongest one's."
TITLES = ("Score of each token", "Total against the shift", "p-value over the start")

_WITH_EXPONENT = re.compile(r"[\d.]+e-\d+")
_WHY_A_MODEL_HELPS = (
    "The model knows which tokens were real choices. A token that was all but certain scores 0, and a choice scores "
    "ln L: the logarithm of how much likelier its keyed number is with the watermark than without."
)
_EVIDENCE = (
    "A token scores ln L: the logarithm of how much likelier its keyed number is with the watermark than without. "
    "Without the model, it is only guessed which tokens were real choices."
)
_THE_SCORE = (
    "The key gives each token a number v between 0 and 1, which scores −ln v. The watermark favours high scores."
)
_THE_SHIFT = "The message sets the shift, which turns every keyed number. Moved by Δ, it stands for a wrong message."
_NEIGHBOURS = "A nearby shift picks mostly the same bits, so it scores well too. A message must also lead its rivals."
_STAND_IN = (
    "With nothing found, the first two plots use a stand-in shift of 0. The best of all the messages tried would make "
    "a small hill at Δ = 0 in any text."
)
_THE_PAPERS_NAME = "The paper writes the total as C(W,Y;n,Δ), for the words W, their keyed numbers Y and the start n."
_THE_PRICE = (
    "A test can start at any token m, and n* is the best. Among many messages, starts, schemes and ways to read the "
    "text, one will fit by luck, so each test's p is multiplied by a price for all of them. The curve, the star and "
    "the line all count that price. In the grey band the product is over 1, which is no better than luck."
)


def sentences(shown: Detection) -> tuple[str, str, str]:
    """One for each plot, in plain text. They say what the picture shows for this verdict."""
    assert shown.shift_curve is not None
    rate, token = show_rate(shown.fpr), "Each bar is a token, a word or part of one,"
    if not shown.watermarked:
        return (
            f"{token} and these only scatter around the dashed line, as chance does.",
            "No shift lifts the total to the threshold, so its bumps are only luck.",
            f"Even the best test, the star, stays above the line of {rate} that a watermark must get under.",
        )
    whose = "the strongest mark's" if shown.marks[1:] else "the mark's own"
    peak = f"The total passes the threshold at {whose} shift, the star, and falls away from it."
    if rivals := rival_totals(shown.shift_curve).values():
        peak = "Each dot is a message, and only the best, the star, passes the threshold."
    if any(total > shown.shift_curve.threshold for total in rivals):
        peak = "Each dot is a message, and the highest wins; others pass the threshold only because they lie near it."
    return (
        f"{token} and marked ones tend to stand above the dashed line.",
        peak,
        f"The star, the best test, gets under the line of {rate}: luck does so less often than that.",
    )


def above_the_plots(shown: Detection) -> list[str]:
    """The titles and the `sentences`, in HTML."""
    return [_paragraph(title, sentence) for title, sentence in zip(TITLES, sentences(shown), strict=True)]


def below_the_plots(found: Detection, shown: Detection) -> str:
    """A paragraph for each plot, folded. `shown` is the verdict `found`, or its reading without the model."""
    parts = _about_scores(shown), _about_shift(shown), _about_price(shown, is_verdict=shown is found)
    paragraphs = (_paragraph(title, " ".join(filter(None, words))) for title, words in zip(TITLES, parts, strict=True))
    return f"<details><summary>The numbers behind the plots</summary><div>{''.join(paragraphs)}</div></details>"


def _paragraph(title: str, words: str) -> str:
    kept_whole = _WITH_EXPONENT.sub(r'<span class="whole">\g<0></span>', escape(words, quote=False))
    return f'<p class="caption"><strong>{title}.</strong> {kept_whole}</p>'


def _about_scores(shown: Detection) -> list[str]:
    words = [_THE_SCORE if shown.tokens.null_mean else _WHY_A_MODEL_HELPS if shown.with_model else _EVIDENCE]
    drawn, count = shown_tokens(shown), len(shown.tokens.scores)
    if len(drawn) < count:
        words.append(f"Tokens {drawn.start + 1:,} to {drawn.stop:,} of {count:,} are shown.")
    if shown.span and len(shown.marks) == 1:
        words.append(
            f"The evidence is densest from about character {shown.span[0] + 1:,} to {shown.span[1]:,}. That is an "
            "estimate: the mark may reach further, or less far."
        )
    if shown.outcome == "unsure":
        words.append("While a message is unsure, the tokens that would test it may be left unscored.")
    return words


def _about_shift(shown: Detection) -> list[str]:
    assert shown.shift_curve is not None
    return [
        _THE_SHIFT if shown.watermarked else _STAND_IN,
        _NEIGHBOURS if shown.watermarked and rival_totals(shown.shift_curve) else "",
        _THE_PAPERS_NAME if shown.tokens.null_mean else "",
        f"Each mark has its own colour in the text. {OF_THE_STRONGEST}" if shown.marks[1:] else "",
    ]


def _about_price(shown: Detection, *, is_verdict: bool) -> list[str]:
    assert shown.start_curve is not None
    cost, name = correction_of(shown, shown.start_curve), "The verdict" if is_verdict else "The reading"
    product = f"{show_factor(cost.paid)}, which counts as 1" if cost.paid > 0 else show_p_value(cost.paid)
    words = [
        _THE_PRICE,
        f"From m = {cost.start:,}: {show_p_value(cost.alone)} × {show_factor(cost.price)} ≈ {product}.",
    ]
    if cost.rebate:
        words.append(
            f"{name} has {show_p_value(shown.log10_p)}, as it takes the best of all tests, and not all are drawn."
        )
    if shown.checked and shown.checked.models and not shown.with_model:
        words.append("The model read the text too, but these plots do without it.")
    return words
