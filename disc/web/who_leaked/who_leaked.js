// A result shows only beside its own piece, names and key, and a pause in changing those asks for a new one.
{
  const PAUSE_MILLISECONDS = 700;
  const find = (selector) => document.querySelector(selector);
  let pause = null, wasOpened = false;

  disc.leak = {
    async opened() {
      if (wasOpened) return;
      wasOpened = true;
      (await disc.drawn(() => find("#leak-trace")))?.click();
    },

    changed() {
      clearTimeout(pause);
      pause = setTimeout(() => find("#leak-trace")?.click(), PAUSE_MILLISECONDS);
      document.body.classList.add("leak-stale");
    },

    refresh() {
      requestAnimationFrame(() => {
        const about = find("#leak-verdict [data-about]")?.dataset.about;
        const isAnothers = about !== undefined && Number(about) !== disc.fingerprint(disc.field("leak-piece").value);
        const stale = pause !== null || isAnothers || Boolean(find("#leak-verdict .working"));
        document.body.classList.toggle("leak-stale", stale);
        for (const part of document.querySelectorAll(".leak-result")) part.inert = stale;
      });
    },
  };

  document.addEventListener("click", ({ target }) => {
    if (!target.closest?.("#leak-trace")) return;
    clearTimeout(pause);
    pause = null;
  });
}
