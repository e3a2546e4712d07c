// What the page's other scripts share. Gradio draws a tab only when it opens, so they listen on the document.
window.disc = {
  field: (name) => document.querySelector(`#${name} textarea, #${name} input`),

  // As if typed, so that Gradio learns of it.
  type(name, text) {
    const field = disc.field(name);
    field.value = text;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  },

  // By the word after the # of a link: its tab, whether its contents `fit`, and how to `open` them.
  linkKinds: Object.create(null),

  // By name: what gives a value that a reload should keep, and what puts it back.
  keepers: {},

  prefersStillness: () => matchMedia("(prefers-reduced-motion: reduce)").matches,

  // What `find` gives once it gives something, or nothing after so many seconds.
  // It waits two frames more, since Gradio resets a field a frame after drawing it.
  async drawn(find, seconds = 30) {
    const deadline = performance.now() + seconds * 1000;
    while (!find() && performance.now() < deadline) await new Promise((wake) => setTimeout(wake, 50));
    for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame);
    return find();
  },

  // Strings among the children stay text.
  element(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  },

  save(content, name, type = "") {
    disc.element("a", { href: URL.createObjectURL(new Blob([content], { type })), download: name }).click();
  },

  // Once Gradio has drawn the page: first what a reload kept, then what the address asks for.
  async start() {
    await disc.drawn(() => disc.field("suspect"));
    disc.restore();
    disc.followAddress();
  },
};

// A plot that arrived while its tab was hidden could not learn its width.
document.addEventListener("click", async ({ target }) => {
  if (!target.closest?.("[role=tab]")) return;
  await disc.drawn(() => true);
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (plot.offsetParent && Math.abs(plot._fullLayout?.width - plot.clientWidth) > 1) Plotly.Plots.resize(plot);
  }
});
