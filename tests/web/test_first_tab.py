import json
import re
import threading

import pytest
from playwright.sync_api import expect

import disc
from disc.lessons import live
from disc.models import loading, presets
from disc.models.presets import CHAT_MODEL
from disc.web import launch, limits
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import writing
from tests.server import free_port, running_app
from tests.support import DISTILGPT2, GPT2, HOSTILE, HUMAN, chain_model, toy_text, wait_until, with_chat_template
from tests.web.relay import Relay

RECORD_FRAMES = """() => {
  window.frames_seen = [];
  new MutationObserver(() => {
    const live = document.querySelector("#live .live"), all = (selector) => [...live.querySelectorAll(selector)];
    if (live?.querySelector(".climb")) frames_seen.push({
      letters: all(".emerging span").map((each) => each.textContent).join(""),
      locked: all(".emerging .locked").length,
      percent: parseInt(live.querySelector(".caption b").textContent),
      coloured: document.querySelectorAll("#live-colours .passage :is(.heat3, .heat4)").length,
      text: document.querySelector("#suspect textarea").value,
    });
  }).observe(document.querySelector("#reading"), { childList: true, characterData: true, subtree: true });
}"""


def pause_after_a_guess(monkeypatch):
    """The writing waits after its first unsure guess until the event is set, since the page may skip a brief one."""
    seen, guessed, read = threading.Event(), threading.Event(), live.LiveDetector.read

    def paused(*args, **kwargs):
        if guessed.is_set():
            seen.wait(60)
        so_far = read(*args, **kwargs)
        if so_far.guess and not so_far.guess.sure:
            guessed.set()
        return so_far

    monkeypatch.setattr(live.LiveDetector, "read", paused)
    return seen


def test_a_newcomer_watches_the_message_emerge_and_needs_no_further_click(visit, monkeypatch):
    monkeypatch.setattr(live, "SHARE_OF_TIME", 1e9)  # Every machine then reads at the same tokens.
    guess_seen = pause_after_a_guess(monkeypatch)
    me = visit(width=1440)
    me.sees("advice", "needs about")
    expect(me.page.locator("#plot-scores")).to_be_hidden()
    me.unfold("Writing settings")
    me.page.get_by_label("Seed").fill("0")
    me.slide("Length in tokens", 110)
    me.page.get_by_role("button", name="Writing settings").click()
    me.page.evaluate(RECORD_FRAMES)
    me.press("Generate")
    expect(me.page.locator("#live .emerging .unsure").first).to_be_visible()
    guess_seen.set()
    me.sees("generation-status", "The message is in")
    me.sees("verdict", re.compile(r"message read.*hello.*p = \d.*public demo key"))
    _, shift, _ = me.sees_three_plots()
    assert max(shift["total score"]["y"]) > shift["threshold"]["y"][0]
    me.page.evaluate("scrollTo(0, 0)")
    for name in ("verdict", "plot-scores", "plot-shift", "plot-start"):
        expect(me.page.locator(f"#{name}")).to_be_in_viewport(ratio=0.999)

    text, frames = me.field("suspect").input_value(), me.page.evaluate("frames_seen")
    first, *_, last = frames
    assert (first["locked"], last["locked"], last["letters"]) == (0, 5, "hello")
    assert any(frame["letters"] not in ("", "hello") for frame in frames)
    assert all(frame["letters"] == "hello" and frame["percent"] >= 100 for frame in frames if frame["locked"])
    assert first["percent"] < 100 and first["coloured"] < last["coloured"]
    assert text.startswith(first["text"]) and text != first["text"]

    assert json.loads(me.download("Download the result as JSON")) == (
        disc.Reader(DEMO_KEY, DISTILGPT2).detect(text).to_dict()
    )
    # Whatever the words are, some were written as the detector splits them.
    word = me.page.locator("#coloured :is(.heat3, .heat4)[data-token]").filter(has_text=re.compile(r"^ [a-z]+$")).last
    me.click_word(word)
    number = int(word.get_attribute("data-token")) + 1
    me.sees("rivals", re.compile(f"Token {number}:.*in the text.*As recorded while writing"))

    me.open_tab("How it works")
    me.sees("step-status", "your latest text, which hides “hello”")
    me.open_tab("Try to break it")
    me.sees("before", "hello")
    me.choose("My latest text")
    me.slide("Edit strength, % of words", 0)
    expect(me.field("edited")).to_have_value(text.strip())


