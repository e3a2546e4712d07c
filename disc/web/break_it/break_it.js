// "Try to break it": nothing that a visitor typed is lost, and the game travels in links and over a reload.
{
  const find = (selector) => document.querySelector(selector);
  // `arriving` waits here until the tab asks for it, and stands for the game until the server has taken it up.
  let arriving, handedOver;
  // The game as it stood at the last key of each stretch of typing, oldest first.
  let drafts = [], continued;

  const game = () => {
    const record = find("#game [data-game]")?.dataset.game;
    if (record) handedOver = undefined;
    return arriving ?? (record ? { ...JSON.parse(record), edited: disc.field("edited").value } : handedOver);
  };

  disc.takeGame = () => {
    if (!arriving) return "";
    [handedOver, arriving] = [arriving, undefined];
    return JSON.stringify(handedOver);
  };

  const draftInBox = () => drafts.findLast(({ edited }) => edited === disc.field("edited")?.value);

  const offerDrafts = () => {
    const inBox = draftInBox();
    document.body.classList.toggle("disc-has-drafts", drafts.some((draft) => draft !== inBox));
  };

  disc.editChanged = () => void requestAnimationFrame(offerDrafts);

  const resume = (sent) => {
    arriving = sent;
    find("#challenge-arrived").click();
  };

  // Each press goes one draft further back, and then round again.
  const bringBack = () => {
    const draft = drafts.at(Math.max(drafts.indexOf(draftInBox()), 0) - 1);
    if (draft.original === undefined) disc.type("edited", draft.edited);
    else resume(draft);
  };

  document.addEventListener("beforeinput", () => (continued = draftInBox()));
  document.addEventListener("input", ({ target }) => {
    if (target !== disc.field("edited")) return;
    const typed = { ...game(), edited: target.value };
    drafts = [...drafts.filter((draft) => draft !== continued && draft.edited !== typed.edited), typed];
    continued = undefined;
  });

  disc.keepers.game = {
    value: () => ({ game: game(), drafts }),
    restore: (kept) => ({ game: arriving, drafts = [] } = kept),
  };

  const challengeOf = ({ original, attempt, key_owner, with_model, model, scheme, message_bits }) =>
    ({ original, attempt, key_owner, with_model, model, scheme, message_bits });

  disc.linkKinds.challenge = {
    tab: "break-it",
    fits: ({ original, attempt }) => typeof original === "string" && typeof attempt === "string",
    async open(sent) {
      // The tab's own first request must not overtake this one.
      await disc.drawn(() => find("#score :is(.card, .working)"));
      if (draftInBox() && !(await disc.mayReplace("your edited text"))) return;
      resume(challengeOf(sent));
    },
  };

  document.addEventListener("click", ({ target }) => {
    if (target.closest?.("#bring-back-edits")) bringBack();
    const button = target.closest?.("#copy-challenge");
    if (!button) return;
    if (!game()) return disc.toast(button, "There is no text to send yet", "Choose one first.");
    const { original, edited = original, key_owner } = game();
    if (edited.length > disc.limits.breakCharacters) return disc.toast(button, "Your edited text is too long", "Shorten it.");
    disc.copyLink(button, "challenge", challengeOf({ ...game(), attempt: edited }), {
      promise: "Your friend gets the unedited text, and your edits as the score to beat.",
      needsKey: key_owner === "visitor",
    });
  });
}
