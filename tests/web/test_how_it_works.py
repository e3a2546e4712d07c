import re

from playwright.sync_api import expect


def test_the_unit_interval(visit):
    me = visit()
    me.open_tab("How it works")
    me.sees("rule-summary", re.compile("The bit is 1, and it scores 2.77.*wraps around"))
    me.slide("Message M", 2)
    me.sees("rule-summary", "The bit is 0, and it scores 0.98")
    me.sees_plot("plot-score-function", "The keyed number y")
    slider = me.page.get_by_role("slider", name="Probability p(1)")
    for _ in range(3):
        slider.press("ArrowRight")
    me.sees("rule-summary", "The bit is 1, and it scores 0.47")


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


def test_a_number_typed_out_of_range_gives_no_error(visit):
    me = visit()
    me.open_tab("How it works")
    me.slide("Message M", 99)
    me.page.keyboard.press("Tab")
    me.sees("rule-summary", "δ = 0.938")
    expect(me.page.locator(".toast-body.error")).to_have_count(0)
