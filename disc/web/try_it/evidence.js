// Ties the first tab's coloured text to its score plot, and asks for the rivals of the token that is chosen in either.
{
  const find = (selector) => document.querySelector(selector);
  const passage = () => find("#coloured .passage");
  const plot = () => find("#plot-scores .js-plotly-plot");
  const box = () => disc.field("suspect");
  const isSheet = () => getComputedStyle(find("#rivals")).bottom === "0px";
  const indexOf = (span) => Number(span.dataset.token);
  // The later parts of a character have no text of their own.
  const spanOf = (index) => [0, 1, 2, 3].map((back) => find(`#coloured [data-token="${index - back}"]`)).find(Boolean);
  let pointed = null;

  // A band behind the bar, which may itself be under a pixel wide. The plot counts tokens from 1.
  const drawBeam = (style, index) => {
    find(`#plot-scores .beam.${style}`)?.remove();
    const { xaxis, yaxis } = plot()?._fullLayout ?? {};
    if (index === null || !xaxis || index + 1 < xaxis.range[0] || index + 1 > xaxis.range[1]) return;
    const beam = Object.assign(document.createElement("div"), { className: `beam ${style}` });
    const width = Math.max(5, xaxis.l2p(1) - xaxis.l2p(0));
    const place = { left: xaxis._offset + xaxis.l2p(index + 1) - width / 2, width, top: yaxis._offset, height: yaxis._length };
    for (const [side, pixels] of Object.entries(place)) beam.style[side] = `${pixels}px`;
    beam.dataset.token = index;
    plot().querySelector(".svg-container").prepend(beam);
  };

  const light = (style, index) => {
    find(`#coloured .${style}`)?.classList.remove(style);
    if (index !== null) spanOf(index)?.classList.add(style);
    drawBeam(style, index);
  };

  const tokenAt = (event) => {
    const { target, clientX } = event, span = target === box() && disc.colours.spanAt(event);
    if (span && span.closest("#coloured")) return indexOf(span);
    if (!target.matches?.("#plot-scores .nsewdrag")) return null;
    const { _fullLayout, data } = plot();
    const number = Math.round(_fullLayout.xaxis.p2l(clientX - target.getBoundingClientRect().left));
    return data.some((trace) => trace.x.includes(number)) ? number - 1 : null;
  };

  const point = (index, inPlot) => {
    if (index === pointed) return;
    light("pointed", (pointed = index));
    if (inPlot && index !== null) disc.colours.scrollTo(spanOf(index));
    if (inPlot || !plot()?._fullLayout) return;
    Plotly.Fx.unhover(plot());
    if (find("#plot-scores .beam.pointed")) Plotly.Fx.hover(plot(), { xval: index + 1 });
  };

  const choose = (index) => {
    light("chosen", (disc.tokens.chosen = index));
    document.body.classList.toggle("disc-rivals", index !== null);
    if (index === null) return;
    disc.colours.scrollTo(spanOf(index));
    // On a narrow screen the panel is a sheet, which would cover the text.
    if (isSheet()) box().scrollIntoView();
    disc.tokens.answered();
    disc.tokens.ask();
  };

  const close = () => {
    if (find("#rivals").contains(document.activeElement)) find("#coloured .hint")?.focus({ preventScroll: true });
    choose(null);
  };

  const chooseAtCaret = () => {
    const span = passage() && !passage().closest("[inert]") && disc.colours.spanAtCaret(passage());
    if (span && indexOf(span) !== disc.tokens.chosen) choose(indexOf(span));
  };

  disc.tokens = {
    chosen: null,
    ask() {}, // The panel sets it.

    // An answer about another token is on its way out.
    answered() {
      const about = find("#rivals [data-about-token]")?.dataset.aboutToken;
      document.body.classList.toggle("disc-asking", about !== undefined && Number(about) !== disc.tokens.chosen);
    },

    redrawn() {
      point(null);
      choose(null);
      requestAnimationFrame(() => {
        if (passage() && document.activeElement !== box()) disc.colours.scrollTo(spanOf(Number(passage().dataset.firstMarked)));
      });
    },
  };

  document.addEventListener("pointermove", (event) => point(tokenAt(event), Boolean(event.target.closest?.("#plot-scores"))));
  addEventListener("resize", () => setTimeout(() => drawBeam("chosen", disc.tokens.chosen), 300));

  // On a phone the keyboard would cover the sheet. So a first tap shows a word's rivals, and a second edits it.
  document.addEventListener("mousedown", (event) => {
    if (event.target !== box() || document.activeElement === box() || !isSheet()) return;
    if (![null, disc.tokens.chosen].includes(tokenAt(event))) event.preventDefault();
  });

  // Plotly passes a click on without letting it bubble.
  document.addEventListener("click", (event) => {
    const index = tokenAt(event), isEditing = event.target === box() && document.activeElement === box();
    if (isEditing && (isSheet() || box().selectionStart !== box().selectionEnd)) choose(null);
    else if (index !== null) choose(index);
    else if (event.target.closest?.("#rivals .close")) close();
    else if (event.target.closest?.("#coloured .hint")) {
      if (!isSheet() || !event.detail) box().focus();
      chooseAtCaret();
    }
  }, true);

  // While the panel is open, it follows the caret.
  document.addEventListener("keyup", ({ target }) => target === box() && disc.tokens.chosen !== null && chooseAtCaret());
  document.addEventListener("input", ({ target }) => target === box() && choose(null));
  document.addEventListener("keydown", ({ key }) => key === "Escape" && disc.tokens.chosen !== null && close());

  // The panel lies over the form, and must not hide what has the focus.
  document.addEventListener("focusin", ({ target }) => disc.tokens.chosen !== null && target.closest("#hiding") && choose(null));
}
