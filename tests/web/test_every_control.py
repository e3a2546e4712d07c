"""Works every control of every tab in turn, and sees something else on the screen change."""

import pytest

from disc.models import loading, sampling
from disc.web import launch, limits
from disc.web.break_it import survival
from disc.web.host import Host
from disc.web.who_leaked import copies
from tests.server import free_port
from tests.support import tiny_model, with_chat_template

# By a tab's address: the controls that only a later press reads, and a Stop with nothing to stop.
QUIET = {
    "try-it": {"Prompt", "System prompt", "Seed", "Length in tokens", "Message bits", "Top-k", "Top-p", "Min-p"}
    | {"It will be read with the model"},
    "who-leaked-it": {"Prompt for all", "Stop writing"},
    "how-it-works": set(),
    "distortion-free": {"Prompt for both tests", "Scheme", "Temperature", "Top-k (0 is off)", "Keys"},
    "break-it": set(),
    "how-much-text": {"Prompt to try"},
    "experiment": {"Runs", "Longest text, in tokens"},
}
# Any other box gets one more character.
TYPED = {"Names": "Ann\nBob"}

_SCRIPT = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const panel = "#tabs > [role=tabpanel]", worked = new Set();
  const later = setTimeout;
  // No need to sit out each pause in typing.
  window.setTimeout = (task, milliseconds, ...more) => later(task, milliseconds === 700 ? 60 : milliseconds, ...more);
  const firstLine = (part) => part?.innerText.trim().split("\\n")[0];
  const labelOf = (control) =>
    control.matches("button, summary, a")
      ? (control.ariaLabel ?? firstLine(control))
      : firstLine(control.closest(".block")?.querySelector("[data-testid=block-info]")) ||
        firstLine(control.closest("label")) || control.ariaLabel || control.closest("[id]").id;
  // A group of radio buttons is one control, and a slider's number box is the slider.
  const nameOf = (control) => {
    const { part } = control.dataset, place = part ? control.closest(".block").id : disc.currentTab();
    return `${place} ${control.type} ${part ?? labelOf(control)}`;
  };
  const isOpen = (control) =>
    !control.matches(":disabled, [inert] *, [type=radio]:checked, [aria-pressed=true], [aria-current=true], .head *") &&
    control.dataset.prompt !== disc.field("prompt").value;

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
    model = loading.load_model(tiny_model(positions=1024), with_chat_template(tokenizer))
    with pytest.MonkeyPatch.context() as patch:
        # The answers need only come, so the costly ones are cut short.
        patch.setattr(limits, "TOKENS_READ", 80)
        patch.setattr(survival, "TRIALS", 1)
        patch.setattr(copies, "_LEAST_TOKENS", 40)
        patch.setattr(sampling, "CHAT_LENGTH", 40)  # This model never ends an answer.
        for name in names:
            tokenizer.save_pretrained(name)
            patch.setitem(loading._entries, (name, "onnx"), loading._Entry(model, model.description))
        page = launch(Host(tuple(names)), server_port=free_port(), prevent_thread_lock=True, quiet=True)
        yield page.local_url
        page.close()


def has_effect(page, control, label, kind):
    if kind == "range":
        control.press("End" if control.evaluate("each => each.value === each.min") else "Home")
    elif kind in ("listbox", "combobox"):
        control.click()
        page.locator("[role=option][aria-selected=false]").first.click()
    elif kind in ("text", "textarea", "password", "number"):
        control.fill(TYPED.get(label, control.input_value() + "1"))
    elif label.startswith(("Download", "Open")):
        with page.expect_event("download" if label.startswith("Download") else "filechooser"):
            control.click()
        return True
    else:
        control.click()
    return page.evaluate("changed()")


def test_every_control_changes_the_screen(visit, quick_site):
    me, quiet, count = visit(quick_site, example=True, still=True), {}, 0
    page = me.page
    me.sees_three_plots()
    page.evaluate(_SCRIPT)
    for tab in page.get_by_role("tab").all():
        me.open_tab(tab.inner_text())
        me.wait_until_idle()
        quiet[address := tab.get_attribute("data-tab-id")] = set()
        while control := page.evaluate_handle("nextControl()").as_element():
            label, kind = page.evaluate("watch", control)
            if not has_effect(page, control, label, kind):
                quiet[address].add(label)
            page.keyboard.press("Escape")
            count += 1
            assert count < 300, f"{label} keeps coming back."
    assert {address: labels - QUIET[address] for address, labels in quiet.items()} == {each: set() for each in QUIET}
    assert "Seed" in quiet["try-it"], "The screen changes by itself, so a dead control would pass."
    assert count > 100
