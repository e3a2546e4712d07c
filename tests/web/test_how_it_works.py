import re
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from playwright.sync_api import expect

from disc.web.runtime import writing
from disc.write_options import WriteOptions
from tests.support import SET_LENGTH

SOURCES = ("step-status", "word-source", "help-source")


def names_of_text(me, words):
    """Parts 4, 5 and 6 all show these words, and none is faded. Gives what each says."""
    for name in SOURCES:
        me.sees(name, words)
    expect(me.page.locator(".follows-lesson[inert]")).to_have_count(0)
    return [me.page.locator(f"#{name}").inner_text() for name in SOURCES]


def test_the_wheel_comes_first_and_then_the_interval_and_the_formulas(me):
    me.open_tab("How it works")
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
    me.press("Next word")
    expect(me.page.locator("#wheel-sentence .picked").nth(1)).to_have_class("picked now")
    me.sees("wheel", "sleepy")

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
    me.sees("rule-score", "δ = 0.9375")
    expect(me.page.locator(".toast-body.error")).to_have_count(0)


def test_a_word_goes_into_a_text_and_back_and_is_scored_in_both_ways(me):
    me.open_tab("How it works")
    me.sees("word-out", "The detector reads “hello”")
    names_of_text(me, "ready-made text, which hides “hello”")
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
    me.sees("help-helped", "“é<b>”")
    assert len(set(names_of_text(me, "your latest text, which hides “é<b>”"))) == 1

    me.page.set_viewport_size({"width": 390, "height": 700})
    me.wait_until_idle()  # The plots above are drawn anew, which moves all that follows.
    for way in ("in", "out"):
        card = me.page.locator(f"#word-{way} .parts button").last
        card.click()
        expect(me.page.locator(f"#word-{way} .panel.lit")).to_be_in_viewport(ratio=0.95)
        expect(card).to_be_in_viewport()


def test_the_lesson_follows_the_latest_text_and_steps_through_both_schemes(visit, monkeypatch):
    may_write, write = threading.Event(), writing.write

    def short_and_held_back(request, **options):
        may_write.wait(timeout=100)
        yield from write(replace(request, options=WriteOptions(30, 30, **SET_LENGTH)), **options)

    monkeypatch.setattr(writing, "write", short_and_held_back)
    monkeypatch.setattr("disc.web.how_it_works.zero_gpu", SimpleNamespace(ACTIVE=True))
    me = visit()
    me.field("message").fill("Ada")
    me.press("Generate")
    me.open_tab("How it works")
    names_of_text(me, "ready-made text")
    may_write.set()
    names_of_text(me, "your latest text, which hides “Ada”")
    me.sees("help-helped", "It has not read this text yet")
    me.page.get_by_role("button", name="Read your text with the model").last.click()
    me.sees("help-helped", "With the model: p =")
    monkeypatch.undo()

    me.open_tab("How much text?")
    me.press("Use my latest text")
    me.sees("opening-estimate", re.compile("24 bits of this text's message, “Ada”.*1 miss in 1,000,"))
    me.pick("Misses, FNR", "1 in 10,000")
    me.sees("opening-estimate", "1 miss in 10,000,")

    me.open_tab("How it works")
    me.press("Write with the paper's scheme")
    me.sees("step-explanation", re.compile("Its bits are [01]{16}, each picked at δ = 0.6875"))
    assert len(me.sees_plot("plot-draws", "The keyed number y")["y"]["x"]) == 16
    me.sees("help-source", "your latest text, which hides “11”")
    me.sees("word-source", re.compile("ready-made text.*Your latest text hides a single shift"))
    me.slide("Token", 2)
    me.sees("step-explanation", "Token 2:")
    me.press("Previous token")
    me.sees("step-explanation", re.compile("Token 1:.*belongs to the opening"))
    expect(me.page.locator("#plot-draws")).to_be_hidden()

    me.press("Write with the token scheme")
    me.sees("step-explanation", "won the race")
    race = me.sees_plot("plot-draws", "Finishing time")
    assert race["chosen"]["x"][0] < min(race["others"]["x"])
    names_of_text(me, "your latest text, which hides “hello”")
    me.sees("step-outcome", "With the model, the evidence outgrows luck")
    curves = me.sees_plot("plot-evidence", "Token")
    plain, luck = curves["without the model"]["y"], curves["luck, 1 in 1,000"]["y"][0]
    below = max(token for token, height in enumerate(plain, start=1) if height <= luck)
    me.sees("step-outcome", f"Without the model, the evidence outgrows luck for good at token {below + 1},")
    me.slide("Token", 9790)
    me.sees("step-explanation", f"Token {len(plain)}:")
    me.press("Next token")
    me.sees("step-explanation", "Token 1:")
    me.sees_plot("plot-candidates", "Probability")
    me.open_tab("How much text?")
    expect(me.page.locator("#opening-estimate table")).to_be_hidden()
