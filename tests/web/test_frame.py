"""Addresses and links inside a Space's frame. Playwright itself serves the page around it, so no request leaves."""

import re

import pytest
from playwright.sync_api import expect

import disc
from disc.web.host import DEMO_KEY
from tests.support import GPT2, ROOT, toy_text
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
# Two tabs with the page's script for addresses. Gradio takes seconds to load.
BARE_APP = "https://ada-disc.invalid/"
BARE_PAGE = f"""<!doctype html><div id="tabs"><div class="tab-wrapper"
  onclick="for (const tab of this.children) tab.ariaSelected = tab === event.target">
<button role="tab" data-tab-id="one" aria-selected="true">One</button><button role="tab" data-tab-id="two">Two</button>
</div></div><script>
  window.gradio_config = {{ space_id: "ada/disc" }};
  window.disc = {{ linkKinds: {{}} }};
  {(ROOT / "disc/web/ui/addresses.js").read_text(encoding="utf-8")}
  disc.followAddress();
</script>"""


@pytest.fixture
def page(browser):
    browser.grant_permissions(["local-network-access", "clipboard-read", "clipboard-write"])
    page, trouble = browser.new_page(), []
    page.on("pageerror", lambda error: trouble.append(str(error)))
    yield page
    page.close()
    assert trouble == []


def framed(page, app, address):
    """Opens `address` with `app` in its frame, and gives that."""

    def serve(route):
        body = BARE_PAGE if route.request.url.startswith(BARE_APP) else AROUND.replace("APP", app)
        route.fulfill(content_type="text/html", body=body)

    page.route(re.compile("^https://"), serve)
    page.goto(address)
    return page.wait_for_selector("iframe").content_frame()


def is_at(page, frame, tab, address):
    expect(frame.get_by_role("tab", name=tab)).to_have_attribute("aria-selected", "true")
    page.wait_for_function("address => location.href === address", arg=address)


def test_a_link_opens_in_the_space_and_leaves_its_address_and_a_new_one_leads_back_there(page, site):
    text, space = toy_text(disc.Watermark(DEMO_KEY, GPT2), "framed", tokens=90), f"{SPACE}?token=private"
    frame = framed(page, site.url, space + link("text", {"text": text}))
    expect(frame.locator("#verdict")).to_contain_text("Message: framed")
    # Or a reload would open the link again, over the visitor's edits.
    is_at(page, frame, "Try it", f"{space}#try-it")
    assert page.evaluate("heard") == [{"hash": "#try-it"}]

    frame.evaluate("gradio_config.space_id = 'ada/disc'")  # Gradio takes it from the Space's environment.
    frame.locator("#copy-link").click()
    expect(frame.locator("#toast")).to_contain_text("Link copied")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied.startswith(f"{SPACE}#text/1.")
    assert contents_of(copied.removeprefix(SPACE))["text"] == text

    frame.get_by_role("tab", name="How much text?").click()
    is_at(page, frame, "How much text?", f"{space}#how-much-text")
    assert frame.evaluate("location.search") == "?token=private"
    page.evaluate("history.back()")
    is_at(page, frame, "Try it", f"{space}#try-it")


@pytest.mark.parametrize(("fragment", "first", "second"), [("#two", "Two", "One"), ("", "One", "Two")])
def test_the_spaces_address_opens_a_tab_and_follows_back_and_forward(page, fragment, first, second):
    frame = framed(page, BARE_APP, SPACE + fragment)
    is_at(page, frame, first, SPACE + fragment)
    frame.get_by_role("tab", name=second).click()
    is_at(page, frame, second, f"{SPACE}#{second.lower()}")
    for step, tab in [("history.back()", first), ("history.forward()", second)]:
        page.evaluate(step)
        is_at(page, frame, tab, f"{SPACE}#{tab.lower()}")


def test_another_site_that_frames_the_page_hears_nothing_and_gets_no_links(page):
    frame = framed(page, BARE_APP, "https://huggingface.co.invalid/")
    frame.get_by_role("tab", name="Two").click()
    assert frame.evaluate("[location.hash, disc.pageAddress()]") == ["#two", BARE_APP]
    frame.evaluate("parent.postMessage('the last', '*')")
    page.wait_for_function("heard.includes('the last')")
    assert page.evaluate("heard") == ["the last"]
