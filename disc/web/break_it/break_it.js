// "Try to break it": a result shows only beside its own text, and the game travels in links and over a reload.
{
  const PAUSE_MILLISECONDS = 700;
  const find = (selector) => document.querySelector(selector);
  // `arriving` waits here until the tab asks for it, and stands for the game until the server has taken it up.
  let pause, arriving, handedOver, byHand = false;

  const game = () => {
    const record = find("#game [data-game]")?.dataset.game;
    return arriving ?? (record ? { ...JSON.parse(record), edited: disc.field("edited").value } : handedOver);
  };

  disc.takeGame = () => {
    if (!arriving) return "";
    [handedOver, arriving] = [arriving, undefined];
    return JSON.stringify(handedOver);
  };

  const refresh = () => {
    const about = find("#score [data-about]")?.dataset.about;
    const stale = about !== undefined && Number(about) !== disc.fingerprint(disc.field("edited").value);
    document.body.classList.toggle("disc-edit-stale", stale);
    if (find("#game [data-game]")) handedOver = undefined;
  };

  disc.editChanged = () => void requestAnimationFrame(refresh);

  new MutationObserver((changes) => {
    if (changes.some(({ target }) => target.closest?.("#score"))) refresh();
  }).observe(document.documentElement, { childList: true, subtree: true });

  const startAgain = () => {
    clearTimeout(pause);
    byHand = false;
  };

  document.addEventListener("input", ({ target }) => {
    if (target.closest("#attacks") && !target.closest("#game-key")) startAgain();
    if (target !== disc.field("edited")) return;
    byHand = true;
    refresh();
    clearTimeout(pause);
    pause = setTimeout(() => find("#edit-paused").click(), PAUSE_MILLISECONDS);
  });

  disc.keepers.game = {
    value: () => game() && { game: game(), byHand },
    restore: (kept) => ({ game: arriving, byHand } = kept),
  };

  disc.linkKinds.challenge = {
    tab: "break-it",
    fits: ({ original, attempt }) => typeof original === "string" && typeof attempt === "string",
    async open({ original, attempt, key_owner, with_model }) {
      if (byHand && !(await disc.mayReplace("your edited text"))) return;
      // The tab's own first request must not overtake this one.
      await disc.drawn(() => find("#score :is(.card, .working)") ?? find("#goal .card"));
      startAgain();
      arriving = { original, attempt, key_owner, with_model };
      find("#challenge-arrived").click();
    },
  };

  document.addEventListener("click", ({ target }) => {
    if (target.closest?.("#undo-edits")) startAgain();
    const button = target.closest?.("#copy-challenge");
    if (!button) return;
    if (!game()) return disc.toast(button, "There is no text to send yet", "Choose one first.");
    const { original, edited = original, key_owner, with_model } = game();
    if (edited.length > disc.limits.breakCharacters) return disc.toast(button, "Your edited text is too long", "Shorten it.");
    disc.copyLink(button, "challenge", { original, attempt: edited, key_owner, with_model }, {
      promise: "Your friend gets the unedited text, and your edits as the score to beat.",
      needsKey: key_owner === "visitor",
    });
  });
}
