import re

from playwright.sync_api import expect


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