def test_a_chat_models_short_answer_goes_on_and_reads_on_a_fresh_page(visit, tokenizer, monkeypatch, tmp_path):
    tokenizer.save_pretrained(name := str(tmp_path / "a-chat-model"))
    model = loading.load_model(chain_model(end_chance=0.06), with_chat_template(tokenizer))
    monkeypatch.setitem(loading._entries, (name, "onnx"), loading._Entry(model, model.description))
    monkeypatch.setitem(presets._PRESETS, name, presets.preset_for(CHAT_MODEL))
    page = launch(Host((name, GPT2)), server_port=free_port(), prevent_thread_lock=True, quiet=True)
    me, other = visit(page.local_url), visit(page.local_url)
    me.sees("advice", "at temperature 0.85, read with the model")
    expect(me.field("system")).to_have_value(presets.SYSTEM_PROMPT)
    me.field("system").fill("Be <b>long</b>.")
    prompts, logits = [], model.logits
    monkeypatch.setattr(model, "logits", lambda prompt: prompts.append(tokenizer.decode(prompt)) or logits(prompt))
    me.field("message").fill("Ada")
    me.unfold("Writing settings")
    me.page.get_by_label("Seed").fill("0")
    me.press("Generate")
    me.sees("generation-status", re.compile(r"The message is in.*made longer: the model first wanted to stop after"))
    assert prompts == ["system: Be <b>long</b>. user: Why is the sky blue? assistant 2"]
    me.sees("coloured", "the model wanted to stop")
    me.field("suspect").evaluate(
        "(box, place) => box.setSelectionRange(place, place)", me.field("suspect").input_value().index("\n")
    )
    me.press("Click a word to see its rivals")
    expect(me.page.locator("#coloured .first-stop + .line-break.chosen")).to_have_count(1)
    me.sees("rivals", re.compile("↵.*in no contest"))
    me.page.keyboard.press("Escape")

    other.field("suspect").fill(me.field("suspect").input_value())
    other.sees("verdict", re.compile("Message: Ada.*demo key and the model"))
    _, shift, _ = other.sees_three_plots()
    assert max(shift["total score"]["y"]) > shift["threshold"]["y"][0] > shift["no evidence"]["y"][0] == 0
    expect(other.page.locator("#coloured .first-stop")).to_have_count(0)
    other.choose("The paper's score")
    other.sees("other-reading", "On its own that gives")
    expect(other.page.locator("#plot-shift .ytitle")).to_have_text("Total score C")

    me.field("system").fill(presets.SYSTEM_PROMPT)
    me.press("A story")
    expect(me.field("prompt")).to_have_value(re.compile("^Tell me a story"))
    me.pick("Model", GPT2)
    expect(me.field("prompt")).to_have_value(re.compile("tomatoes"))
    me.sees("advice", "at temperature 1,")
    me.sees("suggestions", "A garden")
    expect(me.field("system")).to_have_value("")
    me.slide("Temperature", 1.25)
    me.sees("advice", "at temperature 1.25,")
    me.reload()
    me.sees("engine", re.compile(r"^\s*gpt2 "))
    me.sees("suggestions", "A garden")
    me.unfold("Writing settings")
    expect(me.page.get_by_label("Model", exact=True)).to_have_value(re.compile(f"^{GPT2}: 0.5 GB"))
    me.sees("advice", "at temperature 1.25,")
    expect(me.field("system")).to_have_value("")
    for visitor in (me, other):
        visitor.page.close()
    page.close()


