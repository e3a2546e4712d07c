import re
import threading
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from disc.models.sampling import Sampling
from disc.theory import bit_error_rates
from disc.web.distortion import remedies


def test_the_quiz_is_blind_and_keeps_the_score(me, monkeypatch):
    monkeypatch.setattr("disc.web.distortion.quiz._MOST_TOKENS", 25)
    monkeypatch.setattr("disc.lessons.quiz.secrets", SimpleNamespace(randbelow=lambda _: 1))
    me.open_tab("Is it distortion-free?")
    me.press("Write two texts")
    me.sees("quiz-status", "Round 1")
    first, second = (me.page.locator(f"#quiz-text-{side} .passage").inner_text() for side in "ab")
    assert first and second and first != second
    expect(me.page.locator("#quiz-verdict-a, #quiz-verdict-b, #quiz-score")).to_have_text([""] * 3)
    me.press("B is marked")
    me.sees("quiz-score", re.compile("Right: text B is marked.*1 of 1 round"))
    me.sees("quiz-verdict-b", "The detector:")
    expect(me.page.get_by_role("button", name="A is marked")).to_be_disabled()
    me.press("Next round")
    me.sees("quiz-status", "Round 2")
    me.press("A is marked")
    me.sees("quiz-score", re.compile("Wrong.*1 of 2 rounds"))
    me.choose("Paper's scheme")
    expect(me.page.locator("#quiz-status .card")).to_be_hidden()


def test_the_count_over_keys_and_every_bar_is_labelled_on_a_phone(me):
    me.open_tab("Is it distortion-free?")
    me.choose("Token scheme")
    me.press("Count over many keys")
    me.sees("count-status", "3,000 of 3,000")
    me.sees("count-place", re.compile(r"the first place.*Here the favourite has [4-7]\d%"))
    me.sees("fit-green", "does not match")
    # The keys are fresh, so DISC fails its own test once in 1,000 visits. A gap of six standard errors is not chance.
    me.sees("fit-disc", "Chi-square test over 3,000 keys")
    ours, model = me.sees_plot("plot-disc", "Next token").values()
    assert ours["y"][0] == pytest.approx(model["y"][0], abs=0.055)
    assert len(me.sees_plot("plot-green", "Next token")["green list"]["y"]) == len(ours["y"])
    for temperature, is_stale in ((0.5, 1), (1, 0)):
        me.slide("Temperature", temperature)
        expect(me.page.locator("[inert] #fit-disc")).to_have_count(is_stale)

    me.page.set_viewport_size({"width": 390, "height": 900})
    me.slide("Keys", 100)
    me.press("Count over many keys")
    me.sees("count-status", "100 of 100")
    me.wait_until_idle()
    bars = me.sees_plot("plot-disc", "Next token")["DISC"]["y"]
    labels = me.page.locator("#plot-disc .xtick text").filter(visible=True)
    expect(labels).to_have_count(len(bars), timeout=10_000)
    expect(labels.last).to_have_text("all others")
    expect(labels.last).to_have_css("opacity", "1")


def test_advice_names_only_what_can_still_be_done():
    assert remedies(Sampling(temperature=2)) == "try a more open prompt"
    assert re.match("raise “Temperature”, or set “Top-k” to 0", remedies(Sampling(top_k=1)))


def test_how_much_text(me, monkeypatch):
    me.open_tab("How much text?")
    assert {"the paper's bound", "our estimate, with the model", "measured, with the model"} <= set(
        me.sees_plot("plot-needed", "Length of the text")
    )
    advised = re.search(r"about (\d+) tokens", me.page.locator("#advice").text_content())[1]
    me.sees("length-answers", f"{advised} tokens: our estimate, with the model")
    me.field("length-message").fill("Ada <b>Lovelace")
    me.sees("length-answers", re.compile("To find 120 bits.*Not measured for your message.*“Ada <b>Lovelace”"))
    me.field("length-message").fill("")
    me.choose("Paper's scheme")
    me.sees("length-answers", re.compile(r"To find 4 bits.*\d+ of \d+ found"))
    monkeypatch.setattr("disc.web.length.opening._TOKENS", 20)
    me.press("Write and estimate")
    me.sees("opening-estimate", re.compile(r"The opening, \d+ tokens?\d\.\d\d.*The whole text, 20 tokens"))
    me.page.get_by_label("Prompt to try").fill("Another")
    expect(me.page.locator("#opening-estimate table")).to_be_hidden()

    me.sees("lengths", "No opening242307")
    me.slide("Entropy ζ, nats a token", 1)
    me.sees("lengths", "No opening9611,226")
    assert max(me.sees_plot("plot-by-delta", "Δ")["mean μ"]["y"]) == pytest.approx(1.5, abs=1e-3)
    assert max(me.sees_plot("plot-by-p", "p(1)")["mean μ"]["y"]) == pytest.approx(1.693, abs=1e-3)
    me.slide("Probability p(1)", 0.5)
    me.page.wait_for_function("document.querySelector('#plot-by-delta .js-plotly-plot')?.data?.[0].y[50] > 1.69")
    me.page.get_by_label("Vocabulary size").fill("1")
    me.sees("lengths", "“Vocabulary size” must be")


def test_the_experiment(me, monkeypatch):
    progress_seen = threading.Event()

    def pausing_halfway(bits, tokens, runs):  # A fast server can finish before the browser draws the bar.
        if (bits, runs) == (3, 10_000):
            progress_seen.wait(timeout=100)
        return bit_error_rates(bits, tokens, runs, seed=0)

    monkeypatch.setattr("disc.web.experiment.bit_error_rates", pausing_halfway)
    me.open_tab("The paper's experiment")
    me.sees("error-rates", "Bit error rates over 2,000 runs")
    me.slide("Runs", 10_000)
    me.press("Run the experiment")
    expect(me.page.get_by_text("3-bit messages - 50.0%")).to_be_visible()
    progress_seen.set()
    me.sees("error-rates", re.compile(r"10,000 runs.*4 bits0\.1[345]"))
    assert set(me.sees_plot("plot-errors", "Text length")) == {"1 bit", "2 bits", "3 bits", "4 bits"}
