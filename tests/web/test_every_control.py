"""Works every control of every tab in turn, and sees something else on the screen change."""

import pytest

from disc.models import loading
from disc.web import launch
from disc.web.host import Host
from tests.server import free_port
from tests.support import chain_model, with_chat_template

# By a tab's address: the controls that only a later press reads, and a Stop with nothing to stop.
QUIET = {
    "try-it": {"Prompt", "System prompt", "Seed"},
    "who-leaked-it": {"Prompt for all", "Stop writing"},
    "how-it-works": set(),
    "distortion-free": set(),
    "break-it": set(),
    "how-much-text": set(),
    "experiment": set(),
}
# Any other box gets one more character.
TYPED = {"Names": "Ann\nBob"}

_SCRIPT = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const panel = "#tabs > [role=tabpanel]", worked = new Set();
  const firstLine = (part) => part?.innerText.trim().split("\\n")[0];
  const labelOf = (control) =>
    control.matches("button, summary, a")
      ? (control.ariaLabel ?? firstLine(control))
      : firstLine(control.closest(".block")?.querySelector("[data-testid=block-info]")) ||
        firstLine(control.closest("label")) || control.ariaLabel || control.closest("[id]").id;
  // A group of radio buttons is one control, and a slider's number box is the slider.
  const nameOf = (control) =>
    control.type === "radio" ? control.name : `${control.closest(".block[id]")?.id} ${control.dataset.part ?? labelOf(control)}`;
  const isOpen = (control) =>
    !control.matches(":disabled, [inert] *, [type=radio]:checked, [aria-pressed=true], [aria-current=true], .head *");

  const screen = (control) => JSON.stringify([
    all(`${panel} .prose, #toast, #notice`).map((each) => each.innerHTML),
    all(".js-plotly-plot").map((each) => [each.data, each.layout.shapes]),
    all(`${panel} :is(input, textarea)`).filter((each) => !control.closest(".block")?.contains(each))
      .map((each) => [each.value, each.checked]),
    all(`${panel} :is(input, button)`).length,
  ]);

  window.nextControl = () => {
    const control = all(`${panel} :is(button, summary, input, textarea, .legend a)`)
      .find((each) => isOpen(each) && !worked.has(nameOf(each)));
    if (!control) return null;
    worked.add(nameOf(control));
    return control;
  };

  // A result that comes back the same has still been seen to go.
  window.watch = (control) => {
    const before = screen(control), look = () => (window.hasChanged ||= screen(control) !== before);
    window.hasChanged = false;
    window.observer?.disconnect();
    window.observer = new MutationObserver(look);
    observer.observe(document.body, { childList: true, subtree: true, characterData: true });
    window.changed = async () => (await untilIdle(), look());
    return [labelOf(control), control.role ?? control.type];
  };
}"""


@pytest.fixture(scope="module")
def quick_site(tokenizer, tmp_path_factory):
    names = [str(tmp_path_factory.mktemp(name)) for name in ("chat", "base")]
    model = loading.load_model(chain_model(), with_chat_template(tokenizer))
    with pytest.MonkeyPatch.context() as patch:
        for name in names:
            tokenizer.save_pretrained(name)
            patch.setitem(loading._entries, (name, "onnx"), loading._Entry(model, model.description))
        page = launch(Host(tuple(names)), server_port=free_port(), prevent_thread_lock=True, quiet=True)
        yield page.local_url
        page.close()


def work(page, control, label, kind):
    if kind == "range":
        control.press("ArrowLeft" if control.evaluate("each => each.value === each.max") else "ArrowRight")
    elif kind in ("listbox", "combobox"):
        control.click()
        page.locator("[role=option][aria-selected=false]").first.click()
    elif kind in ("text", "textarea", "password", "number"):
        control.fill(TYPED.get(label, control.input_value() + "1"))
    else:
        control.click()


def test_every_control_changes_the_screen(visit, quick_site):
    me, files, quiet, count = visit(quick_site, example=True, still=True), [], {}, 0
    page = me.page
    for event in ("download", "filechooser"):
        page.on(event, lambda each: files.append(each))
    page.evaluate(_SCRIPT)
    for tab in page.get_by_role("tab").all():
        me.open_tab(tab.inner_text())
        me.wait_until_idle()
        quiet[address := tab.get_attribute("data-tab-id")] = set()
        while control := page.evaluate_handle("nextControl()").as_element():
            (label, kind), before = page.evaluate("watch", control), len(files)
            work(page, control, label, kind)
            if not page.evaluate("changed()") and len(files) == before:
                quiet[address].add(label)
            page.keyboard.press("Escape")
            count += 1
    assert quiet == QUIET
    assert count > 100
