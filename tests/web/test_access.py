"""Phones, the dark, the keyboard, reduced motion, and axe-core's checks."""

import re

import pytest
from playwright.sync_api import expect

TABS = {
    "Who leaked it?": ("leak-bars", "Evidence"),
    "How it works": ("plot-helped-score", "Token"),
    "Is it distortion-free?": None,
    "Try to break it": ("plot-edit-recovery", "Edit strength"),
    "How much text?": ("plot-needed", "Length of the text"),
    "The paper's experiment": ("plot-errors", "Text length"),
}
MOVING = """() => [...document.querySelectorAll("#wheel *, #verdict *, .follower")]
  .map((each) => getComputedStyle(each))
  .filter((style) => parseFloat(style.transitionDuration) || style.animationName !== "none").length"""


@pytest.mark.parametrize(("width", "dark"), [(390, True), (1440, False)])
def test_every_tab_fits_and_has_no_barrier(visit, width, dark):
    me = visit(width=width, dark=dark, still=dark)
    expect(me.page.get_by_role("tab")).to_have_count(7)
    for tab in me.page.get_by_role("tab").all():
        expect(tab).to_be_in_viewport(ratio=0.99)
    me.unfold("Writing settings")
    me.unfold("Detector settings")
    me.page.get_by_role("button", name="Token scheme", exact=True).press("Enter")
    me.sees_three_plots()
    expect(me.page.locator("#verdict")).to_be_in_viewport()
    edges = me.page.locator("#coloured .key span").evaluate_all("all => all.map(s => s.getBoundingClientRect().right)")
    assert max(edges) <= width
    label = me.page.locator("#plot-shift .xtitle").evaluate("label => getComputedStyle(label).fill")
    assert (min(map(int, re.findall(r"\d+", label))) > 200) == dark
    barriers = me.barriers()
    for tab, plot in TABS.items():
        me.open_tab(tab)
        if plot:
            me.sees_plot(*plot)
        assert me.page.evaluate("document.documentElement.scrollWidth") <= width
        barriers += me.barriers()
    assert barriers == []
    assert (me.page.evaluate(MOVING) == 0) == dark


def test_the_keyboard_alone_reads_a_text_and_reaches_the_lessons(visit):
    me = visit()

    def go_to(selector, key="Tab"):
        for _ in range(40):
            me.page.keyboard.press(key)
            if me.page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"{key} never reaches {selector}.")

    go_to("#suggestions button:last-child")
    me.page.keyboard.press("Enter")
    expect(me.field("prompt")).to_have_value(re.compile("market"))
    go_to("#generate")
    go_to("#examples button")
    me.page.keyboard.press("Space")
    me.sees_three_plots()
    go_to("#coloured .hint", "Shift+Tab")
    for key in ("Enter", "Control+End"):
        me.page.keyboard.press(key)
    me.sees("rivals", re.compile(r"Token \d{3}"))
    assert me.barriers() == []
    go_to("[role=tab]", "Shift+Tab")
    for key in ("Home", "ArrowRight", "ArrowRight", "Enter"):
        me.page.keyboard.press(key)
    me.is_on_tab("How it works")
    expect(me.page.locator("#wheel svg")).to_be_visible()
    go_to("#wheel-message input[value='3']")
    me.page.keyboard.press("Space")
    expect(me.page.locator("#wheel .stop.chosen")).to_have_text("3")
