"""Each factor in a p-value, worked out here from the scores that the result shows.

A test of calibration cannot see one missing factor of 2, since the bounds have more slack than that.
"""

import math

import numpy as np
import pytest

import disc
from disc.core.keys import root_secret
from disc.core.messages import Payload
from disc.core.stats import log_tail
from disc.detection.options import DetectOptions
from disc.schemes.token import prior
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, HUMAN, chain_model, toy_text

KEY = "the test key"
TESTS = WHOLE_TEXT = SCHEMES = VIEWS = DETECTORS = 2
TRUSTS, WHOLE_PART = 4, 0.7
HEADERS, LENGTHS = 96, 13
WHOLE_TEXT_SHARE, EARLY_SHARE, PARAGRAPH_SHARE, TOKEN_SHARE, REPAIRED_SHARE = 0.9, 0.06, 0.03, 0.01, 0.1


def scored(found):
    return found.tokens.scores[~np.isnan(found.tokens.scores)]


def ln_p(found):
    return found.log10_p * math.log(10)


def least_over_spans(scores, tail):
    """ln p of the whole or of the best span, each at its price."""
    starts, stops = np.triu_indices(len(scores) + 1, 1)
    sums = np.r_[0, scores.cumsum()]
    in_a_span = tail(stops - starts, sums[stops] - sums[starts]).min() + math.log(len(scores) * (len(scores) + 1))
    return min(tail(len(scores), sums[-1]) + math.log(WHOLE_TEXT), in_a_span)


def message_price(message):
    payload = Payload.of(message)
    return math.log(TESTS) - prior.LOG_HEADER_CHANCES[payload.header] + prior.surprise(payload)


def test_random_bytes_pay_for_every_message_of_their_length():
    assert message_price(b"abc") == pytest.approx(math.log(TESTS * 2 * HEADERS * 256**3), abs=1e-4)


@pytest.mark.parametrize("message", [b"abc", "hello"])
@pytest.mark.parametrize("around", [0, 1500])
def test_a_message_pays_for_its_chance_and_its_span(watermark, message, around):
    text = f"{HUMAN[:around]} {toy_text(watermark, message, tokens=100)}".replace("’", "'")
    found = watermark.detect(" ".join(text.split()), scheme="token")
    assert found.message == message
    assert ln_p(found) == pytest.approx(least_over_spans(scored(found), log_tail) + message_price(message), abs=0.3)


def test_a_header_pays_for_all_headers(watermark):
    found = watermark.detect(toy_text(watermark, bytes(range(32)), tokens=70), scheme="token")
    assert (found.outcome, len(scored(found)) < 35) == ("unsure", True)
    assert ln_p(found) == pytest.approx(least_over_spans(scored(found), log_tail) + math.log(TESTS * HEADERS))


@pytest.mark.parametrize("bits", [0, 4])
def test_the_paper_scheme_pays_for_its_messages_and_openings(watermark, bits):
    scheme = disc.PaperScheme(bits)
    found = watermark.detect(toy_text(watermark, 0, scheme, 100), scheme=scheme)
    searched = 2**bits * len(found.start_curve.starts) / WHOLE_TEXT_SHARE
    assert ln_p(found) == pytest.approx(log_tail(16 * len(scored(found)), scored(found).sum()) + math.log(searched))


def test_each_scheme_and_view_counts(watermark):
    text = toy_text(watermark, "hello")
    alone = ln_p(watermark.detect(text, scheme="token"))
    assert ln_p(watermark.detect(text)) == pytest.approx(alone + math.log(SCHEMES))
    assert ln_p(watermark.detect(text.replace(" ", "\n", 1))) == pytest.approx(alone + math.log(SCHEMES * VIEWS))


def test_each_repaired_version_is_paid_for():
    options = DetectOptions.of([root_secret("key")], [load_vocabulary(GPT2)], None)
    [detector] = options.detectors("<p>One\\ntwo</p>  three")
    assert [(len(view.undone), share) for view, share in detector.text.views.items()] == [
        (count, pytest.approx(share)) for count, share in [(0, 0.45)] * 2 + [(1, 0.025)] * 2 + [(2, 0.025)] * 2
    ]


