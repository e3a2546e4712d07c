"""One token's contest as HTML: its rivals, their odds and keyed numbers, and why it won."""

from collections.abc import Sequence

from disc.core.display import printable, shortened
from disc.lessons.rivals import bit_given, finishing_time, keyed_number
from disc.models.token_loop import Candidate, Step
from disc.web.ui.markup import escape

_LONGEST_NAME = 14
_CERTAIN = 0.99
_WHY_ASTRAY = "The writer had other odds, or this is part of the unmarked opening or of an edit."
_RACE = "The key and the message give each candidate a number v. Its time is −ln(1 − v) ÷ chance, and the least wins."
_BITS = "A token's number is picked bit by bit: 1 if the keyed number v is below the chance of a 1, and else 0."


def card(index: int, text: str, lead: Sequence[str], table: str = "", small_print: Sequence[str] = ()) -> str:
    """`table` is HTML; the rest is text."""
    return (
        f'<div data-about-token="{index}"><h3>Token {index + 1:,}: <bdi>{escape(_name(text))}</bdi></h3>'
        f"{_paragraph(lead, 'lead')}{table}{_paragraph(small_print, 'caption')}</div>"
    )


def _paragraph(sentences: Sequence[str], style: str) -> str:
    words = " ".join(filter(None, sentences))
    return f'<p class="{style}">{escape(words)}</p>' if words else ""


def contest(step: Step, *, picks_bits: bool, replayed: bool) -> tuple[str, str, str]:
    """Why the token won, the table, and the rule. A step without draws has only the model's odds."""
    if not step.draws:
        return "", _table(step, [], [(each, []) for each in _by_chance(step)]), ""
    return _bits(step, replayed) if picks_bits else _race(step)


def _race(step: Step) -> tuple[str, str, str]:
    candidates = {each.token: each for each in step.candidates}
    draws = sorted(step.draws, key=finishing_time)
    rows = [(candidates[each.outcome], [f"{keyed_number(each):.2g}", _time(finishing_time(each))]) for each in draws]
    place = [each.outcome for each in draws].index(step.chosen.token)
    if place:
        why = f"At these odds it would not have won: {_name(rows[0][0].text)} is faster. {_WHY_ASTRAY}"
    else:
        why = _why_it_won(step, f"its keyed number, {keyed_number(draws[0]):.2g}, gave it the least time")
    return why, _table(step, ["Keyed v", "Time"], rows), _RACE


def _bits(step: Step, replayed: bool) -> tuple[str, str, str]:
    def parting(rival: Candidate) -> int:
        """The first bit in which it differs from the token that came."""
        return max(0, len(step.draws) - (rival.token ^ step.chosen.token).bit_length())

    def cells(rival: Candidate) -> list[str]:
        if rival == step.chosen:
            return ["", ""]
        draw = step.draws[parting(rival)]
        gives = bit_given(draw) if replayed else draw.outcome
        return [
            f"{parting(rival) + 1}",
            f"{keyed_number(draw):.2f} {'<' if gives else '≥'} {draw.probability:.2f}: {gives}",
        ]

    astray = [place for place, draw in enumerate(step.draws, start=1) if replayed and bit_given(draw) != draw.outcome]
    if astray:
        why = f"At these odds it would not have won: bit {astray[0]} would have gone the other way. {_WHY_ASTRAY}"
    else:
        why = _why_it_won(step, f"the keyed numbers picked each of its {len(step.draws)} bits")
    rows = [(each, cells(each)) for each in sorted(_by_chance(step), key=parting, reverse=True)]
    spelled = "".join(str(draw.outcome) for draw in step.draws)
    return why, _table(step, ["Parts at bit", "v, chance of 1"], rows), f"{_BITS} This one is {spelled}."


def _why_it_won(step: Step, reason: str) -> str:
    chosen, favourite = step.chosen, _by_chance(step)[0]
    if chosen.probability >= _CERTAIN:
        return "It was all but certain, so it would win under almost any key, and carries next to nothing."
    if chosen == favourite:
        return f"It was the model's favourite, and {reason}."
    return (
        f"The model preferred {_name(favourite.text)} and gave this one {_percent(chosen.probability)}, but {reason}."
    )


def _table(step: Step, head: list[str], rows: list[tuple[Candidate, list[str]]]) -> str:
    def row(candidate: Candidate, cells: list[str]) -> str:
        came = candidate == step.chosen
        return (
            f'<tr class="{"came" if came else ""}"><th scope="row"><bdi>{escape(_name(candidate.text))}</bdi>'
            f"{'<small> in the text</small>' if came else ''}</th>"
            f'<td class="chance" style="--share: {candidate.probability:.1%}">'
            f"{escape(_percent(candidate.probability))}</td>"
            f"{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        )

    titles = "".join(f'<th scope="col">{title}</th>' for title in ["Candidate", "Chance", *head])
    return f"<table><thead><tr>{titles}</tr></thead><tbody>{''.join(row(*each) for each in rows)}</tbody></table>"


def _by_chance(step: Step) -> list[Candidate]:
    return sorted(step.candidates or [step.chosen], key=lambda each: -each.probability)


def _name(text: str) -> str:
    return f"“{shortened(printable(text.strip() or text.replace(chr(10), '↵')), _LONGEST_NAME)}”"


def _percent(chance: float) -> str:
    return "<0.01%" if chance < 1e-4 else ">99%" if _CERTAIN < chance < 1 else f"{float(f'{100 * chance:.2g}'):g}%"


def _time(time: float) -> str:
    return f"{time:.3g}" if time < 100 else f"{time:,.0f}" if time < 1e6 else "over 1e6"
