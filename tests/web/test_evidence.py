"""The first tab's three plots."""

import math
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import disc
from disc.web.host import DEMO_KEY
from tests.support import GPT2, HUMAN, toy_text

# Whether the caret that a click on a word gives lies in that word.
LINES_UP = """() => {
  const box = disc.field("suspect"), spans = [...document.querySelectorAll("#coloured .passage [data-token]")];
  let start = 0;
  return spans.every((span) => {
    const first = start, last = (start += span.textContent.length);
    if (!/^ \\w{4}/.test(span.textContent)) return true;
    disc.colours.scrollTo(span);
    const { left, right, top, bottom } = [...span.getClientRects()].at(-1);
    const caret = document.caretPositionFromPoint((left + right) / 2, (top + bottom) / 2);
    return caret.offsetNode === box && first < caret.offset && caret.offset < last;
  }) && start === box.value.length;
}"""


def test_the_plots_explain_themselves_and_the_text_and_its_bars_light_each_other(visit):
    me = visit(width=1440)
    me.field("suspect").fill(toy_text(disc.Watermark(DEMO_KEY, GPT2), "hello", tokens=90))
    me.sees("verdict", "Message: hello")
    *_, starts = me.sees_three_plots()
    me.sees("plot-start-caption", "gets under the line of 1 in 1,000")
    expect(me.page.locator("#evidence-remarks p").first).to_be_hidden()
    me.page.get_by_text("The numbers behind the plots").click()
    expect(me.page.locator("#evidence-remarks p").first).to_be_visible()
    paid = re.search(r"p = (\S+):", me.page.locator("#verdict").inner_text())[1]
    assert starts["verdict"]["y"] == [pytest.approx(math.log10(float(paid)), abs=0.03)]
    assert me.page.evaluate(LINES_UP)

    me.page.locator('#coloured [data-token="12"]').hover(force=True)
    me.sees("plot-scores", "token 13:")
    beam = me.page.locator("#plot-scores .beam.pointed").bounding_box()
    me.page.mouse.move(0, 0)
    expect(me.page.locator("#coloured .pointed")).to_have_count(0)
    me.page.mouse.move(beam["x"] + beam["width"] / 2, beam["y"] + 20)
    expect(me.page.locator("#coloured .pointed")).to_have_attribute("data-token", "12")
    me.page.mouse.down()
    me.page.mouse.up()
    me.sees("rivals", re.compile("Token 13.*Keyed v.*in the text.*This is a replay"))

    me.field("suspect").press("Control+End")
    me.sees("rivals", re.compile(r"Token 9\d"))
    me.page.keyboard.press("Escape")
    expect(me.page.locator("#rivals")).to_be_hidden()

    me.field("suspect").fill(HUMAN[:1200])
    me.sees("verdict", "No watermark found")
    me.sees("plot-scores-caption", "only scatter")
    me.page.wait_for_function("document.querySelector('#plot-scores .js-plotly-plot')?.data?.[0].x.length > 150")
    scores, *_ = me.sees_three_plots()
    assert len(scores["not scored"]["x"]) < len(scores["score"]["x"]) / 4
    assert np.mean(scores["score"]["y"]) == pytest.approx(1, abs=0.25)
    assert me.page.evaluate(LINES_UP)
    me.unfold("Detector settings")
    me.choose("1 in a million")
    me.sees("plot-start", "1 in 1,000,000")
