import json
import re
from dataclasses import asdict, replace

import pytest
from playwright.sync_api import expect

from disc.models import loading
from disc.web import examples
from disc.web.break_it import challenges, survival
from disc.web.host import Host
from disc.web.runtime import detecting, writing
from disc.web.runtime.writing import Written
from tests.support import GPT2, HOSTILE, chain_model
from tests.web.links import contents_of, link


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
    me.field("edited").fill("And once more.")
    me.sees("score", "And once more.")
    me.choose("Paper's scheme example")
    me.sees("before", "Message: 11")
    for typed in ("And once more.", "I rewrote all of it by hand."):
        me.press("Bring back my edits")
        expect(me.field("edited")).to_have_value(typed)
    me.sees("before", "Message: hello")
    me.choose("My latest text")
    me.sees("score", "not written a text yet")


def test_edits_are_highlighted_counted_and_sent_as_a_challenge(visit):
    me, words = visit(fragment="#break-it"), examples.texts()["paper"].split(" ")
    me.sees("after", "Message: hello")
    me.choose("Paper's scheme example")
    me.sees("before", "Message: 11")
    me.press("Undo all edits")
    me.sees("score", "No edits yet")
    me.choose("Cut off the end")
    me.sees("score", re.compile(r"\d+ deleted"))
    me.field("edited").fill(" ".join(["Twice", *words[1:20], "zebra", *words[20:30], *words[31:]]))
    me.sees("score", re.compile("3 edits: the message is lost.*1 deleted, 1 inserted, 1 replaced"))
    expect(me.page.locator("#score .passage ins")).to_have_text(["Twice", "zebra"])
    expect(me.page.locator("#score .passage del")).to_have_text([words[0], words[30]])

    sent = me.copy_link("Copy challenge link")
    assert challenges.Challenge.checked(contents_of(sent) | {"attempt": None}) == challenges.example("paper")
    friend = visit(fragment=sent)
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


def test_an_attempt_that_survives_only_with_the_model_does_so_for_sender_and_receiver(tokenizer, monkeypatch):
    model = loading.load_model(chain_model(), tokenizer)
    monkeypatch.setitem(loading._entries, (GPT2, "onnx"), loading._Entry(model, model.description))
    host = Host((GPT2,))
    request = host.write_request(
        None, "Go", "", "hi", "token", 4, max_new_tokens=400, min_new_tokens=400, seed=0, until_read=False
    )
    *_, last = writing.write(request)
    challenge = challenges.own(host, Written(request, last.result))
    senders = challenges.target_of(host, challenge, "")
    plain = senders.without_model()
    cuts = (survival.attacked(challenge.original, "Cut off the end", share / 20) for share in range(20))
    attempt = next(cut for cut in cuts if not plain.survives(plain.detect(cut)))
    verdict = senders.detect(attempt)
    assert senders.survives(verdict)

    # A result need not say that the model was asked: the plain score may have done better on the unedited text.
    detect = detecting.detect
    monkeypatch.setattr(detecting, "detect", lambda request: replace(detect(request), with_model=False))
    sent = json.loads(json.dumps(asdict(challenge)))
    first_form = {name: sent[name] for name in ("original", "key_owner", "with_model")}
    for contents in (sent, first_form):
        receivers = challenges.target_of(host, challenges.Challenge.checked(contents), "")
        assert (receivers.request, receivers.caveat) == (senders.request, "")
        assert receivers.detect(attempt).log10_p == verdict.log10_p


def test_a_page_that_lacks_the_senders_model_says_that_its_verdict_may_differ():
    challenge = replace(challenges.example("token"), with_model=True)
    assert "read without a model" in challenges.target_of(Host((GPT2,)), challenge, "").caveat


@pytest.mark.parametrize("wrong", [{"model": []}, {"scheme": "id"}, {"scheme": []}, {"message_bits": 17}])
def test_a_challenge_with_an_impossible_search_is_damaged(wrong):
    with pytest.raises(ValueError, match="damaged"):
        challenges.Challenge.checked(asdict(challenges.example("paper")) | wrong)
