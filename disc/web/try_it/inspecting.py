"""What can be told of one token of the first tab's text: from the writer's record, a replay, or its score alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from disc.core.arrays import Positions
from disc.core.errors import EXPECTED_ERRORS
from disc.core.prf import root_secret
from disc.lessons.rivals import Replay, TokenPlace, mark_at, recorded
from disc.models.loading import has_failed, is_loading
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.forecast import Forecast
from disc.text.vocabulary import load_vocabulary
from disc.web.host import Host
from disc.web.runtime import detecting
from disc.web.runtime.jobs import JobQueue, Waiting
from disc.web.try_it import rivals_card
from disc.web.try_it.session import CheckedText
from disc.web.ui.wording import PUT_IN

_QUEUE = JobQueue("Asking the model for its rivals…")
# The model reads a whole stretch at the first click, so the next ones need not wait.
_STRETCH, _LEAD_IN = 384, 128
_SPOILED = "Your edit spoiled this token: it, or what seeds its keyed numbers, is not what the writer had."
_A_REPLAY = "This is a replay under the message read. The prompt and temperature are unknown, so the odds are a guess."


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
    card = partial(rivals_card.card, index, checked.text[slice(*shown.tokens.offsets[index].tolist())])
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
        why, table, rule = rivals_card.contest(step, picks_bits=written.request.scheme.picks_bits, replayed=False)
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
        why, table, rule = rivals_card.contest(step, picks_bits=scheme.picks_bits, replayed=True)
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
        return "It lies outside the watermark, so there is no contest to replay."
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
        task = partial(detecting.expectation_on_gpu, model, host.engine, tokens, None)
        for update in _QUEUE.serve(model, host.engine, lambda _: 1, task):
            if isinstance(update, Waiting):
                yield update
            else:
                forecast = update.forecast
        assert forecast is not None
        inspection.forecasts = {asked: forecast}
    yield forecast
