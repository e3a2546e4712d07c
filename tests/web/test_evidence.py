"""The first tab's three plots."""

import math
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import disc
from disc.web.host import DEMO_KEY
from tests.support import HUMAN, toy_text


def test_the_plots_explain_themselves_and_the_text_and_its_bars_light_each_other(visit):
    me = visit(width=1440)
    me.field("suspect").fill(toy_text(disc.Watermark(DEMO_KEY), "hello", tokens=90))
    me.sees("verdict", "Message: hello")
    *_, starts = me.sees_three_plots()
    me.sees("plot-shift-caption", re.compile("C adds up.*Δ is how far"))
    me.sees("plot-start-caption", re.compile(r"m is where a test starts, and n\* the best m"))
    me.sees("plot-start", "price of the search")
    caption = me.page.locator("#plot-start-caption").inner_text()
    alone, price, paid = re.search(r"(\S+)\s×\s(\S+)\s≈\s(\S+)\.$", caption.strip()).groups()
    assert float(alone) * float(price) / float(paid) == pytest.approx(1, rel=0.15)
    me.sees("verdict", f"p = {paid}:")
    assert starts["verdict's p"]["y"] == [pytest.approx(math.log10(float(paid)), abs=0.03)]

    me.page.locator('#coloured [data-token="12"]').hover()
    me.sees("plot-scores", "token 13:")
    beam = me.page.locator("#plot-scores .beam.pointed").bounding_box()
    me.page.mouse.move(0, 0)
    expect(me.page.locator("#coloured .pointed")).to_have_count(0)
    me.page.mouse.move(beam["x"] + beam["width"] / 2, beam["y"] + 20)
    expect(me.page.locator("#coloured .pointed")).to_have_attribute("data-token", "12")
    me.page.mouse.down()
    me.page.mouse.up()
    me.sees("rivals", re.compile("Token 13.*Keyed v.*in the text.*This is a replay"))

    me.page.locator("#coloured .passage").press("ArrowRight")
    me.sees("rivals", "Token 14")
    me.page.keyboard.press("Escape")
    expect(me.page.locator("#rivals")).to_be_hidden()

    me.field("suspect").fill(HUMAN[:1200])
    me.sees("verdict", "No watermark found")
    me.sees("plot-scores-caption", "only noise")
    me.page.wait_for_function("document.querySelector('#plot-scores .js-plotly-plot')?.data?.[0].x.length > 150")
    scores, *_ = me.sees_three_plots()
    assert len(scores["not scored"]["x"]) < len(scores["score"]["x"]) / 4
    assert np.mean(scores["score"]["y"]) == pytest.approx(1, abs=0.25)
