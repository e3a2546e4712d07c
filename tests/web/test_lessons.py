import re
import threading

import pytest
from playwright.sync_api import expect

from disc.lessons.experiment import bit_error_rates

TABS = {
    "How it works": ("plot-interval", "The keyed number y"),
    "Is it distortion-free?": None,
    "Try to break it": ("plot-edit-recovery", "Edit strength"),
    "How much text?": ("plot-lengths", "Entropy"),
    "The paper's experiment": ("plot-errors", "Text length"),
}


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


def test_distortion(visit):
    me = visit()
    me.open_tab("Is it distortion-free?")
    me.press("Write both texts")
    me.sees("side-status", "Entropy a token")
    texts = {me.field(name).input_value() for name in ("side-marked", "side-plain")}
    assert len(texts - {""}) == 2
    me.press("Count over many keys")
    me.sees("count-status", "3,000 of 3,000")
    me.sees("fit-green", "does not match")
    # The keys are fresh, so DISC fails its own test once in 1,000 visits. A gap of six standard errors is not chance.
    me.sees("fit-disc", "Chi-square test over 3,000 keys")
    ours, model = me.sees_plot("plot-disc", "Next token").values()
    assert ours["y"][0] == pytest.approx(model["y"][0], abs=0.043)
    assert me.sees_plot("plot-green", "Next token")["green list"]["y"][0] < model["y"][0] - 0.043


def test_breaking(visit):
    me = visit()
    me.open_tab("Try to break it")
    me.sees("after", "Message: hello")
    evidence = me.sees_plot("plot-edit-evidence", "Edit strength")["median"]["y"]
    read = me.sees_plot("plot-edit-recovery", "Edit strength")["message read"]["y"]
    assert evidence[0] > 50 > evidence[-1]
    assert (read[0], read[-1]) == (1, 0)
    for attack in ("Replace words", "Swap words", "Bury in other text", "Cut off the end", "Cut off the start"):
        before = me.field("edited").input_value()
        me.choose(attack)
        expect(me.field("edited")).not_to_have_value(before)
        me.sees("after", "Message: hello")
    me.choose("Paper's scheme example")
    me.sees("before", "Message: 11")
    me.sees("after", "No watermark found")
    me.choose("Token scheme example")
    me.sees("after", "Message: hello")
    me.field("edited").fill("I rewrote all of it by hand.")
    me.press("Check my edit")
    me.sees("after", "No watermark found")
    me.choose("Use a wrong key")
    me.sees("after", re.compile("No watermark found.*a wrong key"))
    expect(me.page.locator("#plot-edit-evidence")).to_be_hidden()
    me.choose("My latest text")
    me.sees("before", "not written a text yet")


def test_how_much_text(visit):
    me = visit()
    me.open_tab("How much text?")
    me.sees("lengths", "No opening242307")
    me.slide("Entropy ζ, nats a token", 1)
    me.sees("lengths", "No opening9611,226")
    assert max(me.sees_plot("plot-by-delta", "Δ")["mean μ"]["y"]) == pytest.approx(1.5, abs=1e-3)
    assert max(me.sees_plot("plot-by-p", "p(1)")["mean μ"]["y"]) == pytest.approx(1.693, abs=1e-3)
    me.slide("Probability p(1)", 0.5)
    me.page.wait_for_function("document.querySelector('#plot-by-delta .js-plotly-plot')?.data?.[0].y[50] > 1.69")
    me.page.get_by_label("Vocabulary size").fill("1")
    me.sees("lengths", "vocabulary_size must be")


def test_the_experiment(visit, monkeypatch):
    progress_seen = threading.Event()

    def pausing_halfway(bits, tokens, runs):  # A fast server can finish before the browser draws the bar.
        yield from bit_error_rates(bits, tokens, runs, seed=0)
        if (bits, runs) == (2, 10_000):
            progress_seen.wait(timeout=100)

    monkeypatch.setattr("disc.web.tabs.experiment.bit_error_rates", pausing_halfway)
    me = visit()
    me.open_tab("The paper's experiment")
    me.sees("error-rates", "2,000 runs")
    me.slide("Runs", 10_000)
    me.press("Run the experiment")
    expect(me.page.get_by_text(re.compile(r"2-bit messages\W+50"))).to_be_visible()
    progress_seen.set()
    me.sees("error-rates", re.compile(r"10,000 runs.*4 bits0\.1[345]"))
    assert set(me.sees_plot("plot-errors", "Text length")) == {"1 bit", "2 bits", "3 bits", "4 bits"}


def test_a_number_typed_out_of_range_gives_no_error(visit):
    me = visit()
    me.open_tab("How it works")
    me.slide("Message M", 99)
    me.page.keyboard.press("Tab")
    me.sees("rule-summary", "δ = 0.938")
    expect(me.page.locator(".toast-body.error")).to_have_count(0)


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


def test_every_bar_of_the_histogram_is_labelled_on_a_phone(visit):
    me = visit(width=390)
    me.open_tab("Is it distortion-free?")
    me.slide("Keys", 100)
    me.press("Count over many keys")
    me.sees("count-status", "100 of 100")
    bars = me.sees_plot("plot-disc", "Next token")["DISC"]["y"]
    labels = me.page.locator("#plot-disc .xtick text").filter(visible=True)
    expect(labels).to_have_count(len(bars), timeout=10_000)
    expect(labels.last).to_have_text("all others")
    expect(labels.last).to_have_css("opacity", "1")
