"""Stored texts must read for ever. Never regenerate the frozen files: add new ones."""

import json
import math

import numpy as np
import pytest

import disc
from disc.schemes import DEFAULTS
from disc.text.vocabulary import load_vocabulary
from disc.watermark import make_sampler
from tests import reference
from tests.support import GPT2, HUMAN, ROOT, toy_distribution, toy_text

WHOLE_TEXT_SHARE = 0.9  # The rest is for later starts, which the paper does not try.
KEY = "the test key"
FROZEN = [
    pytest.param(entry, id=f"{path.stem}-{index}")
    for path in sorted((ROOT / "tests/frozen").glob("*.json"))
    for index, entry in enumerate(json.loads(path.read_text(encoding="utf-8")))
]


def pieces(text):
    vocabulary = load_vocabulary(GPT2)
    return [(token, vocabulary.decode([token])) for token in vocabulary.encode(text)[0].tolist()]


@pytest.mark.parametrize("entry", FROZEN)
def test_frozen_text_reads(entry):
    scheme = type(DEFAULTS[entry["scheme"]])(**entry["settings"])
    unless_default = None if scheme == type(scheme)() else scheme
    watermark = disc.Watermark(entry["key"], entry["tokenizer"])
    found = watermark.detect(entry["text"], scheme=unless_default, among=entry.get("among")).to_dict()
    assert [found[name] for name in ("scheme", "message", "message_type")] == [
        entry[name] for name in ("scheme", "message", "message_type")
    ]
    if entry["tokenizer"] == GPT2:
        unnamed = disc.Watermark(entry["key"]).detect(entry["text"], scheme=unless_default, among=entry.get("among"))
        assert unnamed.to_dict()["message"] == entry["message"]


def test_every_scheme_and_message_type_is_frozen():
    kinds = {(case.values[0]["scheme"], case.values[0]["message_type"]) for case in FROZEN}
    assert kinds == {
        ("token", "text"),
        ("token", "bytes"),
        ("token", "integer"),
        ("paper", "integer"),
        ("id", "text"),
        ("id", "integer"),
    }


@pytest.mark.parametrize("search", ["exhaustive", "coarse-to-fine"])
@pytest.mark.parametrize(("bits", "opening", "message"), [(4, True, 11), (2, True, 3), (0, True, 0), (0, False, 0)])
@pytest.mark.parametrize("marked", [True, False])
def test_paper_detector_agrees_with_the_literal_algorithm(watermark, search, bits, opening, message, marked):
    scheme = disc.PaperScheme(bits, random_opening=opening, search=search)
    text = toy_text(watermark, message, scheme, 45, choices=500) if marked else " ".join(HUMAN.split()[:30])
    text += " " + " ".join(text.split()[10:19])  # Repeated contexts.
    p_value, best_start, best_message, by_start = reference.paper_detect(KEY, pieces(text), bits, opening)

    found = watermark.detect(text, scheme=scheme)
    assert found.watermarked == marked
    assert found.p_value == pytest.approx(p_value / WHOLE_TEXT_SHARE, rel=1e-3, abs=0)
    assert found.start_curve.best_start == best_start
    assert found.best_guess == (best_message if marked else None)
    assert found.start_curve.starts.tolist() == list(by_start)
    # The coarse pass bins its scores for all but the best openings.
    tolerance = 1e-3 if search == "exhaustive" else 0.4
    assert found.start_curve.log10_p == pytest.approx(np.log10(list(by_start.values())), abs=tolerance)


@pytest.mark.parametrize("message", [0, 5, 15])
def test_paper_encoder_agrees_with_the_literal_algorithm(watermark, message):
    random, text = np.random.default_rng(message), pieces("One two three four five")
    sampler = make_sampler(watermark, message, "paper")
    for token, _ in text:
        sampler.advance(token, 1e-3)
    word = reference.paper_prf(KEY, text, 4)
    for _ in range(30):
        probabilities = toy_distribution(random)
        masses = {token: float(probabilities[token]) for token in np.flatnonzero(probabilities).tolist()}
        token = reference.paper_token(word, reference.context_before(text, len(text), 5), masses, message / 16)
        assert sampler.choose(probabilities) == token
        sampler.advance(token, masses[token])
        text.append((token, load_vocabulary(GPT2).decode([token])))


@pytest.mark.parametrize(
    ("message", "kind", "data"), [("é!", 0, b"\xc3\xa9!"), (b"\0\xff", 1, b"\0\xff"), (258, 2, b"\1\2")]
)
def test_token_scheme_follows_the_written_format(watermark, message, kind, data):
    random, text = np.random.default_rng(kind), pieces("One two three")
    sampler = make_sampler(watermark, message, "token")
    for token, _ in text:
        sampler.advance(token, 1e-3)
    scores = []
    for position in range(3, 70):
        probabilities = toy_distribution(random, 20)
        if position in (20, 21):
            probabilities = np.eye(1, len(probabilities), 198, np.float32)[0]  # A paragraph break.
        context = reference.context_before(text, position, 3)
        v = {
            token: reference.token_v(KEY, context, token, kind, data)
            for token in np.flatnonzero(probabilities).tolist()
        }
        token = min(v, key=lambda token: -math.log(1 - v[token]) / probabilities[token])
        assert sampler.choose(probabilities) == token
        sampler.advance(token, probabilities[token])
        text.append((token, load_vocabulary(GPT2).decode([token])))
        scores.append(-math.log(v[token]))

    found = watermark.detect(load_vocabulary(GPT2).decode([token for token, _ in text]).replace("\n\n ", "\n\n"))
    assert found.message == message
    assert found.tokens.scores[3:21] == pytest.approx(scores[:18])
    assert found.tokens.scores[-30:] == pytest.approx(scores[-30:])


@pytest.mark.parametrize("name", [" Chloe\u0301\xa0 Martin", 4417])
def test_id_scheme_follows_the_written_format(watermark, name):
    random, text = np.random.default_rng(0), pieces("One two three")
    sampler = make_sampler(watermark, name, "id")
    for token, _ in text:
        sampler.advance(token, 1e-3)
    for position in range(3, 30):
        probabilities, context = toy_distribution(random, 20), reference.context_before(text, position, 3)
        tokens = np.flatnonzero(probabilities)
        times = [
            -math.log(1 - reference.id_v(KEY, context, each, name)) / probabilities[each] for each in tokens.tolist()
        ]
        token = int(tokens[np.argmin(times)])
        assert sampler.choose(probabilities) == sampler.choose(probabilities[tokens], tokens) == token
        sampler.advance(token, probabilities[token])
        text.append((token, load_vocabulary(GPT2).decode([token])))
    assert watermark.detect("".join(piece for _, piece in text), among=["Ben", name]).message == name


@pytest.mark.slow
def test_the_weakest_answers_of_each_release_read_with_no_options():
    lines = (ROOT / "tests/frozen/format-1-weakest.jsonl").read_text(encoding="utf-8").splitlines()
    answers = list(map(json.loads, lines))
    found = [disc.Reader(each["key"]).detect(each["text"], among=each.get("among")) for each in answers]
    assert [each.message for each in found] == [each["message"] for each in answers]
