import math

import numpy as np
import pytest

import disc
from disc import theory
from disc.lessons import entropy
from disc.models.loading import load_model
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.watermark import make_sampler
from tests.support import GPT2, chain_model, tiny_model, with_chat_template, word_tokens


class Recording(Draft):
    def _describe(self, token, probabilities, sampler, **more):
        self.distributions = [*getattr(self, "distributions", []), probabilities]
        return super()._describe(token, probabilities, sampler, **more)


def written(model, sampling):
    draft = Recording(model, "Go", sampling)
    list(draft.write(make_sampler(disc.Watermark("k", GPT2), "hi", "token")))
    return draft, entropy.estimate(model, "Go", sampling, draft.steps)


@pytest.mark.parametrize("end_chance", [0, 0.3])
def test_the_replay_gives_the_distributions_that_were_sampled(tokenizer, end_chance):
    sampling = Sampling(60, 60, temperature=0.8, top_k=4, seed=0)
    draft, estimate = written(load_model(chain_model(end_chance=end_chance), tokenizer), sampling)
    opening = [step.chosen.token for step in draft.steps if step.in_opening]
    assert estimate.opening_tokens == len(opening) < estimate.tokens == 60
    assert draft.text.startswith(estimate.opening)
    assert estimate.from_opening == pytest.approx(
        theory.entropy_from_opening(draft.distributions[: len(opening)], opening)
    )
    assert estimate.whole_text == pytest.approx(draft.entropy / 60)


def test_an_opening_that_outlasts_a_chats_first_answer_is_cut_there(tokenizer):
    network = tiny_model(preferred=dict.fromkeys(word_tokens()[:2].tolist(), 0.0), end_chance=0.2, positions=1024)
    draft, estimate = written(load_model(network, with_chat_template(tokenizer)), Sampling(40, 40, seed=0))
    assert estimate.opening == draft.text.split("\n")[0]
    assert estimate.opening_tokens < np.sum([step.in_opening for step in draft.steps])
    assert estimate.from_opening > math.log(2) / 2


def test_no_text_has_no_estimate(tokenizer):
    with pytest.raises(ValueError, match="no opening"):
        entropy.estimate(load_model(tiny_model(), tokenizer), "Go", Sampling(), ())
