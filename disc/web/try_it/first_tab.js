// The first tab's text box: a verdict shows only beside its own text, and a pause in typing asks for a new one.
{
  const PAUSE_MILLISECONDS = 700;
  const find = (selector) => document.querySelector(selector);
  let pause, typed = "", revealNext = false;

  const refresh = () => {
    const box = disc.field("suspect");
    if (!box) return;
    const about = find("#verdict [data-about]")?.dataset.about;
    const writing = Boolean(find("#live .live"));
    const stale = about !== undefined && Number(about) !== disc.fingerprint(box.value);
    const waiting = stale || Boolean(find("#verdict .working"));
    const states = { writing, stale, waiting, replaced: !writing && typed.trim() !== "" && typed !== box.value };
    for (const [name, holds] of Object.entries(states)) document.body.classList.toggle(`disc-${name}`, holds);
    for (const part of document.querySelectorAll(".fades")) part.inert = waiting || writing;
    box.readOnly = writing;
    if (writing) for (const each of [box, find("#live .passage")]) each?.scrollTo(0, each.scrollHeight);
    if (revealNext && (writing || (!waiting && find("#verdict :is(.card, .see-table)")))) reveal();
  };

  // On a phone the reading lies below the button that asked for it. The table is drawn a moment later.
  const reveal = () => {
    revealNext = false;
    find("#reading").scrollIntoView({ block: "nearest" });
    setTimeout(() => find("#verdict .see-table") && find("#file-results")?.scrollIntoView({ block: "nearest" }), 300);
  };

  disc.textChanged = () => void requestAnimationFrame(refresh);

  new MutationObserver((changes) => {
    if (changes.some(({ target }) => target.closest?.("#verdict, #live"))) refresh();
  }).observe(document.documentElement, { childList: true, subtree: true });

  document.addEventListener("input", ({ target }) => {
    if (target !== disc.field("suspect")) return;
    [typed, revealNext] = [target.value, false];
    refresh();
    clearTimeout(pause);
    pause = setTimeout(() => find("#typing-paused").click(), PAUSE_MILLISECONDS);
  });

  document.addEventListener("click", ({ target }) => {
    const button = target.closest?.("#bench button");
    if (!button) return;
    if (button.dataset.prompt) disc.type("prompt", button.dataset.prompt);
    if (button.id === "put-back") {
      disc.type("suspect", typed);
      disc.field("suspect").focus();
    }
    if (button.matches("#examples button")) disc.field("suspect").scrollTo(0, 0);
    if (button.matches("#detect, #examples button")) clearTimeout(pause);
    if (button.matches("#detect, #generate, #open-files, #examples button")) revealNext = true;
  });
}
