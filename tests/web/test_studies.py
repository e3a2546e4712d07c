import re
import threading

import pytest
from playwright.sync_api import expect

from disc.lessons.experiment import bit_error_rates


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