def test_a_base_model_runs_on_torch_and_a_text_that_is_cut_short_goes_on(visit):
    me = visit()
    me.sees("engine", re.compile("gpt2 runs on torch.*does not support gpt2 models"))
    me.unfold("Writing settings")
    me.slide("Length in tokens", 10)
    me.page.get_by_label("Write until the message is safely in").uncheck()
    me.field("system").fill("My own.")
    me.press("Generate")
    me.sees("generation-status", "has no chat template")
    go_on = me.page.get_by_role("button", name="Go on")
    expect(go_on).to_be_hidden()
    me.field("system").fill("")
    me.page.get_by_label("Seed").fill("0")
    me.press("Generate")
    me.sees("generation-status", re.compile(r"cut short by the limit.*It has 10 tokens.*model's own\.", re.DOTALL))
    begun = me.field("suspect").input_value()
    me.field("prompt").fill("Another prompt, which the text does not follow")
    go_on.click()
    me.sees("generation-status", "It has 20 tokens")
    assert me.field("suspect").input_value().startswith(begun)
    me.field("suspect").fill(f"{begun} My own words")
    expect(go_on).to_be_hidden()


def test_the_papers_scheme_with_an_own_key_and_the_move_to_the_token_scheme(visit):
    me = visit()
    me.unfold("Writing settings")
    me.slide("Length in tokens", 20)
    me.page.get_by_label("Seed").fill("1")
    me.field("key").fill("my own key")
    me.choose("Paper's scheme")
    me.field("message").fill("13")
    me.press("Generate")
    me.sees("generation-status", "The message is in")
    me.field("suspect").fill(me.field("suspect").input_value().strip() + "\n")
    me.press("Detect")
    me.sees("verdict", re.compile("Message: 13.*paper scheme.*your key"))
    assert len(me.sees_three_plots()[1]["other messages"]["x"]) == 15

    me.field("message").fill("Zoë")
    me.sees("advice", "uses the token scheme")
    me.press("Generate")
    expect(me.page.get_by_role("radio", name="Token scheme")).to_be_checked()
    me.sees("generation-status", re.compile("The message is in.*uses the token scheme"))
    me.sees("verdict", "Message: Zoë")
    written = me.field("suspect").input_value()

    # Neither the word that it reads back nor the verdict outlives the key, the model or the text.
    claim = me.page.locator("#generation-status").get_by_text("The message is in")
    me.field("key").fill("another key")
    me.sees("verdict", "No watermark found")
    expect(claim).to_be_hidden()
    me.field("key").fill("my own key")
    me.sees("verdict", "Message: Zoë")
    expect(claim).to_be_visible()
    me.unfold("Detector settings")
    me.pick("Model that wrote the text", CHAT_MODEL)
    me.sees("verdict", "No watermark found")
    me.pick("Model that wrote the text", "Automatic")
    me.press("No watermark")
    me.sees("text-source", "Example")
    expect(claim).to_be_hidden()
    me.press("Put back my text")
    expect(me.field("suspect")).to_have_value(written)
    me.sees("verdict", "Message: Zoë")
    assert "my own key" not in me.page.evaluate("JSON.stringify([localStorage, sessionStorage])")


def test_a_verdict_leaves_with_its_text_and_the_next_shows_what_the_edit_spoiled(me):
    words = toy_text(disc.Watermark(DEMO_KEY, GPT2), "hello", tokens=100).split()
    me.field("suspect").fill(" ".join(words))
    me.sees("verdict", "Message: hello")
    edit_and_look = """async text => {
      disc.type("suspect", text);
      await disc.drawn(() => document.querySelector("#verdict [data-stale]"));
      return [document.querySelector("#verdict .card").checkVisibility({ visibilityProperty: true }),
         document.querySelector("#evidence").inert];
    }"""
    assert me.page.evaluate(edit_and_look, " ".join([*words[:50], "green", *words[51:]])) == [False, True]
    me.sees("verdict", re.compile("Message: hello.*Your edits spoiled 4 tokens"))
    expect(me.page.locator("#coloured .passage .spoiled")).to_have_text(["green", *words[51:54]])
    assert len(me.sees_three_plots()[0]["spoiled"]["x"]) == 4


