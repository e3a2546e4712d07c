// A reload keeps the visitor's texts, but no key. They go with the browser's tab, since school computers are shared.
{
  const NAME = "disc-1";
  let restored = false;

  const save = () => {
    if (!restored) return;
    const values = Object.entries(disc.keepers).map(([name, keeper]) => [name, keeper.value()]);
    try {
      sessionStorage.setItem(NAME, JSON.stringify(Object.fromEntries(values)));
    } catch {} // Storage may be forbidden or full, and the page works without it.
  };

  const saved = () => {
    try {
      return JSON.parse(sessionStorage.getItem(NAME)) ?? {};
    } catch {
      return {};
    }
  };

  disc.restore = () => {
    const values = saved();
    for (const [name, keeper] of Object.entries(disc.keepers)) if (values[name] != null) keeper.restore(values[name]);
    restored = true;
  };

  for (const name of ["prompt", "message"]) {
    disc.keepers[name] = { value: () => disc.field(name).value, restore: (text) => disc.type(name, text) };
  }
  // A reload brings back the first model, which should not lose its system prompt to a base model's blank one.
  disc.keepers.system = { value: () => disc.field("system").value || null, restore: (text) => disc.type("system", text) };

  // A phone may drop a hidden page without a further word.
  document.addEventListener("visibilitychange", save);
  addEventListener("pagehide", save);
}