def test_repaired_views_and_the_others_share_the_rate(watermark):
    text = toy_text(watermark, "hello")
    alone = ln_p(watermark.detect(text))
    assert ln_p(watermark.detect(text.replace(" ", " \ufe0f"))) == pytest.approx(alone - math.log(REPAIRED_SHARE))
    # Capitals after an unmarked passage bring a repaired view that does no better.
    plain = " ".join(HUMAN[:400].replace("’", "'").replace("‘", "'").split())
    found = watermark.detect(f"{text} {plain.upper()}", scheme="token")
    least = least_over_spans(scored(found), log_tail) + message_price("hello")
    assert ln_p(found) == pytest.approx(least - math.log(1 - REPAIRED_SHARE), abs=0.02)


def test_each_of_several_marks_pays_for_all_spans_of_the_text(watermark):
    found = watermark.detect(
        " ".join(toy_text(watermark, each, seed=len(each)) for each in ("up", "down")), scheme="token"
    )
    count = len(scored(found))
    for mark in found.marks:
        starts = found.tokens.offsets[:, 0]
        own = found.tokens.scores[(starts >= mark.span[0]) & (starts < mark.span[1])]
        own = own[~np.isnan(own)]
        starts, stops = np.triu_indices(len(own) + 1, 1)
        sums = np.r_[0, own.cumsum()]
        least = log_tail(stops - starts, sums[stops] - sums[starts]).min() + math.log(count * (count + 1))
        assert mark.log10_p * math.log(10) == pytest.approx(least + message_price(mark.message), abs=0.3)
    assert len(found.marks) == 2


@pytest.mark.parametrize(("front", "starts"), [("A title\n\n", 2), ("One\n\nTwo\n\nThree\n\n", 4)])
def test_a_later_start_pays_for_the_starts_and_lengths(watermark, front, starts):
    found = watermark.detect(front + toy_text(watermark, 11, "paper"), scheme="paper")
    searched = 16 * len(found.start_curve.starts) * LENGTHS * starts / EARLY_SHARE
    assert ln_p(found) == pytest.approx(log_tail(16 * len(scored(found)), scored(found).sum()) + math.log(searched))


@pytest.mark.parametrize(
    "between", [" ", "\n\n" + "A line that is too long to be taken for the heading of a part\n\n" * 8]
)
def test_a_start_after_another_mark_pays_for_all_that_might_have_been_tried(watermark, between):
    first, second = toy_text(watermark, 3, "paper", 90), toy_text(watermark, 11, "paper", 250, seed=1)
    found = watermark.detect(first + between + second, scheme="paper")
    share = TOKEN_SHARE / len(found.tokens.scores) if between == " " else PARAGRAPH_SHARE / 9
    scores = scored(found)[(found.tokens.offsets[:, 0] >= found.span[0])[~np.isnan(found.tokens.scores)]]
    searched = 16 * len(found.start_curve.starts) * LENGTHS / share
    assert found.message == 11
    assert ln_p(found) == pytest.approx(log_tail(16 * len(scores), scores.sum()) + math.log(searched))


@pytest.fixture(scope="module")
def parts(tokenizer):
    return {"model": chain_model(), "tokenizer": tokenizer}


def test_a_reader_pays_for_both_detectors_and_each_degree_of_trust(parts):
    text = disc.Writer(KEY, **parts).generate("Go", "hello", seed=0).text
    found = disc.Reader(KEY, **parts).detect(text)
    price = message_price("hello") + math.log(SCHEMES * DETECTORS * TRUSTS / WHOLE_PART)
    assert found.with_model
    assert ln_p(found) == pytest.approx(least_over_spans(scored(found), lambda _, total: -total) + price)
    assert found.shift_curve.threshold == pytest.approx(price + math.log(WHOLE_TEXT / found.fpr))


def test_a_reader_of_the_paper_scheme_pays_too(parts):
    text = disc.Writer(KEY, **parts).generate("Go", 11, scheme="paper", seed=0).text
    found = disc.Reader(KEY, **parts).detect(text)
    searched = 16 * len(found.start_curve.starts) * SCHEMES * DETECTORS / WHOLE_TEXT_SHARE / WHOLE_PART
    assert found.with_model
    assert ln_p(found) == pytest.approx(math.log(searched) - scored(found).sum(), abs=0.01)