def test_the_model_and_the_bit_count_are_found_and_an_example_changes_nothing(me):
    text = toy_text(disc.Watermark(DEMO_KEY, GPT2), 200, disc.PaperScheme(8), tokens=150, choices=3000)
    me.field("suspect").fill(text)
    me.sees("verdict", re.compile("Message: 200.*8 message bits, in the tokens of distilgpt2"))
    me.press("Token scheme")
    me.sees("verdict", re.compile("Message: hello.*in the tokens of SmolLM2"))
    me.press("Put back my text")
    me.sees("verdict", "Message: 200")
    expect(me.field("suspect")).to_have_value(text)


def test_bad_requests_are_explained_and_nothing_is_lost(visit, site):
    me = visit()
    me.field("message").fill("Quirky jumping gophers, 32 bytes")
    assert me.field("message").evaluate("box => [box.scrollWidth, box.scrollHeight]") == me.field("message").evaluate(
        "box => [box.clientWidth, box.clientHeight]"
    )
    me.sees("advice", re.compile(r"needs about \d{3} tokens"))
    me.field("message").fill("x" * 40)
    me.sees("advice", "40 bytes")
    me.press("Generate")
    me.sees("generation-status", "1 to 32 bytes")
    me.field("message").fill("12345678")
    me.field("prompt").fill("word " * 1100)
    me.press("Generate")
    me.sees("generation-status", "limit is 1,024")
    expect(me.field("prompt")).to_have_value("word " * 1100)

    me.field("prompt").fill("Hello")
    me.unfold("Writing settings")
    me.slide("Temperature", 0.2)
    me.sees("advice", re.compile(r"at most 1,000 will be written.*more open prompt, or choose the id scheme\.\s*$"))
    me.slide("Temperature", 1)
    me.field("message").fill("Quirky jumping gophers, 32 bytes")  # A short one does get into 15 tokens now and then.
    me.slide("Length in tokens", 15)
    me.page.get_by_label("Write until the message is safely in").uncheck()
    me.sees("advice", re.compile("at most 15 will be written.*write until the message is safely in"))
    me.press("Generate")
    me.sees("generation-status", "not safely in")

    me.pick("Model", site.broken_model)
    me.press("Generate")
    me.sees("generation-status", "Could not load the model")


def test_examples_and_lessons_work_without_a_model(visit, tmp_path):
    with running_app(tmp_path / "log", DISC_MODEL=str(tmp_path), DISC_KEY="the host's") as app:
        me = visit(app.url, example=True)
        me.sees("verdict", re.compile("Message: hello.*ready-made example"))
        expect(me.page.locator("#text-source").get_by_text("Example")).to_be_visible()
        me.sees_three_plots()
        expect(me.page.locator("#put-back")).to_be_hidden()
        me.press("Generate")
        me.sees("generation-status", "Could not load the model")
        for label, verdict in [
            ("Paper's scheme", "Message: 11"),
            ("Token scheme", "Message: hello"),
            ("Edited text", "Message: hello"),
            ("No watermark", "No watermark found"),
        ]:
            me.press(label)
            me.sees("verdict", verdict)
            me.sees_three_plots()
        me.sees("verdict", re.compile("short or much edited.*another key"))
        me.open_tab("Try to break it")
        me.sees_plot("plot-edit-evidence", "Edit strength")
        me.page.close()
        assert "Traceback" not in app.log.read_text()


def test_unsure_short_and_long_texts(me):
    watermark = disc.Watermark(DEMO_KEY, GPT2)
    me.press("Detect")
    me.sees("verdict", "is empty")
    me.field("suspect").fill(toy_text(watermark, "qz7#xk0@vj9$wq2!zx5&kq8*jv3^", tokens=110))
    me.press("Detect")
    me.sees("verdict", re.compile("message unsure.*Best guess, which may be wrong.*Doubtful bytes"))
    me.sees_three_plots()
    me.unfold("Detector settings")
    me.page.get_by_label("Read with the model").last.uncheck()  # It would read 4,096 human tokens twice.
    # Chromium takes half a minute to type so much.
    me.page.evaluate("text => disc.type('suspect', text)", HUMAN * 3 + toy_text(watermark, "deep") + " " + HUMAN * 3)
    me.sees("verdict", "Message: deep")
    me.sees("evidence-remarks", "are shown")


