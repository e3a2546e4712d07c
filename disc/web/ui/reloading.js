// A reload keeps the visitor's work, but no key. It goes with the browser's tab, since school computers are shared.
{
  const PREFIX = "disc/";
  const UNCHANGED = { __type__: "update" };
  let restored = false;

  // Storage may be forbidden or full, and the page works without it.
  const stored = (name) => {
    try {
      return JSON.parse(sessionStorage.getItem(PREFIX + name));
    } catch {
      return null;
    }
  };

  const fits = (name, value) => {
    try {
      sessionStorage.removeItem(PREFIX + name);
      sessionStorage.setItem(PREFIX + name, JSON.stringify(value ?? null));
    } catch (error) {
      return error.name !== "QuotaExceededError";
    }
    return true;
  };

  const latest = new Map();

  disc.controls = {
    remember: (names, values) => names.forEach((name, place) => latest.set(name, values[place])),
    recall: (choices) =>
      Object.entries(choices).map(([name, allowed]) => {
        const value = stored(name);
        return value === null || (allowed.length && !allowed.includes(value)) ? UNCHANGED : value;
      }),
  };

  disc.restore = () => {
    for (const [name, keeper] of Object.entries(disc.keepers)) if (stored(name) !== null) keeper.restore(stored(name));
    restored = true;
  };

  // Whether there was room for all of it.
  const save = () => {
    const own = Object.entries(disc.keepers).map(([name, keeper]) => [name, restored ? keeper.value() : stored(name)]);
    return [...latest, ...own].map(([name, value]) => fits(name, value)).every(Boolean);
  };

  // Gradio reloads the page once a lost connection is back, and its own word of that goes with the old page.
  disc.keepers.lostConnection = {
    value: () => [...document.querySelectorAll(".toast-body")].some((each) => /server was lost/.test(each.textContent)) || null,
    restore() {
      const words =
        "The connection to the server dropped, and the page has reloaded. Any writing or checking was cut off there. " +
        "The first tab keeps its text so far, which may be too short to read: press Generate for a whole one.";
      const card = disc.element("p", { id: "lost-connection", className: "card problem", role: "alert" }, words);
      document.querySelector("#tabs").before(card);
      document.addEventListener("click", ({ target }) => target.closest?.("#tabs button.primary") && card.remove());
    },
  };

  // A phone may drop a hidden page without a further word.
  document.addEventListener("visibilitychange", save);
  addEventListener("pagehide", save);
  addEventListener("beforeunload", (event) => save() || event.preventDefault());
}
