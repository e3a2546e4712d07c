"""Addresses and links inside a Space's frame. Playwright itself serves the page around it, so no request leaves."""

import re

import pytest
from playwright.sync_api import expect

import disc
from disc.web.host import DEMO_KEY
from tests.support import toy_text
from tests.web.links import contents_of, link

SPACE = "https://huggingface.co/spaces/ada/disc"
# As Hugging Face documents it: the frame gets the query and the fragment once, and can send a new fragment back.
# Gradio has the frame grow with its content, so it is the page around it that scrolls.
AROUND = """<!doctype html><link rel="icon" href="data:,">
<iframe allow="clipboard-write; local-network-access" style="width: 1200px; height: 3000px"></iframe>
<script>
  const heard = [];
  document.querySelector("iframe").src = "APP" + location.search + location.hash;
  addEventListener("message", ({ data }) => {
    if (data.type === "SET_SCROLLING" || data === "[iFrameResizerChild]Ready") return; // Gradio's own.
    heard.push(data);
    if (data.hash) history.replaceState(null, "", data.hash);
  });
</script>"""


@pytest.fixture
def visit_framed(browser, site):
    """Gives the page at an address, and the frame in it."""
    pages, trouble, around = [], [], AROUND.replace("APP", site.url)

    def visit(address):
        pages.append(page := browser.new_page())
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.route(re.compile("^https://"), lambda route: route.fulfill(content_type="text/html", body=around))
        page.goto(address, wait_until="commit")
        page.unroute_all()  # Routing turns the browser's cache off.
        frame = page.wait_for_selector("iframe").content_frame()
        expect(frame.get_by_role("tabpanel").first).to_be_visible()
        frame.evaluate("gradio_config.space_id = 'ada/disc'")  # Gradio takes it from the Space's environment.
        return page, frame

    browser.grant_permissions(["local-network-access", "clipboard-read", "clipboard-write"])
    yield visit
    for page in pages:
        page.close()
    assert trouble == []


def copied_link(page, frame):
    frame.locator("#copy-link").click()
    expect(frame.locator("#toast")).to_contain_text("Link copied")
    return page.evaluate("navigator.clipboard.readText()")


def test_the_spaces_address_follows_the_tabs_and_a_link_made_there_opens_there(visit_framed):
    page, frame = visit_framed(f"{SPACE}?token=private#how-much-text")

    def is_at(tab, fragment):
        expect(frame.get_by_role("tab", name=tab)).to_have_attribute("aria-selected", "true")
        page.wait_for_function("address => location.href === address", arg=f"{SPACE}?token=private{fragment}")

    is_at("How much text?", "#how-much-text")
    frame.get_by_role("tab", name="Try it").click()
    is_at("Try it", "#try-it")
    page.evaluate("history.back()")
    is_at("How much text?", "#how-much-text")
    page.evaluate("history.forward()")
    is_at("Try it", "#try-it")

    text = toy_text(disc.Watermark(DEMO_KEY), "framed", tokens=90)
    frame.locator("#suspect textarea").fill(text)
    address = copied_link(page, frame)
    assert address.startswith(f"{SPACE}#text/1.")
    assert contents_of(address.removeprefix(SPACE))["text"] == text

    page, frame = visit_framed(address)
    expect(frame.locator("#verdict")).to_contain_text("Message: framed")
    # Or a reload would open the link again, over the visitor's edits.
    expect(page).to_have_url(f"{SPACE}#try-it")
    assert page.evaluate("heard") == [{"hash": "#try-it"}]


def test_another_site_that_frames_the_page_hears_nothing_and_gets_no_links(visit_framed, site):
    page, frame = visit_framed(f"https://huggingface.co.invalid/{link('text', {'text': 'Some words.'})}")
    expect(frame.locator("#suspect textarea")).to_have_value("Some words.")
    assert copied_link(page, frame).startswith(f"{site.url}#text/1.")
    frame.get_by_role("tab", name="How much text?").click()
    frame.evaluate("parent.postMessage('the last', '*')")
    page.wait_for_function("heard.includes('the last')")
    assert page.evaluate("heard") == ["the last"]
