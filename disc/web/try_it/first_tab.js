// The first tab while a text is written, and its buttons that need no server.
{
  const find = (selector) => document.querySelector(selector);
  const box = () => disc.field("suspect");
  let revealNext = false;

  const refresh = () => {
    if (!box()) return;
    const writing = Boolean(find("#live .live")), wasWriting = box().readOnly;
    document.body.classList.toggle("disc-writing", writing);
    // A reading of the unfinished text would end the writing.
    box().readOnly = find("#typing-paused").disabled = writing;
    if (writing || wasWriting) box().scrollTo(0, writing ? box().scrollHeight : 0);
    if (revealNext && (writing || find("#verdict [data-subject]:not([data-stale]) :is(.card, .see-table)"))) reveal(writing);
  };

  // On a phone the reading lies below the button that asked for it. The table is drawn a moment later.
  const reveal = (writing) => {
    revealNext = false;
    find(writing ? "#text-and-verdict" : "#reading").scrollIntoView({ block: "nearest" });
    setTimeout(() => find("#verdict .see-table") && find("#file-results").scrollIntoView({ block: "nearest" }), 300);
  };

  disc.textChanged = () =>
    void requestAnimationFrame(() => {
      disc.earlierTexts.changed();
      refresh();
    });

  new MutationObserver((changes) => {
    if (changes.some(({ target }) => target.closest?.("#verdict, #live"))) refresh();
  }).observe(document.documentElement, { childList: true, subtree: true });

  document.addEventListener("input", ({ target }) => target.type !== "file" && (revealNext = false));

  document.addEventListener("click", ({ target }) => {
    const button = target.closest?.("#bench button");
    if (!button) return;
    if (button.dataset.prompt) disc.type("prompt", button.dataset.prompt);
    if (button.id === "copy-text") {
      // Unlike the clipboard's own interface, this works over plain http and in a frame.
      box().select();
      const words = !box().value ? "There is no text to copy yet" : document.execCommand("copy") ? "Text copied" : "Press Ctrl+C to copy it";
      disc.toast(button, words);
    }
    if (button.matches("#examples button")) box().scrollTo(0, 0);
    if (button.matches("#detect, #generate, #go-on, #open-files, #examples button")) revealNext = true;
  });
}
