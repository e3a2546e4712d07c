"""A clicked token: what the writer's record, a replay or its score tells of it, and the card of its rivals."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from disc.core.arrays import Positions
from disc.core.display import printable, shortened
from disc.core.errors import EXPECTED_ERRORS
from disc.core.keys import root_secret
from disc.lessons.rivals import Replay, TokenPlace, bit_given, finishing_time, keyed_number, mark_at, recorded
from disc.models.loading import has_failed, is_loading
from disc.models.token_loop import Candidate, Step
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.forecast import Forecast
from disc.text.vocabulary import load_vocabulary
from disc.web.host import Host
from disc.web.runtime import detecting
from disc.web.runtime.jobs import JobQueue, Waiting
from disc.web.try_it.session import CheckedText
from disc.web.ui.markup import escape
from disc.web.ui.wording import PUT_IN

_QUEUE = JobQueue("Asking the model for its rivals…")
# The model reads a whole stretch at the first click, so the next ones need not wait.
_STRETCH, _LEAD_IN = 384, 128
_SPOILED = "Your edit spoiled this token: it, or what seeds its keyed numbers, is not what the writer had."
_A_REPLAY = "This is a replay under the message read. The prompt and temperature are unknown, so the odds are a guess."

_LONGEST_NAME = 14
_CERTAIN = 0.99
_WHY_ASTRAY = "The writer had other odds, or this is part of the unmarked opening or of an edit."
_RACE = "The key and the message give each candidate a number v. Its time is −ln(1 − v) ÷ chance, and the least wins."
_BITS = "A token's number is picked bit by bit: 1 if the keyed number v is below the chance of a 1, and else 0."


@dataclass
class Inspection:
    """A visitor's latest verdict, with the model's forecast for the stretch of it that they last looked at."""

    checked: CheckedText
    forecasts: dict[tuple[str, bytes], Forecast] = field(default_factory=dict, repr=False)


def spoiled_in(checked: CheckedText, shown: Detection) -> frozenset[int]:
    """The reading without the model may be of another view, so tokens are matched by where they end."""
    if shown is checked.result.found:
        return checked.spoiled
    ends = checked.result.found.tokens.offsets[sorted(checked.spoiled), 1]
    return frozenset(np.flatnonzero(np.isin(shown.tokens.offsets[:, 1], ends)).tolist())


def inspect(host: Host, inspection: Inspection, shown: Detection, index: int) -> Iterator[str]:
    """The card for the token with this index in `shown`, after others that say what is awaited."""
    checked = inspection.checked
    card = partial(_card, index, checked.text[slice(*shown.tokens.offsets[index].tolist())])
    model, scheme = _origin_of(checked, shown, index)
    vocabulary = load_vocabulary(model)
    token_place, spoiled = (
        TokenPlace.of(vocabulary, checked.text, shown.tokens, index),
        index in spoiled_in(checked, shown),
    )
    score = _score(shown, index, scheme, token_place)
    written = checked.written if checked.written and checked.written.request.model == model else None

    if (
        written
        and token_place
        and (record := recorded(written.steps, token_place, written.request.scheme.context_tokens))
    ):
        step, same_context = record
        why, table, rule = _contest(step, picks_bits=written.request.scheme.picks_bits, replayed=False)
        if step.forced:
            why, table = PUT_IN, ""
        elif step.in_opening:
            why = "It belongs to the opening, which is sampled plainly so that one prompt gives many texts."
        elif not step.draws:
            why = "Its context came up before, so it was sampled plainly: the same keyed numbers twice would distort."
        elif spoiled:
            why = f"{_SPOILED} This is the contest that it won when it was written."
        elif not same_context:
            why += " The tokens just before it differ from the writer's, so the detector may draw other numbers."
        yield card([why], table, [rule, "As recorded while writing.", score])
    elif spoiled:
        yield card([_SPOILED, score])
    elif written and written.text == checked.text:
        yield card(["The writer spelled these letters in other tokens, so this one was in no contest.", score])
    elif obstacle := _why_no_replay(host, model, shown, index):
        yield card([score, obstacle])
    elif token_place and (replay := Replay.of(root_secret(checked.key), vocabulary, scheme, token_place, shown, index)):
        start = token_place.place // _STRETCH * _STRETCH
        first = max(0, start - _LEAD_IN)
        try:
            for update in _forecast(host, inspection, model, token_place.view.tokens[first : start + _STRETCH]):
                if isinstance(update, Waiting):
                    yield card([score], small_print=[update.words])
        except EXPECTED_ERRORS as error:
            yield card([score, f"Its rivals need the model. {error}"])
            return
        assert isinstance(update, Forecast)
        step = replay.step(update, token_place.place - first)
        why, table, rule = _contest(step, picks_bits=scheme.picks_bits, replayed=True)
        yield card([why], table, [rule, _A_REPLAY, score])
    else:
        yield card([score, "Its contest cannot be replayed from the text as it stands."])


def _origin_of(checked: CheckedText, shown: Detection, index: int) -> tuple[str, Scheme]:
    """The model and the scheme's settings of the mark that holds the token, or else of the plots."""
    found = mark_at(shown, index) or shown
    assert found.tokenizer is not None and found.settings is not None
    # The plain score is named after the first model with its tokenizer, which need not be the one that read the text.
    return checked.model if found.tokenizer == shown.tokenizer else found.tokenizer, found.settings


