import json
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import disc
from disc.plots import captions
from tests.plots.agreement import disagreements
from tests.support import GPT2, HOSTILE, HUMAN, chain_model, toy_text

NAMES = ["John Smith", "María José Núñez", "Li Wei", "Bo"]
RATES = [1e-2, 1e-3, 1e-6]


@pytest.mark.parametrize(
    ("scheme", "messages", "among"),
    [("token", NAMES, None), ("paper", [3, 11], None), (disc.PaperScheme(6), [40], None), ("id", NAMES, NAMES)],
    ids=["token", "paper", "6 bits", "id"],
)
def test_each_plot_agrees_with_the_verdict_from_too_little_text_to_plenty(watermark, scheme, messages, among):
    outcomes = Counter()
    for seed, words in enumerate(np.geomspace(8, 130, 27).astype(int).tolist()):
        text = toy_text(watermark, messages[seed % len(messages)], scheme, words, seed=seed)
        around = HUMAN[200 * seed :][: 400 * (seed % 2)]
        found = watermark.detect(f"{text} {around}", scheme=scheme, fpr=RATES[seed % 3], among=among)
        assert not found.start_curve or disagreements(found) == [], seed
        outcomes[found.outcome] += 1
    assert outcomes["none"] >= 2 and outcomes["read"] >= 2


def test_and_with_a_model(tokenizer):
    model, outcomes = chain_model(), set()
    writer, reader = (kind("k", model, tokenizer=tokenizer) for kind in (disc.Writer, disc.Reader))
    for scheme, message in [("token", "John Smith"), ("paper", 9)]:
        words = writer.generate("Go", message, scheme=scheme, max_new_tokens=220, seed=0).text.split()
        for count in (15, 40, 80, 220):
            found = reader.detect(" ".join(words[:count]))
            assert [disagreements(each) for each in (found, found.without_model) if each is not None] in (
                [[]],
                [[], []],
            )
            outcomes.add((found.outcome, found.with_model))
    assert {("none", False), ("read", True)} <= outcomes


def test_the_check_notices_a_plot_that_argues(watermark):
    found = watermark.detect(toy_text(watermark, "John Smith"))
    assert len(disagreements(replace(found, watermarked=False))) >= 4


@pytest.mark.parametrize("scheme", [None, "paper"])
def test_human_text_has_no_hill_at_zero(scheme):
    found = [disc.Watermark(f"key {key}", GPT2).detect(HUMAN[200 * key :][:600], scheme=scheme) for key in range(24)]
    assert [each for each in map(disagreements, found) if each] == []
    # A fitted curve has its peak there nearly every time, and noise one time in ten.
    assert sum(abs(each.shift_curve.deltas[each.shift_curve.totals.argmax()]) < 0.05 for each in found) <= 8


def test_the_numbers_on_request_multiply_to_the_verdict(watermark):
    found = watermark.detect(toy_text(watermark, "hello", tokens=90))
    words = re.sub("<.*?>", "", captions.below_the_plots(found, found))
    alone, price, paid = map(float, re.search(r"(\S+) × (\S+) ≈ (\S+)\.", words).groups())
    assert alone * price / paid == pytest.approx(1, rel=0.15)
    assert paid / found.p_value == pytest.approx(1, rel=0.06)
    assert all(sentence.count(". ") == 0 and len(sentence.split()) < 25 for sentence in captions.sentences(found))


def test_a_detection_draws_itself_and_its_words_stay_text(watermark):
    text = f"{HOSTILE} {toy_text(watermark, '<b>$x$', tokens=150)}"
    found = watermark.detect(text)
    figure = found.plot(text)
    assert {(trace.xaxis, trace.yaxis) for trace in figure.data} == {("x", "y"), ("x2", "y2"), ("x3", "y3")}
    assert figure.layout.title.text == "Watermark found, message read"
    assert figure.layout.title.subtitle.text.endswith("Message: &lt;b&gt;&#36;x&#36;")
    assert "“&lt;”" in figure.data[1].customdata
    assert found.plot().data[0].y == figure.data[0].y

    bundle = found._repr_mimebundle_(include=None, exclude=None)
    assert "Message: &lt;b&gt;$x$" in bundle["text/html"]
    assert "the test key" not in json.dumps(bundle)
    with pytest.raises(ValueError, match="not the text that was checked"):
        found.plot("Another text")


def test_a_notebook_gets_the_figure_and_a_text_too_short_for_one_gets_words(watermark, monkeypatch):
    monkeypatch.setattr("plotly.io.renderers.default", "plotly_mimetype")
    drawn = watermark.detect(HUMAN[:500])._repr_mimebundle_()["application/vnd.plotly.v1+json"]
    assert drawn["layout"]["title"]["text"] == "No watermark found"
    short = watermark.detect("Hi")
    assert "too short to tell" in short._repr_mimebundle_()["text/html"]
    with pytest.raises(ValueError, match="nothing to plot"):
        short.plot()
