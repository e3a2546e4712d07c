// What the page's other scripts share. Gradio draws a tab only when it opens, so they listen on the document.
window.disc = {
  field: (name) => document.querySelector(`#${name} textarea, #${name} input`),

  // As if typed, so that Gradio learns of it.
  type(name, text) {
    const field = disc.field(name);
    field.value = text;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  },

  prefersStillness: () => matchMedia("(prefers-reduced-motion: reduce)").matches,
};
