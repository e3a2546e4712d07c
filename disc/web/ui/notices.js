// Words that take no room in the page: a toast that passes, and a dialog that waits for an answer.
{
  const TOAST_MILLISECONDS = 7000, MARGIN = 8;
  // Screen readers announce changes only in a region that was there before.
  const toast = disc.element("div", { id: "toast", role: "status" });
  document.body.append(toast);
  let timer;

  // Beside its button, since a frame on Spaces is as tall as the page and its corners may be out of sight.
  disc.toast = (button, title, ...remarks) => {
    const lines = remarks.map((remark) => disc.element("p", {}, remark));
    toast.replaceChildren(disc.element("strong", {}, title), ...lines);
    const { top, right } = button.getBoundingClientRect();
    toast.style.left = `${scrollX + Math.max(MARGIN, right - toast.offsetWidth)}px`;
    toast.style.top = `${scrollY + top - toast.offsetHeight - MARGIN}px`;
    clearTimeout(timer);
    timer = setTimeout(() => toast.replaceChildren(), TOAST_MILLISECONDS);
  };
  for (const name of ["keydown", "pointerdown"]) document.addEventListener(name, () => toast.replaceChildren());

  // Whether `offer` was chosen. A part is a paragraph's words or an element.
  disc.ask = (title, parts, { offer, refusal = "Close" } = {}) => {
    document.querySelector("#notice")?.close();
    document.querySelector("#notice")?.remove();
    const buttons = [disc.element("button", {}, refusal)];
    if (offer) buttons.unshift(disc.element("button", { value: "yes", className: "offer" }, offer));
    const body = parts.map((part) => (typeof part === "string" ? disc.element("p", {}, part) : part));
    const dialog = disc.element(
      "dialog",
      { id: "notice", ariaLabel: title },
      disc.element("h2", {}, title),
      disc.element("div", { id: "notice-words" }, ...body),
      disc.element("form", { method: "dialog" }, ...buttons),
    );
    dialog.setAttribute("aria-describedby", "notice-words");
    document.body.append(dialog);
    dialog.showModal();
    return new Promise((answer) => {
      dialog.onclose = () => {
        dialog.remove();
        answer(dialog.returnValue === "yes");
      };
    });
  };
}
