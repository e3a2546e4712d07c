import re

from playwright.sync_api import expect

from disc.web import examples
from tests.support import HOSTILE
from tests.web.links import link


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
    me.sees("after", "No watermark found")
    me.choose("Use a wrong key")
    me.sees("after", re.compile("No watermark found.*a wrong key"))
    expect(me.page.locator("#plot-edit-evidence")).to_be_hidden()
    me.choose("My latest text")
    me.sees("score", "not written a text yet")


def test_edits_are_highlighted_counted_and_sent_as_a_challenge(visit):
    me, words = visit(fragment="#break-it"), examples.texts()["paper"].split(" ")
    me.sees("after", "Message: hello")
    me.choose("Paper's scheme example")
    me.sees("before", "Message: 11")
    me.press("Undo all edits")
    me.sees("score", "No edits yet")
    me.field("edited").fill(" ".join(["Twice", *words[1:20], "zebra", *words[20:30], *words[31:]]))
    me.sees("score", re.compile("3 edits: the message is lost.*1 deleted, 1 inserted, 1 replaced"))
    expect(me.page.locator("#score .passage ins")).to_have_text(["Twice", "zebra"])
    expect(me.page.locator("#score .passage del")).to_have_text([words[0], words[30]])

    friend = visit(fragment=me.copy_link("Copy challenge link"))
    friend.sees("goal", "the sender removed the message with 3 edits")
    friend.sees("score", "No edits yet")
    attempt = " ".join(["Twice", *words[1:]])
    friend.field("edited").fill(attempt)
    friend.sees("score", re.compile("1 edit: the message is lost.*You beat the sender"))
    friend.reload()
    friend.sees("score", "You beat the sender")
    expect(friend.field("edited")).to_have_value(attempt)

    original = examples.texts()["token"]
    hostile = {"original": original, "attempt": f"{original} {HOSTILE}", "key_owner": "demo", "edits": 1}
    friend.follow(link("challenge", hostile))
    friend.press("Open the link")
    friend.sees("goal", f"survived the sender's {len(HOSTILE.split())} edits")
    friend.sees("goal", "<img src=x")
    assert friend.page.evaluate("window.hit") is None
    friend.follow(link("challenge", hostile | {"key_owner": ["demo"]}))
    friend.sees("goal", "This challenge is damaged")
