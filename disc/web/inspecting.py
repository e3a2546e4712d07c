"""What can be told of one token of the first tab's text: from the writer's record, a replay, or its score alone."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from disc import schemes
from disc.core.arrays import Positions
from disc.core.prf import root_secret
from disc.lessons.rivals import Replay, Spot, mark_at, recorded
from disc.models.forecasting import forecast_text
from disc.models.loading import has_failed, is_loading, load_model
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.forecast import Forecast
from disc.text.vocabulary import load_vocabulary
from disc.web import markup, rivals_card, zero_gpu
from disc.web.examined import Examined
from disc.web.host import Host
from disc.web.serving import Desk, Waiting

_DESK = Desk("Asking the model for its rivals…")
# The model reads a whole stretch at the first click, so the next ones need not wait.
_STRETCH, _LEAD_IN = 384, 128
_SPOILED = "Your edit spoiled this token: it, or what seeds its keyed numbers, is not what the writer had."
_A_REPLAY = "This is a replay under the message read. The prompt and temperature are unknown, so the odds are a guess."


@dataclass
class Inspection:
    """A visitor's latest verdict, with the model's forecast for the stretch of it that they last looked at."""

    examined: Examined
    forecasts: dict[bytes, Forecast] = field(default_factory=dict, repr=False)


def spoiled_in(examined: Examined, shown: Detection) -> frozenset[int]:
    """The reading without the model may be of another view, so tokens are matched by where they end."""
    if shown is examined.result.found:
        return examined.spoiled
    ends = examined.result.found.tokens.offsets[sorted(examined.spoiled), 1]
    return frozenset(np.flatnonzero(np.isin(shown.tokens.offsets[:, 1], ends)).tolist())


def inspect(host: Host, inspection: Inspection, shown: Detection, index: int) -> Iterator[str]:
    """The card for the token with this index in `shown`, after others that say what is awaited."""
    examined = inspection.examined
    card = partial(rivals_card.card, index, examined.text[slice(*shown.tokens.offsets[index].tolist())])
    vocabulary, scheme = load_vocabulary(examined.model), _scheme_at(examined, shown, index)
    spot, spoiled = Spot.of(vocabulary, examined.text, shown.tokens, index), index in spoiled_in(examined, shown)
    score = _score(shown, index, scheme, spot)
    written = examined.written if examined.written and examined.written.order.model == examined.model else None

    if written and spot and (record := recorded(written.steps, spot, written.order.scheme.context_tokens)):
        step, same_context = record
        why, table, rule = rivals_card.contest(step, picks_bits=written.order.scheme.picks_bits, replayed=False)
        if step.forced:
            why, table = rivals_card.PUT_IN, ""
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
    elif written and written.text == examined.text:
        yield card(["The writer spelled these letters in other tokens, so this one was in no contest.", score])
    elif obstacle := _why_no_replay(host, examined, shown, index):
        yield card([score, obstacle])
    elif spot and (replay := Replay.of(root_secret(examined.key), vocabulary, scheme, spot, shown, index)):
        start = spot.place // _STRETCH * _STRETCH
        first = max(0, start - _LEAD_IN)
        try:
            for update in _forecast(host, inspection, spot.view.tokens[first : start + _STRETCH]):
                if isinstance(update, Waiting):
                    yield card([score], small_print=[update.words])
        except markup.EXPECTED_ERRORS as error:
            yield card([score, f"Its rivals need the model. {error}"])
            return
        assert isinstance(update, Forecast)
        step = replay.step(update, spot.place - first)
        why, table, rule = rivals_card.contest(step, picks_bits=scheme.picks_bits, replayed=True)
        yield card([why], table, [rule, _A_REPLAY, score])
    else:
        yield card([score, "Its contest cannot be replayed from the text as it stands."])


def _scheme_at(examined: Examined, shown: Detection, index: int) -> Scheme:
    mark = mark_at(shown, index)
    name = mark.scheme if mark else shown.plotted_scheme
    return examined.scheme if name == examined.scheme.name else schemes.resolve(name)


def _score(shown: Detection, index: int, scheme: Scheme, spot: Spot | None) -> str:
    score, mean = float(shown.tokens.scores[index]), shown.tokens.null_mean
    if math.isnan(score):
        return f"It is not scored: {_why_unscored(shown, index, scheme, spot)}."
    if mean == 0:
        return f"The detector's evidence from it is ln L = {round(score, 2) + 0:.2f}, where 0 says nothing."
    against = f"{score:.1f}, where chance gives {mean:g} on average."
    if scheme.name != shown.plotted_scheme:
        return f"On the strongest mark's scale it scores {against}"
    if scheme.picks_bits:
        return f"The keyed numbers of its {mean:g} bits score {against}"
    return f"The detector finds the keyed number v = {math.exp(-score):.2g}, which scores −ln v = {against}"


def _why_unscored(shown: Detection, index: int, scheme: Scheme, spot: Spot | None) -> str:
    if spot:
        fresh = spot.view.head(spot.place + 1).scorable(scheme.context_tokens).places
        if not len(fresh):
            return f"a token's keyed numbers are seeded by the {scheme.context_tokens} before it, and it has fewer"
        if fresh[-1] != spot.place:
            return "the tokens that seed its keyed numbers came up before, and the same numbers must not count twice"
    mark, scored = mark_at(shown, index), ~np.isnan(shown.tokens.scores)
    if mark and mark.message is None and not scheme.picks_bits:
        return "its keyed number depends on the message, which is unsure"
    if not scored[:index][shown.tokens.offsets[:index, 1] > (mark.span[0] if mark else 0)].any():
        return "it lies before the start of the test, in what is taken for the unmarked opening"
    return "it lies outside the part of the text that this test covers"


def _why_no_replay(host: Host, examined: Examined, shown: Detection, index: int) -> str:
    mark = mark_at(shown, index)
    if not shown.watermarked:
        return "No watermark was found, so any score is noise, and there is no contest to replay."
    if mark is None:
        return "It lies outside the watermark, so there is no contest to replay."
    if mark.message is None:
        return "Its contest can be replayed only under a sure message."
    if math.isnan(shown.tokens.scores[index]):
        return "So there is no contest to replay."
    if examined.model not in host.models:
        return "Its rivals need the model, which this host does not run."
    if is_loading(examined.model, host.engine):
        return "Its rivals need the model, which is still loading. Choose the token again in a while."
    return "Its rivals need the model, which could not be loaded." if has_failed(examined.model, host.engine) else ""


def _forecast(host: Host, inspection: Inspection, tokens: Positions) -> Iterator[Forecast | Waiting]:
    if known := inspection.forecasts.get(tokens.tobytes()):
        yield known
        return
    model = inspection.examined.model
    for update in _DESK.serve(model, host.engine, lambda _: 1, partial(_read_on_gpu, model, host.engine, tokens)):
        if isinstance(update, Forecast):
            inspection.forecasts = {tokens.tobytes(): update}
        yield update


def _read(model: str, engine: str, tokens: Positions) -> Generator[Forecast, None, None]:
    yield forecast_text(load_model(model, engine=engine), tokens, None)


_read_on_gpu = zero_gpu.on_gpu(_read, lambda _model, _engine, tokens: zero_gpu.seconds_for(read=len(tokens)))
