"""Links, the tabs' addresses, and what a reload keeps."""

import json
import re

from playwright.sync_api import expect

import disc
from disc.web import limits
from disc.web.host import DEMO_KEY
from disc.web.runtime import writing
from tests.support import GPT2, HOSTILE, ROOT, toy_text
from tests.web.links import contents_of, link

# People keep links and addresses. These, of release 07a9ae6, must go on opening.
RELEASED = json.loads((ROOT / "tests/released/links.json").read_text(encoding="utf-8"))


def test_a_link_opens_the_text_and_reads_it_and_writes_nothing(visit, monkeypatch):
    orders = []
    monkeypatch.setattr(writing, "write", orders.append)
    me, text = visit(), f"Zoë 🦊 {HOSTILE}\n{toy_text(disc.Watermark(DEMO_KEY, GPT2), 'hello', tokens=80)}"
    me.press("Copy link")
    me.sees("toast", "There is no text to send yet")
    me.field("suspect").fill(text)
    fragment = me.copy_link("Copy link")
    assert contents_of(fragment) == {"text": text, "needs_key": False}

    friend = visit(fragment=fragment, example=True)
    friend.sees("verdict", "Message: hello")
    expect(friend.field("suspect")).to_have_value(text)
    assert (friend.page.evaluate("window.hit"), orders) == (None, [])

    friend.follow(RELEASED["text"])
    friend.press("Keep mine")
    expect(friend.field("suspect")).to_have_value(text)
    friend.follow(RELEASED["text"])
    friend.press("Open the link")
    expect(friend.field("suspect")).to_have_value("Grüße, 世界")


def test_a_bad_link_is_explained_and_changes_nothing(visit):
    me, good = visit(), link("text", {"text": "Some words."})
    me.field("suspect").fill("Mine")
    for fragment, words in [
        (good[:-9], "cut short"),
        (good[:12] + good[15:], "damaged"),
        (link("text", {"text": ["a list"]}), "damaged"),
        (link("text", None), "damaged"),
        (good.replace("/1.", "/2."), "newer version"),
        (link("text", {"text": "a" * 100 * limits.LINK_BYTES}), "too long"),
        (f"#text/1.{'A' * limits.LINK_CHARACTERS}.end", "too long"),
    ]:
        me.follow(fragment)
        me.sees("notice", words)
        me.page.keyboard.press("Escape")
        expect(me.page.locator("#notice")).to_have_count(0)
    expect(me.field("suspect")).to_have_value("Mine")


def test_neither_a_link_nor_a_reload_keeps_the_key(visit):
    me, key = visit(), "my own key"
    typed = {"prompt": "My prompt", "message": "mine", "suspect": toy_text(disc.Watermark(key, GPT2), "hi", tokens=70)}
    for name, words in ({"key": key} | typed).items():
        me.field(name).fill(words)
    me.sees("verdict", re.compile("Message: hi.*your key"))
    assert contents_of(me.copy_link("Copy link")) == {"text": typed["suspect"], "needs_key": True}
    me.sees("notice", "Your key is not in the link")

    me.reload()
    me.sees("notice", "never your key")
    assert {name: me.field(name).input_value() for name in typed} == typed
    assert key not in me.page.evaluate("JSON.stringify([localStorage, sessionStorage, document.cookie, location.href])")
    me.press("Type the key")
    expect(me.field("key")).to_be_focused()
    expect(me.field("key")).to_have_value("")
    me.page.keyboard.type(f"{key}\n")
    me.sees("verdict", "Message: hi")


def test_each_tab_has_an_address_and_back_returns_and_a_released_challenge_opens(visit):
    me = visit(fragment="#how-much-text", example=True)
    me.is_on_tab("How much text?")
    expect(me.page.locator("#plot-start .xtitle")).to_be_attached()
    me.open_tab("Try it")
    expect(me.page.locator("#plot-start .xtitle")).to_be_in_viewport(ratio=0.9)
    me.page.go_back()
    me.is_on_tab("How much text?")
    me.open_tab("Is it distortion-free?")
    assert me.page.url.endswith("#distortion-free")
    me.page.go_back()
    me.is_on_tab("How much text?")
    for address, name in RELEASED["tabs"].items():
        me.follow(address)
        me.is_on_tab(name)
    me.follow(RELEASED["challenge"])
    me.sees("goal", "the message survived the sender's 2 edits")
    me.sees("before", "Message: hello")
