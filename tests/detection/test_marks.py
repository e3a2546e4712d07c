"""Several marks in one text."""

import pickle
import re

import numpy as np
import pytest
from scipy.stats import binom

import disc
from benchmarks.wrong_messages import read_joined_marks
from disc.models.presets import CHAT_MODEL
from disc.schemes.token import extents
from tests.support import CASES, GPT2, HUMAN, SMALL_CHAT, chain_model, overlap, toy_text


def document(watermark, parts, gap=" "):
    """A part is a number of human characters, or a message with its scheme and tokens. Gives the marks' spans too."""
    text, spans, used = "", [], 0
    for seed, part in enumerate(parts):
        if isinstance(part, int):
            piece, used = " ".join(HUMAN[used : used + part].split()), used + part
        else:
            piece = toy_text(watermark, *part, seed=seed)
            spans.append((len(text), len(text) + len(piece)))
        text += piece + gap
    return text, spans


def token(message, tokens=150):
    return message, "token", tokens


def paper(message, scheme="paper"):
    return message, scheme, 150


def assert_in_place(found, parts, spans):
    assert [mark.message for mark in found.marks] == [part[0] for part in parts if not isinstance(part, int)]
    assert min(overlap(mark.span, span) for mark, span in zip(found.marks, spans, strict=True)) > 0.8
    assert np.all(np.diff(np.ravel([mark.span for mark in found.marks])) >= 0)


@pytest.mark.parametrize(
    ("parts", "gap"),
    [
        ([token("north"), token("south")], " "),
        ([token("up"), token(2026), token(b"\0\1\2"), token("a longer one")], " "),
        ([token(f"user-{number:04}") for number in range(8)], " "),
        ([700, token("east"), 900, token("west"), 300, token("nest"), 700], " "),
        ([token("same"), token("else"), token("same")], " "),
        ([token("same"), 1200, token("same")], " "),
        ([token("short", 80), token("ample", 900)], " "),
        ([paper(3), paper(11), paper(3)], " "),
        ([400, paper(3), 900, paper(11), 3000], "\n\n"),
        ([token("first"), paper(11), token("third"), 500, paper(2)], "\n\n"),
        ([paper(11), token("second")], " "),
    ],
)
def test_each_mark_is_read_in_its_own_place(watermark, parts, gap):
    text, spans = document(watermark, parts, gap)
    assert_in_place(watermark.detect(text), parts, spans)


def test_paper_marks_without_an_opening(watermark):
    scheme = disc.PaperScheme(random_opening=False)
    parts = [paper(3, scheme), (11, scheme, 220)]
    text, spans = document(watermark, parts, "\n\n")
    assert_in_place(watermark.detect(text, scheme=scheme), parts, spans)


def test_two_chat_answers():
    text = (CASES / "two-marks.txt").read_text(encoding="utf-8")
    north, south = disc.Watermark("case key", SMALL_CHAT).detect(text).marks
    assert (north.message, south.message) == ("north", "south")
    assert north.span[0] < 60 and 820 < north.span[1] <= south.span[0] < 920 and south.span[1] > 1550


def test_the_top_level_is_the_strongest_and_each_mark_keeps_its_scores(watermark):
    found = watermark.detect(document(watermark, [token("weak", 90), token("strong", 300), token("fair")])[0])
    strong = found.marks[1]
    assert (found.message, found.span, found.log10_p) == ("strong", strong.span, strong.log10_p)
    assert strong.log10_p == min(mark.log10_p for mark in found.marks)
    starts = found.tokens.offsets[:, 0]
    for mark in found.marks:
        assert np.nanmean(found.tokens.scores[(starts >= mark.span[0]) & (starts < mark.span[1])]) > 3
    listed = found.to_dict(curves=False)["marks"][0]
    assert listed.items() >= {"outcome": "read", "message": "weak", "scheme": "token"}.items()
    assert pickle.loads(pickle.dumps(found)).marks == found.marks


def test_a_mark_that_needed_repair_keeps_its_own_tokens(watermark):
    plain, shouted = toy_text(watermark, "plain", tokens=400), toy_text(watermark, "loud", tokens=120, seed=1).upper()
    found = watermark.detect(f"{plain}\n\n{shouted}")
    assert [mark.message for mark in found.marks] == ["plain", "loud"]
    inside = found.tokens.scores[found.tokens.offsets[:, 0] >= found.marks[1].span[0]]
    assert len(inside) < 140 and np.nanmean(inside) > 2
    assert np.all(np.diff(found.tokens.offsets[:, 0]) >= 0)


def test_no_mark_and_one(watermark):
    assert watermark.detect(HUMAN[:900]).marks == ()
    found = watermark.detect(toy_text(watermark, "alone"))
    [mark] = found.marks
    assert all(getattr(found, name) == value for name, value in vars(mark).items() if name != "sentences")


