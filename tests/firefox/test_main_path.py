"""What a newcomer does first, in Firefox. `make test-firefox` runs it, and prints where its screenshots are."""

from marionette_driver.by import By
from marionette_driver.keys import Keys

from tests.support import wait_until

PLOTS = ("#plot-scores", "#plot-shift", "#plot-start")
ADDED = " These words are my own."
# In one step, since Gradio can replace an element between two.
_SHOWN = """return [...document.querySelectorAll(arguments[0])]
  .filter((each) => each.checkVisibility({ visibilityProperty: true }))
  .map((each) => each.innerText ?? "")"""


def sees(firefox, selector, words=""):
    wait_until(lambda: any(words in text for text in firefox.execute_script(_SHOWN, [selector])))


def find(firefox, selector):
    sees(firefox, selector)
    return firefox.find_element(By.CSS_SELECTOR, selector)


def field(firefox, name):
    return find(firefox, f"#{name} :is(textarea, input)")


def type_over(box, *keys):
    box.send_keys(Keys.CONTROL, "a")
    box.send_keys(*keys)


def sees_reading(firefox, message):
    sees(firefox, "#verdict", f"Message: {message}")
    for plot in PLOTS:
        sees(firefox, f"{plot} .trace path")


def test_write_read_edit_and_send_a_link(firefox, url, tmp_path, capsys):
    def photograph(name):
        (tmp_path / f"{name}.png").write_bytes(firefox.screenshot(format="binary", full=True))

    with capsys.disabled():
        print(f"\nScreenshots go to {tmp_path}")
    firefox.navigate(url)
    sees_reading(firefox, "")
    photograph("1-opened")

    type_over(field(firefox, "prompt"), "Tell me about foxes.")
    type_over(field(firefox, "message"), "fox")
    find(firefox, "#generate").click()
    sees_reading(firefox, "fox")
    sees(firefox, "#suspect textarea:read-write")
    written = field(firefox, "suspect").get_property("value")
    photograph("2-written")

    field(firefox, "suspect").send_keys(Keys.CONTROL, Keys.END)
    field(firefox, "suspect").send_keys(ADDED)
    find(firefox, "#detect").click()
    sees(firefox, "#coloured", ADDED.strip())
    sees_reading(firefox, "fox")
    photograph("3-edited")

    find(firefox, "#copy-link").click()
    sees(firefox, "#toast", "Link copied")
    type_over(field(firefox, "prompt"), Keys.CONTROL, "v")  # Firefox lets no script read the clipboard unasked.
    link = field(firefox, "prompt").get_property("value")
    assert link.startswith(f"{url}/#text/1.")

    firefox.switch_to_window(firefox.open(type="tab", focus=True)["handle"])
    firefox.navigate(link)
    sees_reading(firefox, "fox")
    assert field(firefox, "suspect").get_property("value") == written + ADDED
    photograph("4-link")


def test_a_tabs_address_opens_it_and_back_returns_to_it(firefox, url):
    open_tab = "#tabs [role=tab][aria-selected=true]"
    firefox.navigate(f"{url}/?__theme=light#how-much-text")
    sees(firefox, open_tab, "How much text?")
    find(firefox, "#tabs [role=tab][data-tab-id=try-it]").click()
    sees(firefox, open_tab, "Try it")
    assert firefox.get_url() == f"{url}/?__theme=light#try-it"
    firefox.go_back()
    sees(firefox, open_tab, "How much text?")
