"""What the server keeps of its visitors stays within a number of bytes."""

import pickle

import pytest

from disc.web import limits
from disc.web.runtime import sessions
from tests.support import HUMAN, toy_text


def test_the_size_of_a_result_is_about_that_of_its_data(watermark):
    text = HUMAN * 10 + toy_text(watermark, "hi")
    held = {"text": text, "found": watermark.detect(text)}
    assert sessions.size_of([held, held, watermark]) == pytest.approx(len(pickle.dumps(held)), rel=0.5)


def test_large_sessions_are_forgotten_oldest_first_and_small_ones_stay(site, visit, monkeypatch):
    def kept():
        states = site.page.state_holder.session_data.values()
        return [name for name in ("Small", "Older", "Newer") if any(name in str(texts_of(each)) for each in states)]

    def texts_of(session):
        return [getattr(getattr(each, "checked", None), "text", "")[:5] for each in session.state_data.values()]

    site.page.state_holder.session_data.clear()
    for name, text in (("Small", HUMAN[:500]), ("Older", HUMAN * 4), ("Newer", HUMAN * 4)):
        visitor = visit()
        visitor.page.get_by_role("button", name="Detector settings").click()
        visitor.page.get_by_label("Read with the model", exact=True).uncheck()
        visitor.field("suspect").fill(f"{name} {text}")
        visitor.sees("verdict", "No watermark found")
        visitor.wait_until_idle()
        if name == "Older":
            sizes = sorted(sessions._sizes.get(each, 0) for each in site.page.state_holder.session_data.values())
            monkeypatch.setattr(limits, "BYTES_FOR_SESSIONS", sum(sizes) + sizes[-1] // 2)
            monkeypatch.setattr(limits, "SESSIONS", limits.BYTES_FOR_SESSIONS / (len(text) * 2))
            assert kept() == ["Small", "Older"]
    assert kept() == ["Small", "Newer"]
    assert not any(HUMAN[:99] in str(each.config_values) for each in site.page.state_holder.session_data.values())
