import json
import re

import pytest
from playwright.sync_api import expect

import disc
from disc.models import loading
from disc.web import launch, limits, writing
from disc.web.host import DEMO_KEY, Host
from tests.server import free_port, running_app
from tests.support import GPT2, HOSTILE, HUMAN, chain_model, toy_text, wait_until, with_chat_template


def test_a_newcomer_goes_from_generate_to_the_verdict(visit):
    me = visit()
    me.sees("advice", "needs about")
    expect(me.page.locator("#plot-scores")).to_be_hidden()
    me.press("Generate")
    me.sees("generation-status", "Writing:")
    partial = me.field("generated").input_value()
    me.sees("generation-status", "The message is in")
    text = me.field("generated").input_value()
    assert text.startswith(partial)
    assert len(text) > len(partial)
    assert me.field("generated").evaluate("box => box.scrollHeight - box.scrollTop - box.clientHeight") < 30

    me.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    me.page.locator("#generated").get_by_role("button", name="Copy").click()
    assert me.page.evaluate("navigator.clipboard.readText()") == text
    me.press("Send to detector")
    me.sees("verdict", re.compile(r"message read.*hello.*p = \d.*public demo key"))
    _, shift, _ = me.sees_three_plots()
    assert max(shift["total score"]["y"]) > shift["threshold"]["y"][0]
    expect(me.page.locator("#coloured .heat4").first).to_be_visible()

    assert json.loads(me.download("Download the result as JSON")) == disc.Reader(DEMO_KEY).detect(text).to_dict()

    me.open_tab("How it works")
    me.sees("step-status", "hides “hello”")
    me.open_tab("Try to break it")
    me.sees("before", "hello")
    me.choose("My latest text")
    me.slide("Edit strength, % of words", 0)
    expect(me.field("edited")).to_have_value(text.strip())


def test_a_chat_models_short_answers_are_joined_and_read_on_a_fresh_page(visit, tokenizer, monkeypatch):
    model = loading.load_model(chain_model(end_chance=0.06), with_chat_template(tokenizer))
    monkeypatch.setitem(loading._entries, ("a-chat-model", "onnx"), loading._Entry(model, model.description))
    page = launch(Host(("a-chat-model", GPT2)), server_port=free_port(), prevent_thread_lock=True, quiet=True)
    me, other = visit(page.local_url), visit(page.local_url)
    me.sees("advice", "at temperature 0.7, read with the model")
    me.field("message").fill("Ada")
    me.unfold("Writing settings")
    me.page.get_by_label("Seed").fill("0")
    me.press("Generate")
    me.sees("generation-status", re.compile(r"The message is in.*\d answers are joined"))

    other.field("suspect").fill(me.field("generated").input_value())
    other.press("Detect")
    other.sees("verdict", re.compile("Message: Ada.*demo key and the model"))
    _, shift, _ = other.sees_three_plots()
    assert max(shift["total score"]["y"]) > shift["threshold"]["y"][0] > shift["no evidence"]["y"][0] == 0
    other.choose("The paper's score")
    other.sees("coloured", "On its own it gives")
    expect(other.page.locator("#plot-shift .ytitle")).to_have_text("C(W,Y;n,Δ)")

    me.page.get_by_label("Model", exact=True).click()
    me.page.get_by_role("option", name=GPT2).click()
    expect(me.field("prompt")).to_have_value(re.compile("tomatoes"))
    me.sees("advice", "at temperature 1,")
    for visitor in (me, other):
        visitor.page.close()
    page.close()


def test_the_papers_scheme_with_an_own_key_and_the_move_to_the_token_scheme(visit):
    me = visit()
    me.unfold("Writing settings")
    me.slide("Length in tokens", 20)
    me.page.get_by_label("Seed").fill("1")
    me.field("writer-key").fill("my own key")
    me.choose("Paper's scheme")
    me.field("message").fill("13")
    me.press("Generate")
    me.sees("generation-status", "The message is in")
    me.field("suspect").fill(me.field("generated").input_value().strip() + "\n")
    me.press("Detect")
    me.sees("verdict", re.compile("Message: 13.*paper scheme.*your key"))
    assert len(me.sees_three_plots()[1]["messages"]["x"]) == 16

    me.field("message").fill("Zoë")
    me.sees("advice", "uses the token scheme")
    me.press("Generate")
    expect(me.page.get_by_role("radio", name="Token scheme")).to_be_checked()
    me.sees("generation-status", re.compile("The message is in.*uses the token scheme"))
    me.press("Send to detector")
    me.sees("verdict", "Message: Zoë")
    assert "my own key" not in me.page.evaluate("JSON.stringify([localStorage, sessionStorage])")


