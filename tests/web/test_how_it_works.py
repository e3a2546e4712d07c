import re

import numpy as np
from playwright.sync_api import expect


def test_the_wheel_comes_first_and_then_the_interval_and_the_formulas(visit):
    me = visit(fragment="#how-it-works")
    expect(me.page.locator("#wheel svg")).to_be_in_viewport(ratio=0.99)
    expect(me.page.locator(".katex").filter(visible=True).first).not_to_be_in_viewport()
    pointer = me.page.locator("#wheel .turns:has(> .pointer)")
    place, sentence = pointer.get_attribute("style"), me.page.locator("#wheel-sentence").inner_text()
    me.page.locator('#wheel [data-message="5"]').click()
    me.sees("wheel-panels", re.compile("essages? .*5.* fits? every word"))
    expect(me.page.locator("#wheel-sentence")).not_to_have_text(sentence)
    expect(pointer).to_have_attribute("style", place)
    me.field("wheel-key").fill("my key")
    expect(pointer).not_to_have_attribute("style", place)

    me.sees("rule-summary", re.compile("The bit is 1.*wraps around"))
    me.sees("rule-score", "it scores 2.77")
    me.slide("Message, which slides the interval", 2)
    me.sees("rule-score", "The bit is 0, and it scores 0.98")
    me.sees_plot("plot-score-function", "The keyed number y")
    slider = me.page.get_by_role("slider", name="Chance of a 1")
    for _ in range(3):
        slider.press("ArrowRight")
    me.sees("rule-score", "The bit is 1, and it scores 0.47")

    me.slide("Message, which slides the interval", 99)
    me.page.keyboard.press("Tab")
    me.sees("rule-score", "δ = 0.938")
    expect(me.page.locator(".toast-body.error")).to_have_count(0)


def test_a_word_goes_into_a_text_and_back_and_is_scored_in_both_ways(visit):
    me = visit(fragment="#how-it-works")
    me.sees("word-out", "The detector reads “hello”")
    plain, helped = (me.sees_plot(f"plot-{side}-score", "Token") for side in ("plain", "helped"))
    assert np.std(helped["nearly certain"]["y"]) < np.std(plain["nearly certain"]["y"]) / 2
    expect(me.page.locator("#help-plain-text .choice")).to_have_count(len(plain["a real choice"]["x"]))

    me.field("own-word").fill("é<b>")
    me.sees("word-status", "5 bytes")
    me.press("Write a text that hides it")
    me.sees("word-out", "The detector reads “é<b>”")
    for way in ("in", "out"):
        expect(me.page.locator(f"#word-{way} .letters > div")).to_have_text(["é195169", "<60", "b98", ">62"])
    me.page.locator("#word-in").get_by_role("button", name="length").press("Enter")
    expect(me.page.locator("#word-in .passage .lit").first).to_have_attribute("data-part", "0")
    me.sees("help-source", "This is your latest text")
    me.sees("help-helped", "“é<b>”")


def test_stepping_through_both_schemes(visit):
    me = visit()
    me.open_tab("How it works")
    me.press("Write with the paper's scheme")
    me.sees("step-explanation", re.compile("Its bits are [01]{16}, each picked at δ = 0.688"))
    assert len(me.sees_plot("plot-draws", "The keyed number y")["y"]["x"]) == 16
    me.press("Previous token")
    me.sees("step-explanation", "belongs to the opening")
    expect(me.page.locator("#plot-draws")).to_be_hidden()

    me.press("Write with the token scheme")
    me.sees("step-explanation", "won the race")
    race = me.sees_plot("plot-draws", "Finishing time")
    assert race["chosen"]["x"][0] < min(race["others"]["x"])
    me.slide("Token", 790)
    me.sees("step-explanation", "Token 80")
    me.slide("Token", 79)
    me.sees("step-explanation", "Token 79")
    me.press("Next token")
    me.sees("step-explanation", "Token 80")
    me.sees_plot("plot-candidates", "Probability")
    assert me.sees_plot("plot-evidence", "Token")["so far"]["y"][-1] > 30
