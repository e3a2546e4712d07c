import json
from dataclasses import replace

import numpy as np
import pytest

import disc
from disc.batch.checks import checks_of
from disc.batch.places import place_of
from disc.documents.document import Document, Part, name_parts
from disc.documents.paragraphs import join_paragraphs
from disc.result import Mark, TokenScores
from tests.support import GPT2, HUMAN, answer, toy_text

# Each word is a token of two characters, and each paragraph has twenty.
FOUR = join_paragraphs([" ".join("a" * 20)] * 4)
WHOLE = (0, len(FOUR.text))


def placed(watermark, means, null_mean=1.0, span=WHOLE, document=FOUR, doubts=(), **more):
    """The place of a mark whose tokens score `means` in each paragraph."""
    found = replace(watermark.detect(""), tokens=scored(means, null_mean), **more)
    return place_of(document, Mark(None if doubts else "hi", "hi", doubts, "token", span, -9.0), found)


def scored(means, null_mean):
    ends = np.array([part.start + 2 * word + 1 for part in FOUR.parts for word in range(20)])
    scores = np.concatenate([np.broadcast_to(each, 20) for each in means]).astype(float)
    return TokenScores(np.column_stack([np.maximum(ends - 2, 0), ends]), scores, null_mean)


def result_of(watermark, paragraphs):
    [check] = checks_of("essay", join_paragraphs(paragraphs))
    return check.run(lambda question: answer(watermark, question))


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        ([2], "page 2"),
        ([6, 5, 8, 5], "pages 5, 6 and 8"),
        ([3, 4, 5], "pages 3 to 5"),
        ([1, 2, 3, 1000], "pages 1 to 3 and 1,000"),
        (range(1, 26, 2), "pages 1, 3, 5, 7, 9, 11, 13, 15, 17, 19 and 3 more"),
    ],
)
def test_parts_in_words(numbers, words):
    assert name_parts("page", numbers) == words


@pytest.mark.parametrize(("null_mean", "marked", "unmarked"), [(1, 3, 1.2), (16, 22, 16.5), (0, 0.5, 0.1)])
def test_a_part_inside_a_span_needs_its_own_evidence(watermark, null_mean, marked, unmarked):
    place = placed(watermark, [marked, unmarked, marked, np.nan], null_mean)
    assert place.to_dict() == {"place": "paragraphs 1 and 3", "paragraphs": [1, 3], "named": [1, 3]}


def test_a_span_that_ends_on_a_few_lucky_tokens_pays_for_its_end(watermark):
    means = [3, 3, [4.5] * 3 + [np.nan] * 17, np.nan]
    assert placed(watermark, means, span=(0, FOUR.parts[2].start + 5)).named == (1, 2)
    assert placed(watermark, means).named == (1, 2, 3)


def test_one_lucky_token_on_a_spans_fringe_does_not_name_its_part(watermark):
    means = [0.5, 0.5, [0, 0, 5.5] + [0] * 17, 0]
    assert placed(watermark, means, 0, span=(0, FOUR.parts[2].start + 5)).named == (1, 2)
    assert placed(watermark, means, 0).named == (1, 2, 3)


def test_a_message_that_was_fitted_to_the_text_needs_more_evidence(watermark):
    assert placed(watermark, [4, 2.2, 4, 1]).named == (1, 2, 3)
    assert placed(watermark, [4, 2.2, 4, 1], doubts=(0, 1, 2, 3)).named == (1, 3)


def test_the_tokens_of_the_next_mark_do_not_count(watermark):
    assert placed(watermark, [3, 3, [1] * 3 + [5] * 17, 5], span=(0, FOUR.parts[2].start + 5)).named == (1, 2)


def test_a_mark_that_no_part_shows_is_placed_only_as_a_guess(watermark):
    place = placed(watermark, [1.5] * 4)
    assert (place.numbers, place.named) == ((1, 4), ())
    assert str(place) == "paragraphs 1 to 4 at a guess, since no paragraph shows the mark by itself"


def test_a_mark_within_one_part_is_that_parts_own(watermark):
    assert str(placed(watermark, [1.5] * 4, span=(45, 70))) == "paragraph 2"


def test_a_mark_that_the_model_did_not_score_is_placed_by_its_plain_scores(watermark):
    plain = replace(watermark.detect(""), tokens=scored([3, 3, 1, 1], 1))
    assert placed(watermark, [np.nan] * 4, 0, without_model=plain).named == (1, 2)


def test_a_footnote_counts_for_its_own_page(watermark):
    pages = tuple(Part(number, part.start, part.stop) for number, part in zip([1, 2, 3, 1], FOUR.parts, strict=True))
    assert str(placed(watermark, [1, 1, 3, 3], document=Document(FOUR.text, "page", pages))) == "pages 1 and 3"


@pytest.mark.parametrize(("scheme", "message"), [("token", "hi"), ("paper", 5)])
def test_a_persons_paragraphs_around_and_inside_a_marked_text_are_not_named(scheme, message):
    for seed in range(4):
        watermark = disc.Watermark(f"key {seed}", GPT2)
        words = toy_text(watermark, message, scheme, 240, seed=seed).split()
        before, inside, after = (" ".join(HUMAN[900 * seed + 300 * each :].split()[:20]) for each in range(3))
        result = result_of(watermark, [before, " ".join(words[:120]), inside, " ".join(words[120:]), after])
        [record] = json.loads(json.dumps(result.to_dict(curves=False)))["marks"]
        assert (result.place(0), record["paragraphs"], record["named"]) == ("paragraphs 2 and 4", [2, 4], [2, 4])
        assert "named only if its own words show" in result.found.notes[-1]
