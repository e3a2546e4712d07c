import pytest

from disc.models.loading import load_model
from disc.models.sampling import Sampling
from disc.models.token_loop import Draft
from disc.watermark import make_sampler
from tests.support import tiny_model


def written(tokenizer, sampling, *arguments, end_chance=0.0, **options):
    draft = Draft(load_model(tiny_model(end_chance=end_chance), tokenizer), "Go", sampling, **options)
    assert "".join(draft.write(*arguments)) == draft.text
    return draft


def test_plain_and_marked_text_share_their_opening_and_then_part(tokenizer, watermark):
    plain = written(tokenizer, Sampling(80, seed=0))
    marked = written(tokenizer, Sampling(80, seed=0), make_sampler(watermark, "hi", "token"))
    opening = [step.chosen for step in marked.steps if step.in_opening]
    assert opening
    assert opening == [step.chosen for step in plain.steps[: len(opening)]]
    assert [watermark.detect(draft.text).message for draft in (plain, marked)] == [None, "hi"]


@pytest.mark.parametrize(
    ("end_chance", "most", "least", "length", "ended_by", "first_stop"),
    [
        (0, 10, 0, 10, "limit", None),
        (0, None, 0, 200, "limit", None),
        (0, None, 230, 230, "limit", None),
        (1 - 1e-9, 10, 0, 0, "model", None),
        (1 - 1e-9, 40, 20, 24, "model", 0),
    ],
)
def test_where_the_text_ends(tokenizer, end_chance, most, least, length, ended_by, first_stop):
    draft = written(tokenizer, Sampling(most, least, seed=0), end_chance=end_chance)
    assert (len(draft.steps), draft.ended_by, draft.first_stop) == (length, ended_by, first_stop)


@pytest.mark.parametrize(("scheme", "message"), [("token", "hi"), ("paper", 3)])
def test_explaining_changes_no_token(tokenizer, watermark, scheme, message):
    bare, explained = (
        written(tokenizer, Sampling(20, seed=0), make_sampler(watermark, message, scheme), explain=explain)
        for explain in (False, True)
    )
    assert bare.text == explained.text
    assert not any(step.candidates or step.draws for step in bare.steps)
    assert all(step.chosen in step.candidates for step in explained.steps)
    assert all(bool(step.draws) != step.in_opening for step in explained.steps)
