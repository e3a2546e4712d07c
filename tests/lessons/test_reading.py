"""What the lessons show of the writer and the detector is what those did."""

from functools import partial

import numpy as np
import pytest

import disc
from disc.core.messages import Payload
from disc.core.prf import root_secret
from disc.lessons.correction import correction_of
from disc.lessons.message_path import SCHEME, carriers
from disc.lessons.reading import reread
from disc.lessons.rivals import Replay, TokenPlace, keyed_number, recorded
from disc.models.forecasting import forecast_text
from disc.models.loading import load_model
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.watermark import make_sampler
from tests.support import HUMAN, tiny_model, toy_text

KEY = "the test key"
ROOT = root_secret(KEY)
SCHEMES = [(disc.TokenScheme(), "Zoë"), (disc.PaperScheme(), 11)]


@pytest.fixture(scope="module")
def model(tokenizer):
    return load_model(tiny_model(), tokenizer)


def written(model, watermark, scheme, message):
    draft = Draft(model, "Go", Sampling(90, 90, seed=0), explain=True)
    list(draft.write(make_sampler(watermark, message, scheme)))
    return draft


def test_a_word_goes_in_at_the_writers_shifts_and_comes_out_by_votes(model, watermark):
    draft = written(model, watermark, SCHEME, "Zoë")
    tokens, opening = [step.chosen.token for step in draft.steps], sum(step.in_opening for step in draft.steps)
    carried = carriers(ROOT, model.vocabulary, Payload.of("Zoë"), tokens, opening)
    assert [None if each.piece is None else each.shift for each in carried] == [
        step.draws[0].shift if step.draws else None for step in draft.steps
    ]
    assert {each.piece for each in carried} == {None, *range(7)}

    again = reread(ROOT, model.vocabulary, draft.text, SCHEME, partial(forecast_text, model, prompt=None))
    assert again.found.log10_p == disc.Reader(KEY, model).detect(draft.text).log10_p
    assert again.count.sure
    assert bytes(int(ballot.totals.argmax()) for ballot in again.count.body) == "Zoë".encode()
    assert reread(ROOT, model.vocabulary, HUMAN[:400], SCHEME, None).count is None


@pytest.mark.parametrize(("scheme", "message"), SCHEMES)
def test_a_replay_from_the_text_alone_draws_the_writers_numbers(model, watermark, scheme, message):
    draft = written(model, watermark, scheme, message)
    found = watermark.detect(draft.text)
    token_place = TokenPlace.of(model.vocabulary, draft.text, found.tokens, 40)
    step, same_context = recorded(draft.steps, token_place, scheme.context_tokens)
    replay = Replay.of(ROOT, model.vocabulary, scheme, token_place, found, 40)
    replayed = replay.step(forecast_text(model, token_place.view.tokens, None), token_place.place)

    def numbers(step):
        return [keyed_number(draw) for draw in step.draws if scheme.picks_bits or draw.outcome == token_place.token]

    assert same_context and numbers(step)
    assert numbers(replayed) == pytest.approx(numbers(step))


@pytest.mark.parametrize(("scheme", "message"), SCHEMES)
@pytest.mark.parametrize("around", ["", HUMAN[:500]], ids=["alone", "in other text"])
def test_a_plotted_test_times_the_price_is_the_verdict(watermark, scheme, message, around):
    found = watermark.detect(f"{toy_text(watermark, message, scheme, 120)} {around}")
    cost = correction_of(found, found.start_curve)
    assert cost.alone in found.start_curve.log10_p
    assert cost.price > 2
    assert cost.paid - cost.rebate == pytest.approx(found.log10_p, abs=0.01)


def test_unmarked_text_is_scored_throughout_and_its_scores_are_noise():
    scores = np.concatenate([disc.Watermark(f"key {n}").detect(HUMAN[:1500]).tokens.scores for n in range(10)])
    assert np.isnan(scores).mean() < 0.2
    assert (np.nanmean(scores), np.nanstd(scores)) == pytest.approx((1, 1), abs=0.08)
