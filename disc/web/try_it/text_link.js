// The first tab's text, in a link and over a reload. Both say only whether a private key is needed.
{
  const find = (selector) => document.querySelector(selector);
  const box = () => disc.field("suspect");
  const typedKey = () => Boolean(disc.field("key").value.trim());
  // The text that came with word of a key, which stays true of it while the key is not known here.
  let locked;

  const needsKey = () => {
    const verdict = find("#verdict [data-subject]:not([data-stale]):has(.card)");
    if (box().value === locked && !verdict?.querySelector(".card.read")) return true;
    return verdict ? Boolean(verdict.querySelector(".own-key")) : typedKey();
  };

  const contents = () => ({ text: box().value, needs_key: needsKey() });

  const askForKey = async (why) => {
    locked = box().value;
    const where = "Type it under “Key”. Without it, no watermark will be found.";
    if (await disc.ask("This text needs a key", [why, where], { offer: "Type the key", refusal: "Not now" })) disc.field("key").focus();
  };

  const read = async (text) => {
    await disc.drawn(() => box().offsetParent);
    disc.type("suspect", text);
    await disc.drawn(() => true);
    find("#detect").click();
  };

  disc.linkKinds.text = {
    tab: "try-it",
    fits: ({ text }) => typeof text === "string",
    async open(sent) {
      const text = new TextDecoder().decode(new TextEncoder().encode(sent.text)).replace(/\r\n?/g, "\n");
      if (disc.isOwnText(box().value) && box().value !== text && !(await disc.mayReplace("your text"))) return;
      const wasWriting = box().readOnly;
      await read(text);
      // Reading ends the writing, whose last words may still land in the box.
      if (wasWriting && (await disc.drawn(() => !box().readOnly)) && box().value !== text) await read(text);
      if (sent.needs_key === true) {
        await askForKey("The sender read it with a key of their own, which a link never holds. Ask them for it.");
      } else if (typedKey()) {
        disc.ask("This text needs no key", ["It is being read with yours. To use the page's, clear “Key”."]);
      }
    },
  };

  disc.keepers.needsKey = {
    value: () => (disc.isOwnText(box().value) && needsKey()) || null,
    restore() {
      locked = box().value;
      if (/^(#try-it.*)?$/.test(location.hash)) askForKey("A reload keeps your text, but never your key.");
    },
  };

  document.addEventListener("click", ({ target }) => {
    const button = target.closest?.("#copy-link");
    if (!button) return;
    if (!box().value.trim()) return disc.toast(button, "There is no text to send yet", "Generate or paste one first.");
    const promise = "It opens this text and reads it. The text is in the link itself, and is stored nowhere.";
    disc.copyLink(button, "text", contents(), { promise, needsKey: needsKey() });
  });
}
