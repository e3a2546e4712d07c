"""What is said of the three plots, in HTML: a few lines over each, and the longer remarks below."""

import re
from html import escape

from disc.core.display import HEADLINES, show_factor, show_p_value
from disc.lessons.correction import Correction, correction_of, lowest_point
from disc.plots.detection import p_name, shown_tokens
from disc.result import Detection, StartCurve

OF_THE_STRONGEST = "The curves are the strongest one's."
_WITH_EXPONENT = re.compile(r"[\d.]+e-\d+")
_SEARCHED = "messages, starts, schemes and ways to read the text"
_WHY_A_MODEL_HELPS = (
    "The model knows which tokens were real choices. A token that was all but certain scores 0, and a choice scores "
    "ln L: the logarithm of how much likelier its keyed number is with the watermark than without."
)
_EVIDENCE = (
    "A token scores ln L: the logarithm of how much likelier its keyed number is with the watermark than without. "
    "Without the model, it is only guessed which tokens were real choices."
)
_THE_SCORE = "A keyed number v between 0 and 1 scores −ln v. The watermark favours tokens whose v scores high."
_THE_SHIFT = "The message sets the shift, which turns every keyed number. Moved by Δ, it stands for a wrong message."
_WITH_NO_MESSAGE = {
    "id": "With nobody named, the tokens are scored at a stand-in shift of 0, which no search has fitted. The two "
    "curves are those of the id that fits best.",
    "token": "With no message to test, the tokens are scored at a stand-in shift of 0, which no search has fitted. "
    "The two curves test the quarter of them that would hold a message's length, at the length that fits best.",
}
_THE_PAPERS_NAME = "The paper writes C(W,Y;n,Δ), for the words W, their keyed numbers Y and the start n."


def above_the_plots(shown: Detection, curve: StartCurve, *, is_verdict: bool) -> tuple[str, str, str]:
    """`is_verdict` is False where the switch has set the paper's score in place of the model's evidence."""
    bars = "Watermarked tokens tend to stand above the dashed line."
    if not shown.watermarked:
        bars = "With no message found, these scores are only noise around the dashed line."
    if shown.tokens.null_mean == 0:
        scores = _caption("Evidence of each token.", f"L is how much likelier the mark makes its keyed number. {bars}")
    else:
        scores = _caption("Score of each token.", f"s is high where the token's keyed number suits the mark. {bars}")
    summed = "evidence" if shown.tokens.null_mean == 0 else "scores"
    shift = _caption(
        "Total C against Δ.",
        f"C adds up the tested tokens' {summed}. Δ is how far the shift is moved from the "
        + ("message's own, so a mark peaks at 0." if shown.watermarked else "best guess. Luck gives small peaks."),
    )
    cost = correction_of(shown, curve)
    tail = " (÷ for a better test, not drawn)" if cost.rebate else ""
    start = _caption(
        "p-value over m.",
        "m is where a test starts, and n* the best m. One test × the price of the search"
        f"{tail} gives the {p_name(is_verdict=is_verdict)}: {_equation(cost, shown.log10_p)}.",
    )
    return scores, shift, start


def _caption(title: str, words: str) -> str:
    kept_whole = _WITH_EXPONENT.sub(r'<span class="whole">\g<0></span>', escape(words, quote=False))
    return f'<p class="caption"><strong>{title}</strong> {kept_whole}</p>'


def _equation(cost: Correction, log10_p: float) -> str:
    """Its spaces do not break."""
    left = f"{show_p_value(cost.alone)} × {show_factor(cost.price)}"
    if cost.rebate:
        left += f" ÷ {show_factor(cost.rebate)}"
    capped = log10_p == 0 and cost.paid > cost.rebate
    right = f"{show_factor(cost.paid - cost.rebate)}, capped at 1" if capped else show_p_value(log10_p)
    return f"{left} ≈ {right}".replace(" ", "\N{NO-BREAK SPACE}")


def below_the_plots(found: Detection, shown: Detection, curve: StartCurve) -> str:
    """A paragraph for each plot. `shown` is the verdict `found`, or its reading without the model."""
    paragraphs = {
        "The scores.": _about_scores(found, shown),
        "The shift.": [_THE_SHIFT, _THE_PAPERS_NAME if shown.tokens.null_mean else "", _about_curves(shown)],
        "The price of the search.": _about_price(found, shown, curve),
    }
    return "".join(_caption(title, " ".join(filter(None, words))) for title, words in paragraphs.items())


def _about_scores(found: Detection, shown: Detection) -> list[str]:
    words = [_THE_SCORE if shown.tokens.null_mean else _WHY_A_MODEL_HELPS if shown.with_model else _EVIDENCE]
    if shown is not found:
        words.append(
            "This score counts the noise of the certain tokens too. On its own it gives: "
            f"{HEADLINES[shown.outcome]}, p = {show_p_value(shown.log10_p)}, against {show_p_value(found.log10_p)}."
        )
    drawn, count = shown_tokens(shown), len(shown.tokens.scores)
    if len(drawn) < count:
        words.append(f"Tokens {drawn.start + 1:,} to {drawn.stop:,} of {count:,} are shown.")
    if shown.span and len(shown.marks) == 1:
        words.append(f"The watermark runs from character {shown.span[0] + 1:,} to {shown.span[1]:,}.")
    if shown.outcome == "unsure":
        words.append("While a message is unsure, the tokens that would test it may be left unscored.")
    return words


def _about_curves(shown: Detection) -> str:
    if len(shown.marks) > 1:
        return f"Each mark has its own colour in the text. {OF_THE_STRONGEST}"
    return "" if shown.watermarked else _WITH_NO_MESSAGE.get(shown.plotted_scheme, "")


def _about_price(found: Detection, shown: Detection, curve: StartCurve) -> list[str]:
    cost, lowest, name = correction_of(shown, curve), lowest_point(shown, curve), p_name(is_verdict=shown is found)
    words = [
        f"Among many {_SEARCHED}, one will fit by luck. So a test's p is multiplied by a price for all of them.",
        f"The test from m = {cost.start:,} has p = {show_p_value(cost.alone)} and pays {show_factor(cost.price)}.",
    ]
    if cost.rebate:
        words.append(
            f"The {name} is {show_factor(cost.rebate)} times lower than that: it takes the best of all tests, "
            "and not all are drawn." + (" Near 1, multiplying also overstates the price." if cost.paid > -2 else "")
        )
    words.append(f"So the {name} is {_equation(cost, shown.log10_p)}.")
    if cost.start != lowest.start:
        words.append(
            f"The lowest point, {show_p_value(lowest.alone)} at n* = {lowest.start:,}, is not used: as one of "
            f"all the text's stretches it would pay {show_factor(lowest.price)}."
        )
    if shown is not found:
        words.append(f"The verdict's {show_p_value(found.log10_p)} rests on the model, and is not drawn here.")
    return words
