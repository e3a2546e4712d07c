// "How it works": its list of parts, the numbers round the wheel, and the parts of a word's way that can be pressed.
{
  const contents = () => [...document.querySelectorAll("#how-contents button")];

  const goTo = (heading) => {
    heading.focus({ preventScroll: true });
    heading.scrollIntoView({ behavior: disc.prefersStillness() ? "auto" : "smooth" });
  };

  const light = (button) => {
    for (const each of button.closest(".stages").querySelectorAll("[data-part]")) {
      const lit = each.dataset.part === button.dataset.part;
      if (each.matches("button")) each.setAttribute("aria-pressed", lit);
      else each.classList.toggle("lit", lit);
    }
    const behavior = disc.prefersStillness() ? "auto" : "smooth";
    button.closest(".stages").querySelector(".panel.lit").scrollIntoView({ block: "nearest", behavior });
  };

  document.addEventListener("click", ({ target }) => {
    const part = target.closest?.("#how-contents button");
    if (part) goTo(document.getElementById(part.dataset.goesTo));
    const stop = target.closest?.("#wheel [data-message]");
    if (stop) document.querySelectorAll("#wheel-message input")[stop.dataset.message].click();
    const piece = target.closest?.(".stages button[data-part]");
    if (piece) light(piece);
  });

  const markPlace = () => {
    const buttons = contents();
    if (!buttons[0]?.offsetParent) return;
    const top = (button) => document.getElementById(button.dataset.goesTo)?.getBoundingClientRect().top;
    const current = buttons.findLast((button) => top(button) < innerHeight / 3) ?? buttons[0];
    for (const button of buttons) button.setAttribute("aria-current", button === current);
  };
  document.addEventListener("scroll", markPlace, { passive: true });
}
