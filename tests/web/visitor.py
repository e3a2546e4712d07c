"""A person at the page, in Chromium."""

import json
import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

# In one step, since a plot can be drawn anew between two.
_DRAWN_PLOT = """([name, axisTitle]) => {
  const plot = document.querySelector(`#${name} .js-plotly-plot`);
  if (!plot?.checkVisibility() || !plot.querySelector(".trace path")) return false;
  const { width, right } = plot.getBoundingClientRect();
  const isLabelled = plot.querySelector(".xtitle")?.textContent.includes(axisTitle);
  return isLabelled && { width, right, traces: JSON.stringify(plot.data) };
}"""

# Counts the requests under way, and the timers of under a second, such as a pause in typing.
_COUNT_WORK = """{
  const timers = new Set(), { setTimeout: later, clearTimeout: cancel, fetch: send } = window;
  let requests = 0;
  window.setTimeout = (task, milliseconds = 0, ...more) => {
    const timer = later(() => (timers.delete(timer), task(...more)), milliseconds);
    if (milliseconds < 1000) timers.add(timer);
    return timer;
  };
  window.clearTimeout = (timer) => (timers.delete(timer), cancel(timer));
  // The stream of results can stay open with nothing to come, so it is the queued events that are counted.
  const queued = new Set(), done = new Set();
  const follow = async (answer) => {
    let rest = "";
    for await (const piece of answer.body.pipeThrough(new TextDecoderStream())) {
      const lines = (rest + piece).split("\\n");
      rest = lines.pop();
      for (const line of lines) done.add(line.match(/^data: {"msg":"process_completed","event_id":"(\\w+)/)?.[1]);
    }
  };
  window.fetch = (address, ...more) => {
    const answer = send(address, ...more), url = String(address.url ?? address);
    if (url.includes("/queue/data")) answer.then((each) => follow(each.clone())).catch(() => {});
    if (!/queue.join|run.predict/.test(url)) return answer;
    requests++;
    answer.then((each) => each.clone().json()).then(({ event_id }) => event_id && queued.add(event_id))
      .catch(() => {}).finally(() => requests--);
    return answer;
  };
  window.untilIdle = async () => {
    const deadline = performance.now() + 90000, work = () => [requests, queued.difference(done).size, timers.size];
    for (let quiet = 0; quiet < 3; quiet = work().some(Boolean) ? 0 : quiet + 1) {
      await new Promise((wake) => later(() => requestAnimationFrame(wake), quiet ? 0 : 20));
      if (performance.now() > deadline) throw new Error(`Never idle. Requests, events and timers: ${work()}`);
    }
  };
}"""


