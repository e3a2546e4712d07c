// "Put back my text": whatever takes the place of a visitor's text sets it aside, be it typed, written or from a file.
{
  const MOST_TEXTS = 8;
  const box = () => disc.field("suspect");
  let aside = [], shown = "";

  disc.isOwnText = (text) =>
    text.trim() !== "" && !document.querySelector("[data-examples]").dataset.examples.split(" ").includes(disc.subjects.stamp([text]));

  const keep = (texts) => {
    aside = [...new Set(texts)].filter((text) => text !== shown && disc.isOwnText(text)).slice(-MOST_TEXTS);
    document.body.classList.toggle("disc-replaced", aside.length > 0);
  };

  disc.earlierTexts = {
    // A text that only grows, as while it is written, loses nothing.
    changed() {
      const before = shown;
      shown = box().value;
      keep(shown.startsWith(before) ? aside : [...aside, before]);
    },
  };

  // An edit by hand is the same text still, unless it replaces all of it.
  let replacesAll = false;
  document.addEventListener("beforeinput", ({ target }) => {
    if (target === box()) replacesAll = target.selectionEnd - target.selectionStart === target.value.length;
  });
  document.addEventListener("input", ({ target, isTrusted }) => {
    if (target !== box() || !isTrusted) return;
    const before = shown;
    shown = target.value;
    if (replacesAll) keep([...aside, before]);
  }, true);

  // The text that gives way goes to the back, so that each comes round in turn.
  document.addEventListener("click", ({ target }) => {
    if (!target.closest?.("#put-back") || !aside.length) return;
    const before = shown;
    shown = aside.at(-1);
    keep([before, ...aside]);
    disc.type("suspect", shown);
    box().scrollTo(0, 0);
  });

  disc.keepers.earlierTexts = { value: () => aside, restore: keep };
}
