"""The place where the distortion test counts."""

from types import SimpleNamespace

import numpy as np
import pytest

from disc.lessons.distortion import MOST_LEAD_IN, find_choice
from disc.models.sampling import Sampling

END = 9


def scripted(chances, room=100):
    """A model whose favourite has each of `chances` in turn, or a pair with its rival's. Then it wants to end."""

    def logits(_):
        for favourite, chance in [*((1, each) for each in chances), (END, 0.999)]:
            leaders = np.atleast_1d(chance)
            row = np.full(END + 1, (1 - leaders.sum()) / (END + 1 - len(leaders)), np.float32)
            row[favourite : favourite + len(leaders)] = leaders
            assert (yield np.log(row)) == favourite

    vocabulary = SimpleNamespace(decode=lambda tokens: "w" * len(tokens))
    return SimpleNamespace(
        logits=logits, encode_prompt=list, room_after=lambda *_: room, vocabulary=vocabulary, end_tokens=[END]
    )


@pytest.mark.parametrize(
    ("model", "place", "chance", "by_the_rule"),
    [
        (scripted([0.6, 0.99, 0.99, 0.99, 0.2, 0.9, 0.7, 0.5]), 6, 0.7, True),
        (scripted([0.99] * 4 + [(0.52, 0.47), (0.6, 0.25)]), 5, 0.6, True),
        (scripted([0.99, 0.6, 0.99]), 1, 0.6, False),
        (scripted([0.99] * 5 + [0.85] + [0.99] * MOST_LEAD_IN + [0.5]), 5, 0.85, False),
        (scripted([0.99, 0.9, 0.99, 0.99, 0.5], room=3), 1, 0.9, False),
        (scripted([]), 0, 0.999, False),
    ],
)
def test_the_first_real_choice_is_taken_or_else_the_nearest(model, place, chance, by_the_rule):
    choice = find_choice(model, "", Sampling())
    assert (choice.lead_in, choice.by_the_rule) == ("w" * place, by_the_rule)
    assert choice.favourite_chance == pytest.approx(chance)


def test_the_choice_is_judged_after_the_temperature():
    model = scripted([0.99] * 4 + [0.5, 0.25])
    assert [find_choice(model, "", Sampling(temperature=each)).lead_in_tokens for each in (1, 0.5)] == [4, 5]