class Visitor:
    """A tab of its own. Visitors share the browser's cache, as compiling the page's scripts anew takes seconds."""

    def __init__(self, browser, url, *, width=1360, dark=False, still=False, fragment="", example=False):
        """Without `example`, they have cleared the box before. The example's verdict could pass for another."""
        self.page, self.trouble, self._url = browser.new_page(), [], url
        if not example:
            self.page.add_init_script("try { sessionStorage['disc/text'] ??= JSON.stringify('') } catch {}")
        self.page.set_viewport_size({"width": width, "height": 900})
        self.page.emulate_media(
            color_scheme="dark" if dark else "light", reduced_motion="reduce" if still else "no-preference"
        )
        self.page.on("console", lambda entry: entry.type == "error" and self.trouble.append(entry.text))
        self.page.on("pageerror", lambda error: self.trouble.append(str(error)))
        self.page.on("request", self._note_other_host)
        self.page.add_init_script(_COUNT_WORK)
        self.page.goto(url + fragment)
        expect(self.page.locator("#prompt")).to_be_attached()
        expect(self.page.get_by_role("tabpanel").first).to_be_visible()
        expect(self.page.locator("#verdict .working")).to_have_count(0)

    def _note_other_host(self, request):
        if not request.url.startswith((self._url, "data:", "blob:")):
            self.trouble.append(f"a request to another host: {request.url}")

    def wait_until_idle(self):
        self.page.evaluate("() => untilIdle()")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def upload(self, files):
        """`files` maps names to bytes."""
        with self.page.expect_file_chooser() as chooser:
            self.press("Open files")
        kind = "application/octet-stream"
        chooser.value.set_files([{"name": name, "mimeType": kind, "buffer": data} for name, data in files.items()])

    def download(self, button):
        with self.page.expect_download() as download:
            self.press(button)
        return download.value.path().read_bytes()

    def unfold(self, name):
        heading = self.page.get_by_role("button", name=name)
        heading.click()
        self._wait_until_painted(heading.locator("+ div"))

    def _wait_until_painted(self, panel):
        """A frame after a panel first opens, Gradio resets its fields. Only a script can type sooner."""
        expect(panel.locator("input").filter(visible=True).first).to_be_visible()
        self.page.evaluate("async () => { for (let n = 0; n < 2; n++) await new Promise(requestAnimationFrame) }")

    def choose(self, name):
        self.page.get_by_label(name, exact=True).filter(visible=True).check()

    def field(self, name):
        return self.page.locator(f"#{name}").locator("textarea, input")

    def pick(self, label, option):
        self.page.get_by_label(label, exact=True).click()
        self.page.get_by_role("option", name=option).click()

    def click_word(self, word):
        """The box lies over the colours, and takes the click."""
        word.evaluate("span => disc.colours.scrollTo(span)")
        word.click(force=True)

    def slide(self, label, value):
        self.page.get_by_label(f"number input for {label}", exact=True).filter(visible=True).first.fill(str(value))

    def open_tab(self, name):
        self.page.get_by_role("tab", name=name).click()
        self._wait_until_painted(self.page.get_by_role("tabpanel"))

    def is_on_tab(self, name):
        expect(self.page.get_by_role("tab", name=name)).to_have_attribute("aria-selected", "true")

    def copy_link(self, button):
        """Gives the link's fragment."""
        self.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.press(button)
        expect(self.page.locator("#toast, #notice").filter(has_text="Link copied")).to_be_visible()
        link = self.page.evaluate("navigator.clipboard.readText()")
        assert link.startswith(f"{self._url}#")
        return link.removeprefix(self._url)

    def reload(self):
        before = len(self.trouble)
        self.page.reload(wait_until="commit")
        del self.trouble[before:]  # The page that leaves reports its open requests as failed.
        expect(self.page.get_by_role("tabpanel").first).to_be_visible()

    def follow(self, fragment):
        """As if pasted into the address bar of the open page."""
        self.page.goto(self._url + fragment)

    def sees(self, name, text):
        across_lines = re.compile(text.pattern, text.flags | re.DOTALL) if isinstance(text, re.Pattern) else text
        expect(self.page.locator(f"#{name}")).to_contain_text(across_lines)

    def sees_plot(self, name, axis_title):
        """It is drawn, labelled and fits the screen. Gives its traces by name."""
        drawn = self.page.wait_for_function(_DRAWN_PLOT, arg=[name, axis_title], timeout=90_000).json_value()
        assert drawn["width"] > 250
        assert drawn["right"] <= self.page.viewport_size["width"]
        return {trace["name"]: trace for trace in json.loads(drawn["traces"])}

    def barriers(self):
        """What axe-core finds in the page as it stands, against WCAG 2.2 AA and its own best practices."""
        self.page.wait_for_function("document.getAnimations().every(each => each.playState !== 'running')")
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(Axe().axe_script)
        options = {"rules": {"target-size": {"enabled": True}}, "resultTypes": ["violations"]}
        violations = self.page.evaluate("async options => (await axe.run(options)).violations", options)
        return [(each["id"], node["html"][:160]) for each in violations for node in each["nodes"]]

    def sees_three_plots(self):
        axes = {"plot-scores": "Token", "plot-shift": "Shift offset Δ", "plot-start": "Start m"}
        return [self.sees_plot(name, title) for name, title in axes.items()]