def test_bad_requests_are_explained_and_nothing_is_lost(visit, site):
    me = visit()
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
    me.slide("Length in tokens", 15)
    me.page.get_by_label("Write until the message is safely in").uncheck()
    me.sees("advice", "at most 15 will be written")
    me.press("Generate")
    me.sees("generation-status", "not safely in")

    me.page.get_by_label("Model", exact=True).click()
    me.page.get_by_role("option", name=site.broken_model).click()
    me.press("Generate")
    me.sees("generation-status", "Could not load the model")


def test_examples_and_lessons_work_without_a_model(visit, tmp_path):
    with running_app(tmp_path / "log", DISC_MODEL=str(tmp_path), DISC_KEY="the host's") as app:
        me = visit(app.url)
        me.press("Generate")
        me.sees("generation-status", "Could not load the model")
        for label, verdict in [
            ("Token scheme", "Message: hello"),
            ("Paper's scheme", "Message: 11"),
            ("Edited text", "Message: hello"),
            ("No watermark", "No watermark found"),
        ]:
            me.press(label)
            me.sees("verdict", verdict)
            me.sees_three_plots()
        me.sees("verdict", re.compile("another key.*too short.*opening"))
        me.open_tab("Try to break it")
        me.sees_plot("plot-edit-evidence", "Edit strength")
        me.page.close()
        assert "Traceback" not in app.log.read_text()


def test_unsure_short_and_long_texts(visit):
    me, watermark = visit(), disc.Watermark(DEMO_KEY)
    me.press("Detect")
    me.sees("verdict", "too short")
    me.field("suspect").fill(toy_text(watermark, "qz7#xk0@vj9$wq2!zx5&kq8*jv3^", tokens=110))
    me.press("Detect")
    me.sees("verdict", re.compile("message unsure.*Best guess, which may be wrong.*Doubtful bytes"))
    me.sees_three_plots()
    me.unfold("Detector settings")
    me.page.get_by_label("Read with the model").last.uncheck()  # It would read 4,096 human tokens twice.
    me.field("suspect").fill(HUMAN * 10 + toy_text(watermark, "deep") + " " + HUMAN * 10)
    me.press("Detect")
    me.sees("verdict", "Message: deep")
    me.sees("coloured", "are shown")


def test_markup_stays_text(visit):
    me, message = visit(), "<b>$x$</b>${1}{{2}}\x1b"
    text = f"{HOSTILE} {toy_text(disc.Watermark(DEMO_KEY), message, tokens=400)}"
    me.field("suspect").fill(text)
    me.press("Detect")
    me.sees("verdict", "<b>$x$</b>${1}{{2}}\\x1b")
    me.sees("coloured", HOSTILE.replace("\x1b", "\\x1b"))
    expect(me.page.locator("#verdict, #coloured").locator("img, b, strong, .katex")).to_have_count(0)
    assert me.page.evaluate("window.hit") is None

    assert "“&lt;”" in me.sees_three_plots()[0]["not scored"]["customdata"]
    plot = me.page.locator("#plot-scores .scatterlayer .point").first
    plot.hover(force=True)
    expect(me.page.locator("#plot-scores .hovertext")).to_contain_text(re.compile("token \\d+: “.+”"))
    expect(me.page.locator("#plot-scores .hovertext")).not_to_contain_text("&lt;")


def test_uploads(visit):
    me, text = visit(), "Café\n\n" + toy_text(disc.Watermark(DEMO_KEY), "hello", tokens=80)

    for encoding, line_end in [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "\r\n")]:
        me.upload({f"{encoding}.txt": text.replace("\n", line_end).encode(encoding)})
        me.sees("verdict", "Message: hello")
        me.upload({f"{encoding}.pdf": b"%PDF-1.7"})
        me.sees("verdict", re.compile(f"{encoding}.pdf could not be checked.*PDF is damaged"))
        expect(me.field("suspect")).to_have_value(text)
    me.upload({"long.txt": b"a" * (limits.TEXT_CHARACTERS + 1)})
    me.sees("verdict", "limit here is 500,000")


@pytest.mark.parametrize("how", ["stop", "close the tab"])
def test_leaving_frees_the_model(visit, site, how):
    me, steps = visit(), len(site.steps)
    me.unfold("Writing settings")
    me.slide("Length in tokens", 1000)
    me.field("message").fill("x" * 32)  # So long a message holds back the end of the text.
    me.press("Generate")
    me.sees("generation-status", "Writing:")
    if how == "stop":
        me.press("Stop")
        me.sees("generation-status", "Stopped")
    else:
        me.page.close()
    wait_until(lambda: not writing._DESK._jobs)
    assert len(site.steps) - steps < 500
    if how == "stop":
        assert me.field("generated").input_value()