def _score(shown: Detection, index: int, scheme: Scheme, token_place: TokenPlace | None) -> str:
    score, mean = float(shown.tokens.scores[index]), shown.tokens.null_mean
    if math.isnan(score):
        return f"It is not scored: {_why_unscored(shown, index, scheme, token_place)}."
    if mean == 0:
        return f"The detector's evidence from it is ln L = {round(score, 2) + 0:.2f}, where 0 says nothing."
    against = f"{score:.1f}, where chance gives {mean:g} on average."
    if scheme.name != shown.plotted_scheme:
        return f"On the strongest mark's scale it scores {against}"
    if scheme.picks_bits:
        return f"The keyed numbers of its {mean:g} bits score {against}"
    return f"The detector finds the keyed number v = {math.exp(-score):.2g}, which scores −ln v = {against}"


def _why_unscored(shown: Detection, index: int, scheme: Scheme, token_place: TokenPlace | None) -> str:
    if token_place:
        fresh = token_place.view.head(token_place.place + 1).scorable(scheme.context_tokens).places
        if not len(fresh):
            return f"a token's keyed numbers are seeded by the {scheme.context_tokens} before it, and it has fewer"
        if fresh[-1] != token_place.place:
            return "the tokens that seed its keyed numbers came up before, and the same numbers must not count twice"
    mark, scored = mark_at(shown, index), ~np.isnan(shown.tokens.scores)
    if mark and mark.message is None and not scheme.picks_bits:
        return "its keyed number depends on the message, which is unsure"
    if not scored[:index][shown.tokens.offsets[:index, 1] > (mark.span[0] if mark else 0)].any():
        return "it lies before the start of the test, in what is taken for the unmarked opening"
    return "it lies outside the part of the text that this test covers"


def _why_no_replay(host: Host, model: str, shown: Detection, index: int) -> str:
    mark = mark_at(shown, index)
    if not shown.watermarked:
        return "No watermark was found, so any score is noise, and there is no contest to replay."
    if mark is None:
        return (
            "The mark was measured on other words, so there is no contest to replay. This one may carry it all the "
            "same, since the ends of a mark are estimates."
        )
    if mark.message is None:
        return "Its contest can be replayed only under a sure message."
    if math.isnan(shown.tokens.scores[index]):
        return "So there is no contest to replay."
    if model not in host.models:
        return "Its rivals need the model, which this host does not run."
    if is_loading(model, host.engine):
        return "Its rivals need the model, which is still loading. Choose the token again in a while."
    return "Its rivals need the model, which could not be loaded." if has_failed(model, host.engine) else ""


def _forecast(host: Host, inspection: Inspection, model: str, tokens: Positions) -> Iterator[Forecast | Waiting]:
    asked = (model, tokens.tobytes())
    if (forecast := inspection.forecasts.get(asked)) is None:
        task = partial(detecting.expectation_on_gpu, model, host.engine, tokens)
        for update in _QUEUE.serve(model, host.engine, lambda _: 1, task):
            if isinstance(update, Waiting):
                yield update
            else:
                forecast = update.forecast
        assert forecast is not None
        inspection.forecasts = {asked: forecast}
    yield forecast


def _card(index: int, text: str, lead: Sequence[str], table: str = "", small_print: Sequence[str] = ()) -> str:
    """`table` is HTML; the rest is text."""
    return (
        f'<div data-about-token="{index}"><h3>Token {index + 1:,}: <bdi>{escape(_name(text))}</bdi></h3>'
        f"{_paragraph(lead, 'lead')}{table}{_paragraph(small_print, 'caption')}</div>"
    )


def _paragraph(sentences: Sequence[str], style: str) -> str:
    words = " ".join(filter(None, sentences))
    return f'<p class="{style}">{escape(words)}</p>' if words else ""


def _contest(step: Step, *, picks_bits: bool, replayed: bool) -> tuple[str, str, str]:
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