def test_markup_stays_text(me):
    message = "<b>$x$</b>${1}{{2}}\x1b"
    text = f"{HOSTILE} {toy_text(disc.Watermark(DEMO_KEY, GPT2), message, tokens=400)}"
    me.field("suspect").fill(text)
    me.press("Detect")
    me.sees("verdict", "<b>$x$</b>${1}{{2}}\\x1b")
    assert me.page.locator("#coloured .passage").text_content() == text
    expect(me.page.locator("#verdict, #coloured").locator("img, b, strong, .katex")).to_have_count(0)
    assert me.page.evaluate("window.hit") is None

    assert "“&lt;”" in me.sees_three_plots()[0]["not scored"]["customdata"]
    me.click_word(me.page.locator('#coloured [data-token="0"]'))
    me.sees("rivals", "Token 1: “<”")
    expect(me.page.locator("#plot-scores .hovertext")).to_contain_text(re.compile("token \\d+: “.+”"))
    expect(me.page.locator("#plot-scores .hovertext")).not_to_contain_text("&lt;")


def test_uploads(me):
    text = "Café\n\n" + toy_text(disc.Watermark(DEMO_KEY, GPT2), "hello", tokens=80)

    for encoding, line_end in [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "\r\n")]:
        me.upload({f"{encoding}.txt": text.replace("\n", line_end).encode(encoding)})
        me.sees("verdict", re.compile(f"Message: hello.*{encoding}.txt"))
        me.sees("text-source", f"From {encoding}.txt")
        assert me.page.locator("#coloured .passage").text_content() == text
    me.upload({"essay.pdf": b"%PDF-1.7"})
    me.sees("verdict", re.compile("essay.pdf could not be checked.*PDF is damaged"))
    expect(me.field("suspect")).to_have_value("")
    me.press("Detect")
    me.wait_until_idle()
    me.sees("verdict", "essay.pdf could not be checked")
    me.press("Put back my text")
    expect(me.field("suspect")).to_have_value(text)
    me.sees("verdict", "Message: hello")
    me.upload({"long.txt": b"a" * (limits.TEXT_CHARACTERS + 1)})
    me.sees("verdict", "limit here is 500,000")


@pytest.mark.parametrize("how", ["stop", "close the tab", "lose the connection"])
def test_leaving_frees_the_model(visit, site, how, request):
    request.addfinalizer((relay := Relay(site.url)).close)
    me, steps = visit(relay.url if "connection" in how else site.url, width=390), len(site.steps)
    me.unfold("Writing settings")
    me.slide("Length in tokens", 1000)
    me.field("message").fill("x" * 32)  # So long a message holds back the end of the text.
    me.press("Generate")
    me.sees("generation-status", "Writing:")
    if how == "stop":
        expect(me.page.locator("#live .card")).to_be_in_viewport()
        expect(me.page.locator("#stop")).to_be_in_viewport(ratio=1)
        # A key that was typed just before Generate asks for a reading, which can arrive this late.
        with me.page.expect_response("**/queue/join*"):
            me.page.locator("#typing-paused").evaluate("button => { button.disabled = false; button.click() }")
        so_far = len(site.steps)
        wait_until(lambda: len(site.steps) > so_far + 20)
        me.sees("generation-status", "Writing:")
        me.press("Stop")
        me.sees("generation-status", "Stopped")
    elif how == "lose the connection":
        relay.cut()
        expect(me.page.get_by_text("Connection to the server was lost")).to_be_visible()
        relay.is_up = True
        me.sees("lost-connection", "was cut off")
        me.trouble.clear()  # The requests that failed meanwhile.
    else:
        me.page.close()
    wait_until(lambda: not writing._QUEUE._jobs)
    assert len(site.steps) - steps < 500
    if how != "close the tab":
        assert me.field("suspect").input_value()