def test_a_neighbour_too_short_to_read_is_not_given_the_other_message(watermark):
    text, spans = document(watermark, [token(bytes(range(32)), 500), token(bytes(range(32, 64)), 100)])
    read, unsure = watermark.detect(text).marks
    assert (read.message, unsure.outcome, unsure.message) == (bytes(range(32)), "unsure", None)
    assert overlap(read.span, spans[0]) > 0.9 and overlap(unsure.span, spans[1]) > 0.6
    assert "Where a mark is unsure" in watermark.detect(text).notes[0]


@pytest.mark.parametrize("scheme", ["token", "paper"])
@pytest.mark.parametrize("edit", ["inserted", "replaced", "scattered", "half in capitals", "half quoted"])
def test_an_edit_does_not_split_a_mark(watermark, scheme, edit):
    for seed in range(4):
        words, human = toy_text(watermark, 11, scheme, 300, seed=seed).split(), HUMAN.split()[70 * seed :]
        head, tail = " ".join(words[:150]), words[150:]
        rest = {
            "inserted": human[:70] + tail,
            "replaced": human[:40] + tail[40:],
            "scattered": [word for place, word in enumerate(tail) if place % 9],
            "half in capitals": [word.upper() for word in tail],
            "half quoted": [word + "\n>" * (place % 3 == 0) for place, word in enumerate(tail)],
        }[edit]
        text = f"{head} {' '.join(rest)}"
        [mark] = watermark.detect(text).marks
        assert mark.message == 11
        assert scheme == "paper" or overlap(mark.span, (0, len(text))) > 0.9


def test_the_rate_bounds_a_false_mark_beside_a_true_one():
    false, keys, fpr = 0, 60, 0.2
    for key in range(keys):
        watermark = disc.Watermark(f"key {key}", GPT2)
        text, [span] = document(watermark, [500, token("true", 90), 500], "\n\n")
        marks = watermark.detect(text, fpr=fpr).marks
        assert "true" in [mark.message for mark in marks]
        false += any(overlap(mark.span, span) == 0 for mark in marks)
    assert binom.sf(false - 1, keys, fpr) > 0.05


def test_the_tokens_searched_grow_no_faster_than_the_marks(watermark, monkeypatch):
    searched, follow = [], extents.best_candidate
    monkeypatch.setattr(
        extents, "best_candidate", lambda part, *more: searched.append(len(part)) or follow(part, *more)
    )
    # Each is stronger than those before it, the worst order for a search that starts with the best.
    texts = [toy_text(watermark, count, tokens=60 + count, seed=count) for count in range(48)]
    shares = []
    for count in (24, 48):
        searched.clear()
        found = watermark.detect(" ".join(texts[:count]), scheme="token")
        assert [mark.message for mark in found.marks] == list(range(count))
        shares.append(sum(searched) / count)
    assert shares[1] < 1.5 * shares[0]


def test_a_reader_finds_marks_that_need_the_model(tokenizer):
    parts = {"model": chain_model(), "tokenizer": tokenizer}
    writer = disc.Writer("key", **parts)
    texts = [writer.generate(each, each, seed=0, max_new_tokens=260).text for each in ("north", "south")]
    found = disc.Reader("key", **parts).detect("\n\n".join(texts))
    assert found.with_model
    spans = [(0, len(texts[0])), (len(texts[0]), len(texts[0]) + len(texts[1]))]
    assert_in_place(found, [token("north"), token("south")], spans)


def test_a_mark_that_only_its_second_header_shows_is_not_lost_to_the_first_ones_guess():
    text = (CASES / "weak-second-header.txt").read_text(encoding="utf-8")
    found = disc.Watermark("k2241", GPT2).detect(text, fpr=0.01)
    assert found.p_value < 1e-3
    assert [mark.outcome for mark in found.marks] == ["unsure"]


def test_short_marks_with_like_messages_give_no_sure_blend():
    found = disc.Watermark("k761", CHAT_MODEL).detect((CASES / "joined-marks.txt").read_text(encoding="utf-8"))
    assert found.watermarked
    assert all(mark.message is None or re.fullmatch(r"\d-\d", mark.message) for mark in found.marks)


# Without the price of the attempts, each of these gives a sure message that was never written.
@pytest.mark.parametrize("seed", [1_000_211, 1_000_472, 1_003_225, 1_004_385, 1_004_832, 1_004_835])
def test_sure_pays_for_the_attempts(seed):
    messages, guesses = read_joined_marks(seed)
    assert guesses
    assert {guess.message for guess in guesses if guess.sure} <= messages
