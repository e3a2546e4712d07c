import pytest

import disc
from disc.lessons.quiz import Pair, Quiz, write_pair
from disc.models.loading import load_model
from disc.models.sampling import Sampling
from disc.watermark import make_sampler
from tests.support import GPT2, tiny_model

PAIR = Pair("marked", "plain", 1)


def test_both_texts_grow_in_step_to_one_length_and_only_one_is_marked(tokenizer):
    watermark, model = disc.Watermark("k", GPT2), load_model(tiny_model(end_chance=0.2), tokenizer)
    pairs = list(write_pair(model, "Go", Sampling(60, 60, seed=0), make_sampler(watermark, "hi", "token")))
    assert [(len(pair.marked.split()), len(pair.plain.split())) for pair in pairs] == [(n, n) for n in range(1, 61)]
    assert watermark.detect(pairs[-1].marked).message == "hi"
    assert not watermark.detect(pairs[-1].plain).watermarked


def test_the_marked_text_stands_on_either_side():
    quiz, sides = Quiz(), set()
    for _ in range(64):
        texts = quiz.deal(PAIR, "key")
        sides.add(side := quiz.guess(0).marked_side)
        assert (texts[side], texts[1 - side]) == ("marked", "plain")
    assert sides == {0, 1}


def test_a_round_takes_one_guess_and_the_score_is_set_against_a_coin():
    quiz = Quiz()
    assert quiz.guess(0) is None
    chances = []
    for pick in ("plain", "marked", "marked", "marked"):
        quiz.deal(PAIR, "skipped")
        side = quiz.deal(PAIR, "a secret").index(pick)
        assert "secret" not in repr(quiz)
        assert quiz.guess(side).key == "a secret"
        assert quiz.guess(1 - side) is None
        chances.append(quiz.chance_by_guessing)
    assert (quiz.right, quiz.rounds) == (3, 4)
    assert chances == pytest.approx([1, 3 / 4, 1 / 2, 5 / 16])
