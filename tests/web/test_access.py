import re

from playwright.sync_api import expect

TABS = {
    "How it works": ("plot-interval", "The keyed number y"),
    "Is it distortion-free?": None,
    "Try to break it": ("plot-edit-recovery", "Edit strength"),
    "How much text?": ("plot-lengths", "Entropy"),
    "The paper's experiment": ("plot-errors", "Text length"),
}


def test_every_tab_fits_a_phone_in_the_dark(visit):
    me = visit(width=390, dark=True)
    me.page.get_by_role("button", name="Token scheme", exact=True).press("Enter")
    me.sees_three_plots()
    expect(me.page.locator("#verdict")).to_be_in_viewport()
    edges = me.page.locator("#coloured .key span").evaluate_all("all => all.map(s => s.getBoundingClientRect().right)")
    assert max(edges) <= 390
    label = me.page.locator("#plot-shift .xtitle").evaluate("label => getComputedStyle(label).fill")
    assert min(map(int, re.findall(r"\d+", label))) > 200
    for tab, plot in TABS.items():
        me.open_tab(tab)
        if plot:
            me.sees_plot(*plot)
        expect(me.page.locator(".katex").filter(visible=True).first).to_be_visible()
        assert me.page.evaluate("document.documentElement.scrollWidth") <= 390
