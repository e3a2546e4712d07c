"""What the lessons show of the writer and the detector is what those did."""

from functools import partial

import numpy as np
import pytest

import disc
from disc.core.keys import root_secret
from disc.core.messages import Payload
from disc.lessons.correction import correction_of
from disc.lessons.message_path import SCHEME, carriers
from disc.lessons.reading import model_evidence, outgrows_luck_at, plain_evidence, reread
from disc.lessons.rivals import Replay, TokenPlace, keyed_number, recorded
from disc.models.forecasting import forecast_text
from disc.models.loading import load_model
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.watermark import make_sampler
from disc.web.how_it_works import journey, studying
from tests.support import GPT2, HUMAN, tiny_model, toy_text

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
    carried = carriers(ROOT, model.vocabulary, Payload.of("Zoë"), draft.steps)
    assert [None if each.piece is None else each.shift for each in carried] == [
        step.draws[0].shift if step.draws else None for step in draft.steps
    ]
    assert {each.piece for each in carried} == {None, *range(7)}

    again = reread(ROOT, model.vocabulary, draft.text, SCHEME, partial(forecast_text, model, prompt=None))
    assert again.found.log10_p == disc.Reader(KEY, model).detect(draft.text).log10_p
    assert again.count.sure
    assert bytes(int(ballot.totals.argmax()) for ballot in again.count.body) == "Zoë".encode()
    assert reread(ROOT, model.vocabulary, HUMAN[:400], SCHEME, None).count is None


def test_the_ready_made_texts_races_are_won_by_its_tokens_and_add_up_to_its_evidence():
    study = studying.example()
    races = [step for step in study.steps if step.draws]
    winners = [min(step.draws, key=lambda each: -np.log1p(-np.exp(-each.score)) / each.probability) for step in races]
    assert len(races) > 200
    assert [each.outcome for each in winners] == [step.chosen.token for step in races]
    assert "".join(study.pieces) == study.text
    helped = model_evidence(study.pieces, study.reading.scores.helped)
    assert helped[-1] == pytest.approx(np.nansum(study.reading.scores.helped.scores) / np.log(10))
    assert helped[-1] > plain_evidence(study.steps, SCHEME)[-1] > -study.reading.plain.log10_p


@pytest.mark.parametrize(("evidence", "token"), [([4, 5], 1), ([0, 4, 2, 4, 9], 4), ([0, 4, 3], None)])
def test_evidence_has_outgrown_luck_only_once_it_stays_above(evidence, token):
    assert outgrows_luck_at(np.array(evidence, float)) == token


def test_a_rival_with_more_votes_loses_by_the_rest_and_the_page_says_so(model, watermark):
    texts = (toy_text(watermark, "Maria Okonkwo", tokens=90, seed=seed) for seed in range(4))
    counts = [reread(ROOT, model.vocabulary, text, SCHEME, None).count for text in texts]
    outvoted = [each for count in counts if count.sure for each in count.body if each.lead < 0]
    assert outvoted
    assert all(each.lead + each.spelling + each.elsewhere > 0 for each in outvoted)
    for count in counts:
        behind = sum(each.lead < 0 for each in (count.header, *count.body, count.check))
        assert journey.way_out(count, "").count("more votes here") == behind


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
    scores = np.concatenate([disc.Watermark(f"key {n}", GPT2).detect(HUMAN[:1500]).tokens.scores for n in range(10)])
    assert np.isnan(scores).mean() < 0.2
    assert (np.nanmean(scores), np.nanstd(scores)) == pytest.approx((1, 1), abs=0.08)
